"""`hazardline init`."""

from pathlib import Path

import typer

from hazardline.orchestration.commands.options import Data

_OPENING = """\
## Settings for hazardline. None is required. A line with one # holds a default: remove the mark to change it.

"""


def init(data: Data) -> None:
    """Write a commented hazardline.toml and empty input templates. No existing file is touched."""
    from hazardline.orchestration.settings_text import commented_defaults
    from hazardline.sources.fetch import READY_SERIES
    from hazardline.sources.settings import SETTINGS_FILE
    from hazardline.warehouse.tables import raw

    data.mkdir(parents=True, exist_ok=True)
    _write_new(data / SETTINGS_FILE, f"{_OPENING}{commented_defaults()}\n{READY_SERIES}")
    for dataset in raw.INPUTS:
        if not any(path.stem.lower() == dataset and path.suffix != ".csv" for path in data.iterdir()):
            _write_new(data / f"{dataset}.csv", ",".join(raw.given_columns(dataset)) + "\n")
    typer.echo(f"Fill in the inputs that you have, leave the rest empty, then: hazardline run {data}")


def _write_new(path: Path, text: str) -> None:
    if path.exists():
        typer.echo(f"kept   {path}")
    else:
        path.write_text(text, encoding="utf-8")
        typer.echo(f"wrote  {path}")
