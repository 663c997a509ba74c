"""What a task hands back: rows for tables, and what it had to skip."""

from dataclasses import dataclass, field

import pyarrow as pa

from hazardline.warehouse.rows import Rows, to_arrow
from hazardline.warehouse.schema import Table
from hazardline.warehouse.tables.meta import SKIPPED


@dataclass
class Output:
    parts: dict[str, list[pa.Table]] = field(default_factory=dict)

    def add(self, table: Table, rows: Rows) -> "Output":
        """Add a frame, or columns by name where a single value stands for every row."""
        self.parts.setdefault(table.name, []).append(to_arrow(table, rows))
        return self

    def skip(self, table: Table, entity: str | None, reason: str, row_count: int | None = None) -> "Output":
        """Record what cannot be computed. The reason says what it would need."""
        return self.add(
            SKIPPED, {"table_name": table.name, "entity": entity, "reason": reason, "row_count": row_count}
        )

    def extend(self, other: "Output") -> None:
        for name, parts in other.parts.items():
            self.parts.setdefault(name, []).extend(parts)

    def tables(self) -> dict[str, pa.Table]:
        return {name: pa.concat_tables(parts) for name, parts in self.parts.items()}
