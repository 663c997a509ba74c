"""`hazardline export` and `hazardline report`."""

import enum
from pathlib import Path
from typing import Annotated

import typer

from hazardline.orchestration.commands.options import DEFAULT_OUT, Out
from hazardline.warehouse.folder import OutputFolder


class Format(enum.StrEnum):
    PARQUET = "parquet"
    CSV = "csv"
    XLSX = "xlsx"


def export(
    folder: Annotated[
        Path | None, typer.Argument(help="Where the files go. The default is OUT/export.", show_default=False)
    ] = None,
    out: Out = DEFAULT_OUT,
    file_format: Annotated[
        Format, typer.Option("--format", help="A file a table, or one workbook.")
    ] = Format.PARQUET,
    select: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="Schemas or tables. The default is all; for a workbook, marts and stress."
        ),
    ] = None,
) -> None:
    """Write the published tables as Parquet, CSV or an Excel workbook."""
    from hazardline.orchestration.selection import relations_named
    from hazardline.report import export as writers
    from hazardline.warehouse import catalog
    from hazardline.warehouse.reading import open_published

    usual = ("marts", "stress") if file_format is Format.XLSX else catalog.SCHEMAS
    relations = [relation for group in relations_named(select or usual) for relation in group]
    relations = list(dict.fromkeys(relations))
    folder = folder or out / "export"
    with open_published(OutputFolder(out).published) as warehouse:
        folder.mkdir(parents=True, exist_ok=True)
        if file_format is Format.XLSX:
            writers.write_workbook(warehouse, relations, folder / "hazardline.xlsx")
            typer.echo(f"Wrote {folder / 'hazardline.xlsx'}, with a sheet for each table that has rows.")
            return
        write = writers.write_csv if file_format is Format.CSV else writers.write_parquet
        for relation in relations:
            write(warehouse, relation, folder / f"{relation.name}.{file_format}")
    typer.echo(f"Wrote {len(relations)} files to {folder}.")


def report(out: Out = DEFAULT_OUT) -> None:
    """Draw report.html again from the published warehouse."""
    from hazardline.report.page import write_report
    from hazardline.warehouse.reading import open_published

    folder = OutputFolder(out)
    with open_published(folder.published) as warehouse:
        write_report(warehouse, folder.report)
    typer.echo(f"Report: {folder.report}")
