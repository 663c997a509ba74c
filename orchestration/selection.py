"""From `--select` and `--full` to steps."""

import difflib
from collections.abc import Sequence

from hazardline.assets.engine import Step, chain, lineage
from hazardline.sources.errors import InputError
from hazardline.warehouse import catalog
from hazardline.warehouse.schema import View


def choose_steps(selected: Sequence[str], full: bool) -> list[Step]:
    """A slow step runs under `full`, or if it is named: by its table, or by a schema that has only slow ones."""
    names = [
        name.strip().lower().replace("/", ".")
        for part in selected
        for name in part.split(",")
        if name.strip()
    ]
    if not names:
        return [step for step in chain.steps() if full or not step.slow]
    return chain.with_upstream(step for name in names for step in _steps_named(name, full))


def _steps_named(name: str, full: bool) -> list[Step]:
    relations = [relation for relation in catalog.relations() if name in (relation.schema, relation.name)]
    if not relations:
        close = difflib.get_close_matches(name, [*catalog.SCHEMAS, *catalog.tables()], n=1)
        mend = f"Did you mean {close[0]}?" if close else f"The schemas are {', '.join(catalog.SCHEMAS)}."
        raise InputError(f"--select: there is no schema or table '{name}'. {mend}")
    tables = [
        table
        for relation in relations
        for table in (lineage.upstream(relation) if isinstance(relation, View) else [relation.name])
    ]
    steps = [chain.writers()[table] for table in tables if table in chain.writers()]
    return [step for step in steps if full or not step.slow] or steps
