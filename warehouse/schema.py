"""How a table is declared.

One declaration yields the DDL and its comments, Dagster's schema and lineage, the structural checks and the
data dictionary. A column's `sources` name the columns it is computed from, as `schema.table.column`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

SqlType = Literal["BIGINT", "BOOLEAN", "DATE", "DOUBLE", "TIMESTAMP", "VARCHAR"]


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    meaning: str
    unit: str
    sources: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    nullable: bool = True

    @property
    def comment(self) -> str:
        choices = f" One of: {', '.join(self.choices)}." if self.choices else ""
        return f"{self.meaning}{choices} [{self.unit}]"

    def of(self, *sources: str) -> "Column":
        """This column, computed from the given `schema.table.column` names."""
        return replace(self, sources=sources)

    def required(self) -> "Column":
        return replace(self, nullable=False)


def number(name: str, meaning: str, unit: str) -> Column:
    return Column(name, "DOUBLE", meaning, unit)


def integer(name: str, meaning: str, unit: str = "count") -> Column:
    return Column(name, "BIGINT", meaning, unit)


def text(name: str, meaning: str, choices: tuple[str, ...] = ()) -> Column:
    return Column(name, "VARCHAR", meaning, "text", choices=choices)


def day(name: str, meaning: str) -> Column:
    return Column(name, "DATE", meaning, "date")


def moment(name: str, meaning: str) -> Column:
    return Column(name, "TIMESTAMP", meaning, "UTC time")


def flag(name: str, meaning: str) -> Column:
    return Column(name, "BOOLEAN", meaning, "true or false")


@dataclass(frozen=True, eq=False)
class Table:
    """A stored table. `key` identifies a row and is never null; a table that is a plain list has none.

    `headlines` are SQL aggregates, by label, that Dagster charts across runs.
    """

    name: str
    description: str
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    headlines: Mapping[str, str] = field(default_factory=dict)

    @property
    def schema(self) -> str:
        return self.name.partition(".")[0]

    @property
    def short_name(self) -> str:
        return self.name.partition(".")[2]

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        return (*(column.required() for column in self.key), *self.values)

    @cached_property
    def column_names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def column(self, name: str) -> Column:
        """A column to reuse in another table, with this one as its source."""
        return self.columns[self.column_names.index(name)].of(f"{self.name}.{name}")


@dataclass(frozen=True, eq=False)
class View:
    """A stored query. It selects exactly `columns`, in order, from tables alone."""

    name: str
    description: str
    columns: tuple[Column, ...]
    sql: str

    @property
    def schema(self) -> str:
        return self.name.partition(".")[0]
