"""From `--select` and `--full` to tables and steps."""

import difflib
from collections.abc import Iterator, Sequence

from hazardline.assets.engine import Step, chain, lineage
from hazardline.sources.errors import InputError
from hazardline.warehouse import catalog
from hazardline.warehouse.schema import Table, View


def relations_named(selected: Sequence[str]) -> Iterator[list[Table | View]]:
    """What each name in these comma-separated lists stands for."""
    for given in ",".join(selected).split(","):
        name = given.strip().lower().replace("/", ".")
        relations = [relation for relation in catalog.relations() if name in (relation.schema, relation.name)]
        if not relations:
            close = difflib.get_close_matches(
                name, [*catalog.SCHEMAS, *catalog.tables(), *catalog.views()], n=1
            )
            mend = f"Did you mean {close[0]}?" if close else f"The schemas are {', '.join(catalog.SCHEMAS)}."
            raise InputError(f"--select: there is no schema or table '{given}'. {mend}")
        yield relations


def choose_steps(selected: Sequence[str], full: bool) -> list[Step]:
    """A slow step runs under `full`, or if a name stands for slow steps alone."""
    if not selected:
        return [step for step in chain.steps() if full or not step.slow]
    chosen = []
    for relations in relations_named(selected):
        tables = [
            table
            for relation in relations
            for table in (lineage.upstream(relation) if isinstance(relation, View) else [relation.name])
        ]
        steps = [chain.writers()[table] for table in tables if table in chain.writers()]
        chosen += [step for step in steps if full or not step.slow] or steps
    return chain.with_upstream(chosen)
