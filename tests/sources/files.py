"""Writing input files, and reading them back."""

import datetime
import io
import tomllib

import pandas as pd
import xlsxwriter

from hazardline.sources.folder import find_files
from hazardline.sources.inspection import Inspection
from hazardline.sources.reader import read_file
from hazardline.sources.settings import Dialect, ReadSettings, Source


def write(path, content):
    """Text, bytes, or a workbook from {sheet: rows}, where a cell may be (value, number format)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not isinstance(content, dict):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        for name, rows in content.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    cell = (cell, "dd/mm/yyyy") if isinstance(cell, datetime.date) else cell
                    value, shown = cell if isinstance(cell, tuple) else (cell, None)
                    sheet.write(row, column, value, shown and book.add_format({"num_format": shown}))
    return path


def entries(toml):
    return [Source(**entry) for entry in tomllib.loads(toml).get("source", [])]


def read_folder(folder, sources=(), notes=None, **settings):
    """Rows by input."""
    frames, note = {}, (notes if notes is not None else []).append
    for file in find_files(folder, sources).files:
        frames.setdefault(file.dataset, []).extend(read_file(file, ReadSettings(**settings), note, note))
    return {dataset: pd.concat(parts, ignore_index=True) for dataset, parts in frames.items()}


def read(folder, name, content, source=None, notes=None, **settings):
    """The rows of one file. `source` has the keys of its entry."""
    write(folder / name, content)
    (rows,) = read_folder(folder, [Source(file=name, **source)] if source else [], notes, **settings).values()
    return rows


def inspection(path, notes=None):
    note = (notes if notes is not None else []).append
    return Inspection(path.parent, path.name, ReadSettings(), (), Dialect(), note)


def observations(path, notes=None):
    """{(series, date): value}, as `inspect --csv` prints them."""
    rows = pd.read_csv(io.StringIO("".join(inspection(path, notes).csv())), dtype={"series": str})
    assert list(rows) == ["series", "date", "value"]
    return {(series, date): value for series, date, value in rows.itertuples(index=False)}


def proposed(path):
    text = "\n".join(inspection(path).description(None, 1))
    return text[text.index("\n[[source]]") :]


def listed(rows, *columns):
    """Rows as tuples, with ISO dates and None for null."""
    texts = rows[list(columns)].apply(lambda c: c.dt.strftime("%Y-%m-%d") if c.dtype.kind == "M" else c)
    return [tuple(None if pd.isna(cell) else cell for cell in row) for row in texts.itertuples(index=False)]
