"""`hazardline fetch`."""

from typing import Annotated

import typer

from hazardline.orchestration.commands.options import Data, SettingsFile
from hazardline.sources.errors import InputError


def fetch(
    data: Data,
    settings: SettingsFile = None,
    again: Annotated[
        bool, typer.Option("--again", help="Download each whole history anew, not only what is new.")
    ] = False,
) -> None:
    """Download the ECB, FRED and Eurostat series that the settings name into the data folder."""
    from hazardline.orchestration.faults import EXIT_FAULT
    from hazardline.orchestration.settings import load_settings
    from hazardline.sources.fetch import fetch_series
    from hazardline.sources.settings import SETTINGS_FILE

    wanted = load_settings(data, settings).fetch
    if not wanted.series:
        raise InputError(
            f"{settings or data / SETTINGS_FILE} names no series. Add [[fetch.series]] entries; "
            "`hazardline init` writes a ready set."
        )
    failures = 0
    for outcome in fetch_series(data, wanted, again):
        failures += outcome.status == "failed"
        typer.echo(outcome, err=outcome.status == "failed")
    if failures:
        typer.echo(f"{failures} of {len(wanted.series)} failed. Their files are as they were.", err=True)
        raise typer.Exit(EXIT_FAULT)
