"""Tables as Parquet, CSV or a workbook. In the last two, text can never become a formula."""

from collections.abc import Sequence
from pathlib import Path

from hazardline.warehouse.database import Connection
from hazardline.warehouse.ddl import literal
from hazardline.warehouse.schema import Table, View
from hazardline.warehouse.spreadsheets import FORMULA_STARTS

SHEET_ROWS = 1_048_575
_SHEET_NAME_LENGTH = 31


def _ordered(relation: Table | View) -> str:
    """A view has its own order."""
    return f"FROM {relation.name}" + (" ORDER BY ALL" if isinstance(relation, Table) else "")


def write_parquet(warehouse: Connection, relation: Table | View, path: Path) -> None:
    warehouse.execute(
        f"COPY ({_ordered(relation)}) TO {literal(str(path))} (FORMAT parquet, COMPRESSION zstd)"
    )


def write_csv(warehouse: Connection, relation: Table | View, path: Path) -> None:
    """Text that a spreadsheet would evaluate gets a leading apostrophe."""
    starts = ", ".join(map(literal, FORMULA_STARTS))
    cells = [
        f"if({name}[1] IN ({starts}), '''' || {name}, {name}) AS {name}" if column.type == "VARCHAR" else name
        for column in relation.columns
        for name in [f'"{column.name}"']
    ]
    query = f"SELECT {', '.join(cells)} FROM ({_ordered(relation)})"
    warehouse.execute(f"COPY ({query}) TO {literal(str(path))} (FORMAT csv, HEADER)")


def write_workbook(warehouse: Connection, relations: Sequence[Table | View], path: Path) -> None:
    """A sheet a table, after a list of contents. A table too long for one sheet continues on the next."""
    import xlsxwriter

    options = {
        "constant_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "nan_inf_to_errors": True,
        "use_zip64": True,
    }
    with path.open("wb") as stream, xlsxwriter.Workbook(stream, options) as book:
        bold = book.add_format({"bold": True})
        formats = {
            "DATE": book.add_format({"num_format": "yyyy-mm-dd"}),
            "TIMESTAMP": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        contents = book.add_worksheet("contents")
        contents.set_column(0, 1, 32)
        contents.write_row(0, 0, ["sheet", "table", "description"], bold)
        for relation in relations:
            cursor = warehouse.execute(_ordered(relation))
            written = 0
            while batch := cursor.fetchmany(10_000):
                for row in batch:
                    if written % SHEET_ROWS == 0:
                        position = len(book.worksheets())
                        sheet = book.add_worksheet(f"{position} {relation.name}"[:_SHEET_NAME_LENGTH])
                        # Unless told, the library takes text in braces for an array formula.
                        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
                        sheet.freeze_panes(1, 0)
                        sheet.set_column(0, len(row) - 1, 18)
                        sheet.write_row(0, 0, [column.name for column in relation.columns], bold)
                        contents.write_row(position, 0, [sheet.name, relation.name, relation.description])
                    for at, (column, cell) in enumerate(zip(relation.columns, row, strict=True)):
                        if cell is not None:
                            sheet.write(written % SHEET_ROWS + 1, at, cell, formats.get(column.type))
                    written += 1
