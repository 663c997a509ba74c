"""One file as rows of a canonical input."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import pyarrow as pa

from hazardline.sources import canonical, periods
from hazardline.sources.errors import InputError
from hazardline.sources.formats import open_sheets
from hazardline.sources.formats.grid import Sheet, grid_of_rows
from hazardline.sources.notes import Note, discard
from hazardline.sources.rows import as_frame, is_periodic
from hazardline.sources.settings import ReadSettings, Source, matches
from hazardline.sources.spelling.words import some
from hazardline.sources.vendor.mapping import SeriesReader, value_column
from hazardline.warehouse.tables import raw

_ROWS_PER_FRAME = 200_000


class NoSeriesError(InputError):
    """A source's file has no values, or none that its entry selects."""


@dataclass(frozen=True)
class InputFile:
    """`name` is the path from the data folder. `history` has the macro files whose levels growth rates continue."""

    dataset: str
    path: Path
    name: str
    source: Source | None = None
    history: tuple["InputFile", ...] = ()


def read_file(
    file: InputFile, settings: ReadSettings, note: Note = discard, remark: Note = discard
) -> Iterator[pd.DataFrame]:
    """Frames with exactly the raw table's columns. A bad cell sets `problem`; a bad file raises InputError.

    `note` hears of what the user may have to mend, and `remark` of what follows from the file's own entry.
    """
    tables = _tables(file, settings.for_file(file.name, file.source), cache(note), cache(remark))
    if is_periodic(file.dataset):
        if whole := list(tables):
            yield _finished(as_frame(whole), file, settings, note)
        return
    batch, count = [], 0
    for table in tables:
        batch.append(table)
        if (count := count + len(table)) >= _ROWS_PER_FRAME:
            yield as_frame(batch)
            batch, count = [], 0
    if batch:
        yield as_frame(batch)


def _finished(rows: pd.DataFrame, file: InputFile, settings: ReadSettings, note: Note) -> pd.DataFrame:
    rows, source = periods.settle_frequencies(rows), file.source
    if not source or "variable" not in rows:
        return rows

    @cache
    def history() -> pd.DataFrame:
        frames = [frame for earlier in file.history for frame in read_file(earlier, settings)]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    return periods.chain_growth(rows, lambda name: source.unit_of(name) == "annualised_growth", history, note)


def _chosen_sheets(file: InputFile, source: Source, settings: ReadSettings, note: Note) -> list[Sheet]:
    sheets = open_sheets(file.path, file.name, settings, note)
    for wanted in source.sheet:
        if not any(matches(sheet.name or "", wanted) for sheet in sheets):
            names = some([sheet.name for sheet in sheets if sheet.name], 20) or "none"
            raise InputError(
                f"{file.name} has no sheet '{wanted}', which its [[source]] entry names. It has {names}."
            )
    return [
        sheet for sheet in sheets if any(matches(sheet.name or "", wanted) for wanted in source.sheet or "*")
    ]


def _tables(file: InputFile, settings: ReadSettings, note: Note, remark: Note) -> Iterator[pa.Table]:
    source = file.source or Source(file=file.name, input=file.dataset)
    # Dated inputs from a source are found by their layout, unless the entry or the header names every column.
    may_be_series = (
        file.source is not None and "date" in raw.REQUIRED[file.dataset] and "date" not in source.columns
    )
    must_be_series = may_be_series and bool(
        source.series or source.pattern or value_column(source) in source.columns
    )
    series = SeriesReader(source, settings, note, remark)
    headless, has_table = [], False
    for sheet in _chosen_sheets(file, source, settings, note):
        pieces = sheet.pieces()
        first = next(pieces, None) or grid_of_rows([], [])
        header = canonical.find_header(first, source)
        fits = not header.lacking and not (
            may_be_series and (header.repeated or (source.unit and "value" in header.columns))
        )
        if fits and not must_be_series:
            has_table = True
            yield from canonical.read_table(sheet, first, pieces, header, source, settings, note, remark)
        elif may_be_series:
            yield from series.read(sheet, sheet.joined([first, *pieces]))
        elif first.codes.any():
            headless.append((sheet, header))
    if headless:
        sheet, header = min(headless, key=lambda pair: len(pair[1].lacking))
        # A sheet that lacks one column is a mistake; one that lacks most is about something else.
        if not has_table or (len(header.lacking) == 1 and len(header.columns) > 1):
            raise canonical.lacking_columns(sheet, header, source)
        for sheet, _ in headless:
            note(f"{sheet.where}: it lacks the columns of {file.dataset}, so it is not read")
    if not has_table and not series.has_read:
        found = f"It has {some(series.names)}." if series.names else "It has no dated numbers."
        if not may_be_series:
            raise InputError(f"{file.name} is blank. Export it again, or remove it.")
        raise NoSeriesError(f"{file.name} has no series that its [[source]] entry selects. {found}")
    series.check_companions()
    if series.left_out:
        remark(f"{file.name}: the entry for {file.dataset} leaves out {some(series.left_out, 4)}")
    for wanted in series.unanswered:
        note(f"{file.name}: no series is called '{wanted}'")
