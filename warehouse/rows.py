"""Rows on their way into a table: matched to its declaration by name, never by position."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hazardline.warehouse.schema import Column, Table

# A frame, or columns by name, where a single value stands for every row.
Rows = pd.DataFrame | Mapping[str, Any]

_ARROW_TYPES = {
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "DOUBLE": pa.float64(),
    "TIMESTAMP": pa.timestamp("us"),
    "VARCHAR": pa.string(),
}


def _is_single(value: object) -> bool:
    return not isinstance(value, list | tuple | pa.Array | pa.ChunkedArray) and np.ndim(value) == 0  # type: ignore[arg-type]


def _array(column: Column, values: Any, length: int) -> pa.Array:
    arrow_type = _ARROW_TYPES[column.type]
    if _is_single(values):
        if pd.isna(values):
            return pa.nulls(length, arrow_type)
        one = np.asarray([values]) if isinstance(values, np.generic | np.ndarray) else [values]
        return pa.repeat(pa.array(one).cast(arrow_type)[0], length)
    array = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, from_pandas=True)
    return pa.nulls(len(array), arrow_type) if array.null_count == len(array) else array.cast(arrow_type)


def to_arrow(table: Table, rows: Rows) -> pa.Table:
    """The rows in the table's own columns and types. NaN, and a nullable column left out, become null."""
    given = {str(name): rows[name] for name in rows}  # type: ignore[index]
    if unknown := sorted(given.keys() - set(table.column_names)):
        raise KeyError(f"{table.name} has no column {', '.join(unknown)}")
    length = next((len(values) for values in given.values() if not _is_single(values)), 1 if given else 0)
    if length and (absent := [c.name for c in table.columns if not c.nullable and c.name not in given]):
        raise KeyError(f"rows for {table.name} lack {', '.join(absent)}")
    return pa.table({column.name: _array(column, given.get(column.name), length) for column in table.columns})
