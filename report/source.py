"""The warehouse as the report reads it, and the one look that each entity has throughout."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from hazardline.warehouse.database import Connection

# Paul Tol's muted and vibrant colours, which stay apart under the common forms of colour blindness.
COLOURS = (
    "#332288",
    "#EE7733",
    "#117733",
    "#CC6677",
    "#33BBEE",
    "#882255",
    "#999933",
    "#44AA99",
    "#AA4499",
    "#555555",
)
DASHES = ("-", "--", ":", "-.")
MOST_NAMES = 12


def near_five_years(rows: str) -> str:
    """The rows of the entities in `$1`, each at its one tenor nearest to five years."""
    return f"""
        FROM {rows} AND entity IN (SELECT unnest($1::VARCHAR[]))
        QUALIFY tenor_years = arg_min(tenor_years, (abs(tenor_years - 5), tenor_years)) OVER (PARTITION BY entity)
    """


class Source:
    def __init__(self, warehouse: Connection, most_names: int = MOST_NAMES) -> None:
        self._warehouse = warehouse
        self._most_names = most_names

    def frame(self, sql: str, parameters: Sequence[object] = ()) -> pd.DataFrame:
        return self._warehouse.execute(sql, list(parameters)).df()

    def rows(self, sql: str, parameters: Sequence[object] = ()) -> list[tuple[Any, ...]]:
        return self._warehouse.execute(sql, list(parameters)).fetchall()

    def table(self, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
        cursor = self._warehouse.execute(sql)
        return [column[0] for column in cursor.description], cursor.fetchall()

    def names_in(self, rows: str) -> list[str]:
        """The entities of these rows. Where there are too many to draw, those with the widest spreads."""
        present = {name for (name,) in self.rows(f"SELECT DISTINCT entity FROM {rows}")}
        return sorted([name for name in self._by_width if name in present][: self._most_names])

    def colour(self, entity: str) -> str:
        return COLOURS[self._positions[entity] % len(COLOURS)]

    def line(self, entity: str) -> dict[str, Any]:
        """For a line among other entities' lines: once the colours run out, the dashes change."""
        return {
            "color": self.colour(entity),
            "linestyle": DASHES[self._positions[entity] // len(COLOURS) % len(DASHES)],
        }

    @cached_property
    def _by_width(self) -> list[str]:
        widths = "SELECT entity, avg(spread_bp) AS width FROM curves.par_spreads GROUP BY entity"
        ranked = f"SELECT entity FROM clean.entities LEFT JOIN ({widths}) USING (entity) ORDER BY width DESC, entity"
        return [name for (name,) in self.rows(ranked)]

    @cached_property
    def _positions(self) -> dict[str, int]:
        """Counted within the sovereigns and within the rest, which never share a panel; drawn names come first."""
        sovereigns = {
            name for (name,) in self.rows("SELECT entity FROM clean.entities WHERE kind = 'sovereign'")
        }
        positions: dict[str, int] = {}
        for is_sovereign in (True, False):
            group = [name for name in self._by_width if (name in sovereigns) == is_sovereign]
            positions |= {
                name: at for at, name in enumerate([*sorted(group[:MOST_NAMES]), *group[MOST_NAMES:]])
            }
        return positions
