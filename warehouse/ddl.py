"""SQL that creates a declared table or view, with its constraints and comments."""

from collections.abc import Iterable

from hazardline.warehouse.schema import Column, Table, View


def literal(value: str) -> str:
    """Text as an SQL literal, for the statements that take no parameters."""
    return "'" + value.replace("'", "''") + "'"


def quoted(names: Iterable[str]) -> str:
    """Column names as a list for SQL. Quoted, because words such as `value` and `window` are taken."""
    return ", ".join(f'"{name}"' for name in names)


def _definition(column: Column) -> str:
    parts = [f'"{column.name}"', column.type]
    if not column.nullable:
        parts.append("NOT NULL")
    if column.choices:
        parts.append(f'CHECK ("{column.name}" IN ({", ".join(map(literal, column.choices))}))')
    return " ".join(parts)


def _column_comments(relation: Table | View) -> str:
    return "".join(
        f'COMMENT ON COLUMN {relation.name}."{column.name}" IS {literal(column.comment)};'
        for column in relation.columns
    )


def create_table(table: Table) -> str:
    """Keys are enforced by a blocking check, not by an index: an index has to fit in memory."""
    key = f" One row per {', '.join(column.name for column in table.key)}." if table.key else ""
    return (
        f"CREATE SCHEMA IF NOT EXISTS {table.schema};"
        f"CREATE OR REPLACE TABLE {table.name} ({', '.join(map(_definition, table.columns))});"
        f"COMMENT ON TABLE {table.name} IS {literal(table.description + key)};"
        f"{_column_comments(table)}"
    )


def create_view(view: View) -> str:
    return (
        f"CREATE SCHEMA IF NOT EXISTS {view.schema};"
        f"CREATE OR REPLACE VIEW {view.name} AS {view.sql};"
        f"COMMENT ON VIEW {view.name} IS {literal(view.description)};"
        f"{_column_comments(view)}"
    )
