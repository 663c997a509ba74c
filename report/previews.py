"""A table's chart as a picture, for Dagster's UI."""

from functools import partial

from hazardline.report.blocks import Chart
from hazardline.report.drawing import render
from hazardline.report.sections import SECTIONS
from hazardline.report.source import Source
from hazardline.warehouse.database import Connection

# Those with the widest spreads. A glance needs no more, and each panel takes time at every run.
_NAMES_SHOWN = 4


def preview(table: str, warehouse: Connection) -> tuple[str, bytes] | None:
    """The title and PNG of the table's first chart, if it has one with something to show."""
    for block in (block for section in SECTIONS for block in section.blocks):
        if isinstance(block, Chart) and block.table == table:
            image = render(partial(block.draw, Source(warehouse, _NAMES_SHOWN)), "png")
            return (block.title, image) if image else None
    return None
