"""The columns that every quarantined or flagged row is reported with."""

import re

from hazardline.warehouse.ddl import literal
from hazardline.warehouse.tables import raw


def subject_of(dataset: str) -> str:
    """The column that says whom a row is about."""
    columns = raw.INPUTS[dataset].column_names
    return next(name for name in ("bond", "entity", "curve", "region") if name in columns)


def date_of(dataset: str) -> str:
    return "date" if "date" in raw.INPUTS[dataset].column_names else "NULL::DATE"


def located(dataset: str) -> str:
    """A select list with everything but the rule and the reason."""
    return f"'{dataset}' AS dataset, file, line, place, {date_of(dataset)} AS date, {subject_of(dataset)} AS subject"


def phrase(template: str) -> str:
    """SQL that fills a template's `{column}` places from the row."""
    pieces = re.split(r"\{(\w+)\}", template)
    parts = (
        f"coalesce(\"{piece}\"::VARCHAR, '(none)')" if odd % 2 else literal(piece)
        for odd, piece in enumerate(pieces)
    )
    return f"concat({', '.join(parts)})"
