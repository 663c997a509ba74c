"""CSV and its kin, in pieces of bounded size. Regular pieces go through pyarrow, and ragged ones through csv."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hazardline.sources.errors import InputError
from hazardline.sources.formats.grid import Grid, Sheet, check_cells, grid_of, grid_of_rows
from hazardline.sources.notes import Note
from hazardline.sources.settings import ReadSettings
from hazardline.sources.text import detect_encoding

PIECE_CHARACTERS = 12_000_000
_LONGEST_LINE = 2_000_000
_MOST_COLUMNS = 100_000
_MOST_CELLS_IN_PIECE = 40_000_000
_LINES_COMPARED = 200
# Where trailing zeros are dropped, a few numbers in a row have equally many decimals by chance.
_LINES_FOR_FORMAT = 50
_SEPARATORS = "\t;|,"
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.I)
# Eurostat's TSV names its dimensions in the corner, as in freq,geo\TIME_PERIOD, and flags values: 7.06 e.
_EUROSTAT_CORNER = re.compile(r"[\w,]+\\\w+ ?\t")
_EUROSTAT_FLAG = re.compile(r"(?<=[\d:]) [a-z@C]{1,4}(?=\t|$)", re.M)
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_SPLIT_THOUSANDS = re.compile(r"(^|,)-?[1-9]\d{0,2},\d{3}(\.\d+)?(,|$)")


def open_delimited(path: Path, name: str, settings: ReadSettings, note: Note) -> Sheet:
    encoding = detect_encoding(path, name, settings.encoding)
    if not settings.encoding and not encoding.startswith("utf"):
        note(
            f"{name}: it is not UTF-8, and is read as {encoding}; if accents look wrong, set encoding under [read]"
        )

    @contextmanager
    def opened() -> Iterator[TextIO]:
        try:
            with path.open(encoding=encoding) as stream:
                yield stream
        except UnicodeError as error:
            raise InputError(
                f"{name} is not valid {encoding} throughout. Save it again as UTF-8, or set encoding under [read]."
            ) from error

    with opened() as stream:
        start = stream.read(200_000)
    if re.match(r"\s*(<[!?a-zA-Z]|[{\[]\s*[\"{])", start):
        raise InputError(
            f"{name} is a web page, XML or JSON, not a table. Download it as CSV, or save it as XLSX."
        )
    hint = _EXCEL_HINT.match(start)
    separator = settings.separator or (
        hint[1] if hint and hint[1] in _SEPARATORS else _detect_separator(start)
    )

    cut_lines: set[int] = set()

    def pieces() -> Iterator[Grid]:
        line, cells = 1, 0
        with opened() as stream:
            if hint:
                line += len(stream.readline().splitlines())
            while text := _next_piece(stream, name):
                if not text.endswith("\n"):
                    if _ends_early(text, separator):
                        cut_lines.add(line + text.count("\n"))
                    text += "\n"
                if _EUROSTAT_CORNER.match(start):
                    text = _EUROSTAT_FLAG.sub("", text)
                check_cells(name, cells + text.count(separator), settings.max_cells)
                grid = _regular(text, separator, line) or _ragged(text, separator, line, name)
                line, cells = line + text.count("\n"), cells + grid.codes.size
                check_cells(name, cells, settings.max_cells)
                yield grid

    return Sheet(name, None, pieces, settings.max_cells, separator, cut_lines)


def _detect_separator(start: str) -> str:
    """The one that divides most lines alike. Commas come last, since they are also in numbers and titles."""
    lines = [line for line in re.sub(r'"[^"]*"', "x", start).split("\n") if line.strip()]
    lines = lines[: min(len(lines) - 1, 300)] if len(lines) > 20 else lines
    alike = {}
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        alike[separator] = max(counts.values(), default=0)
    best = max(alike.values())
    enough = best if best == len(lines) else 0.6 * best
    return next((separator for separator in _SEPARATORS if alike[separator] >= enough > 0), ",")


def _next_piece(stream: TextIO, name: str) -> str:
    """Whole lines, not ending inside quotes unless the quotes never close."""
    parts = [stream.read(PIECE_CHARACTERS), stream.readline(_LONGEST_LINE)]
    if len(parts[-1]) == _LONGEST_LINE:
        raise InputError(f"{name} has a line of over {_LONGEST_LINE:,} characters, so it is not a table.")
    quotes = sum(part.count('"') for part in parts)
    while quotes % 2 and len(parts) < 100:
        parts.append(stream.readline(_LONGEST_LINE))
        quotes += parts[-1].count('"')
    return "".join(parts)


def _ends_early(text: str, separator: str) -> bool:
    """Whether an unfinished last line lacks cells, or decimals, that all the lines before it have."""
    *before, last = (
        re.sub(r'"[^"]*"', '"', line).split(separator)
        for line in text.rsplit("\n", _LINES_COMPARED + 1)[-_LINES_COMPARED - 1 :]
        if line
    )
    if "\0" in last[-1] or (len(set(map(len, before))) == 1 and len(last) < len(before[0])):
        return True
    before = [cells for cells in before if re.fullmatch(r"[-\d.,]+", cells[-1])]
    decimals = {len(re.sub(r"^[^.,]*", "", cells[-1])) for cells in before}
    is_number = re.fullmatch(r"[-\d.,]+", last[-1]) is not None
    is_fixed = len(decimals) == 1 and len(before) >= _LINES_FOR_FORMAT
    return is_number and is_fixed and len(re.sub(r"^[^.,]*", "", last[-1])) < decimals.pop()


def _regular(text: str, separator: str, first_line: int) -> Grid | None:
    """The grid, if each line is one row and all are equally wide."""
    width, height = text.count(separator, 0, text.index("\n")) + 1, text.count("\n")
    if (
        width > 2000
        or width * height > _MOST_CELLS_IN_PIECE
        or text.count('"') % 2
        or f'{separator} "' in text
    ):
        return None
    names, content = [str(column) for column in range(width)], text.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != height:
        return None
    return grid_of([column.combine_chunks() for column in table.columns], first_line + np.arange(height))


def _ragged(text: str, separator: str, first_line: int, name: str) -> Grid:
    text = re.sub(f'" +(?={re.escape(separator)}|\n)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    lines, lengths, line, width = [], [], first_line, 0
    try:
        for row in reader:
            following = first_line + reader.line_num
            if following > line + 1 and _swallows_rows(row, separator, width):
                raise csv.Error
            length = len(row)
            while row and not row[-1]:
                row.pop()
            # One blank line is kept of each run, since it parts titles from headers.
            if row or (rows and rows[-1]):
                width = max(width, len(row))
                rows.append(row)
                lines.append(line)
                lengths.append(length)
            if width > _MOST_COLUMNS or width * len(rows) > _MOST_CELLS_IN_PIECE:
                raise InputError(
                    f"{name} has a line of {width:,} cells by line {line}, so it is not a table."
                )
            line = following
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: a quotation mark is out of place or never closed, or a cell is endless. "
            "Mend the line, or export the file again."
        ) from error
    if separator == ",":
        _mark_split_thousands(rows, lengths, width)
    return grid_of_rows(rows, lines)


def _mark_split_thousands(rows: list[list[str]], lengths: list[int], width: int) -> None:
    """An unquoted 1,234 pushes only empty cells past the header if the last column is blank.

    Its line still has more commas than other lines of numbers, so it gets a cell there and counts as too long.
    """
    full = [at for at, length in enumerate(lengths) if length >= width]
    if len({lengths[at] for at in full}) < 2:
        return
    usual = min((lengths[at] for at in full if any(map(_PLAIN_NUMBER.fullmatch, rows[at]))), default=width)
    for at in full:
        if lengths[at] > usual and _SPLIT_THOUSANDS.search(",".join(rows[at])):
            rows[at] += [""] * (width - len(rows[at])) + [","]


def _swallows_rows(row: list[str], separator: str, width: int) -> bool:
    """Two stray quotation marks make one cell of all the lines between them."""
    return width > 1 and any("\n" in cell and cell.count(separator) >= width - 1 for cell in row)
