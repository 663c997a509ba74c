"""The data folder: which file feeds which input, and its rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hazardline.sources.settings import ReadSettings, Source
from hazardline.warehouse.tables import raw


@dataclass(frozen=True)
class InputFile:
    dataset: str
    path: Path
    name: str
    source: Source | None = None


@dataclass(frozen=True)
class Listing:
    files: list[InputFile]
    ignored: list[tuple[str, str]]


def find_files(folder: Path, sources: Sequence[Source]) -> Listing:
    files = []
    for dataset in raw.INPUTS:
        paths = [path for end in (".csv", "_*.csv", "/*.csv") for path in folder.glob(dataset + end)]
        files += [InputFile(dataset, path, path.relative_to(folder).as_posix()) for path in sorted(paths)]
    return Listing(files, [])


def _tenor(spelling: str) -> tuple[str, float]:
    if spelling == "ON":
        return "1D", 1 / 365
    count, unit = float(spelling[:-1]), spelling[-1]
    if unit == "M" and count % 12 == 0:
        count, unit = count // 12, "Y"
    return f"{count:g}{unit}", {"D": count / 365, "W": 7 * count / 365, "M": count / 12, "Y": count}[unit]


def read_file(file: InputFile, settings: ReadSettings) -> Iterator[pd.DataFrame]:
    table = raw.INPUTS[file.dataset]
    rows = pd.read_csv(file.path, dtype="str", keep_default_na=False, na_values=[""])
    rows = rows.reindex(columns=list(table.column_names))
    rows["file"], rows["line"] = file.name, rows.index + 2
    if "tenor" in rows:
        tenors = {spelling: _tenor(spelling) for spelling in rows["tenor"].unique()}
        rows["tenor_years"] = rows["tenor"].map({key: value[1] for key, value in tenors.items()})
        rows["tenor"] = rows["tenor"].map({key: value[0] for key, value in tenors.items()})
    if "frequency" in rows:
        periods = {spelling: pd.Period(spelling) for spelling in rows["date"].unique()}
        names = {"Y": "year", "Q": "quarter", "M": "month", "D": "day"}
        rows["frequency"] = rows["date"].map({key: names[value.freqstr[0]] for key, value in periods.items()})
        rows["date"] = rows["date"].map({key: str(value.end_time.date()) for key, value in periods.items()})
    types = {"VARCHAR": "str", "DOUBLE": "float64", "BIGINT": "Int64", "DATE": "datetime64[s]"}
    yield rows.astype({column.name: types[column.type] for column in table.columns})
