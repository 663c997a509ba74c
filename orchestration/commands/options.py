"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_OUT = Path("hazardline-out")

Data = Annotated[Path, typer.Argument(metavar="DATA", help="The folder of input files.", show_default=False)]
Out = Annotated[
    Path,
    typer.Option(envvar="HAZARDLINE_OUT", help="The folder for the warehouse, the report and all state."),
]
SettingsFile = Annotated[
    Path | None, typer.Option("--settings", help="Settings to use instead of DATA/hazardline.toml.")
]
