"""What a section of the report is made of. A block with nothing to show is left out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from hazardline.report.drawing import Figure
from hazardline.report.source import Source


@dataclass(frozen=True)
class Chart:
    """Dagster shows it too, on the asset of `table`. It may read only that table and those upstream."""

    table: str
    title: str
    caption: str
    draw: Callable[[Source], Figure | None]


def chart(table: str, title: str, caption: str) -> Callable[[Callable[[Source], Figure | None]], Chart]:
    return lambda draw: Chart(table, title, caption, draw)


@dataclass(frozen=True)
class Listing:
    """A table whose headings are the query's column names. Rows beyond `shown` are folded away.

    `formats` are by heading; other decimals get one place.
    """

    title: str
    caption: str
    sql: str
    formats: Mapping[str, str] = field(default_factory=dict)
    shown: int = 15


@dataclass(frozen=True)
class Section:
    """`tables` are the starts of the names of the tables whose skips and staleness it reports."""

    anchor: str
    title: str
    introduction: str
    tables: tuple[str, ...]
    blocks: tuple[Chart | Listing, ...]
