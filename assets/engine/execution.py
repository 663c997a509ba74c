"""Bringing a step's tables up to date, and knowing which tables are not."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime

import pandas as pd

from hazardline.assets.engine import chain
from hazardline.assets.engine.context import Context
from hazardline.assets.engine.digest import digest
from hazardline.assets.engine.run import Run
from hazardline.assets.engine.step import Step
from hazardline.quality.check import CheckResult, evaluate
from hazardline.warehouse import ddl
from hazardline.warehouse.store import Store
from hazardline.warehouse.tables import meta

_OF_TABLES = "list_contains(?, table_name)"


@dataclass(frozen=True)
class Outcome:
    unchanged: bool
    tasks_computed: int
    tasks_reused: int
    seconds: float
    checks: list[CheckResult]


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def input_digest(step: Step, context: Context) -> str:
    """Everything that the step's tables depend on."""
    contents = dict(context.store.execute("SELECT table_name, content_digest FROM meta.tables"))
    return digest(
        context.code_version,
        [contents.get(table.name) for table in step.reads],
        [getattr(context.settings, section.section) for section in step.settings],
        step.watches(context) if step.watches else None,
    )


def _built_from(step: Step, store: Store) -> str | None:
    """The input digest that all the step's tables share: empty if they differ, None if never built."""
    found: str | None = store.value(
        "SELECT if(count(DISTINCT input_digest) > 1, '', min(input_digest)) FROM meta.tables "
        f"WHERE {_OF_TABLES}",
        [[table.name for table in step.writes]],
    )
    return found


def is_settled(step: Step, context: Context) -> bool:
    """Whether running the step could change nothing."""
    return _is_settled(step, context.store, input_digest(step, context))


def _is_settled(step: Step, store: Store, inputs: str) -> bool:
    # Where a model raised, the step is tried again in case the cause has passed; other entities are cached.
    failed = f"{_OF_TABLES} AND check_name = '{chain.NO_MODEL_FAILED}' AND NOT passed"
    return _built_from(step, store) == inputs and not stored_checks(store, failed, [[step.writes[0].name]])


def execute(step: Step, context: Context) -> Outcome:
    """Compute and check the step's tables, unless they are current. All of them change, or none does."""
    start, store = time.perf_counter(), context.store
    names = [table.name for table in step.writes]
    inputs = input_digest(step, context)
    if _is_settled(step, store, inputs):
        return Outcome(True, 0, 0, time.perf_counter() - start, stored_checks(store, _OF_TABLES, [names]))

    run = Run(context, step.name, step.reads, step.writes, step.settings)
    with store.transaction():
        for table in step.writes:
            store.empty(table)
        for record in (meta.SKIPPED, meta.CHECKS, meta.TABLES):
            store.execute(f"DELETE FROM {record.name} WHERE {_OF_TABLES}", [names])
        step.compute(run)
        run.finish()
        checks = [evaluate(check, store) for check in chain.checks_of(step)]
        store_checks(store, checks, context.run_id)
        row_counts, contents = zip(*map(store.digest, step.writes), strict=True)
        store.append(
            meta.TABLES,
            {
                "table_name": names,
                "state": "current",
                "run_id": context.run_id,
                "built_at": now(),
                "row_count": row_counts,
                "content_digest": contents,
                "input_digest": inputs,
            },
        )
    return Outcome(False, run.tasks_computed, run.tasks_reused, time.perf_counter() - start, checks)


def store_checks(store: Store, results: list[CheckResult], run_id: str) -> None:
    if results:
        store.append(meta.CHECKS, pd.DataFrame(map(asdict, results)).assign(run_id=run_id))


def stored_checks(store: Store, where: str, parameters: Sequence[object] = ()) -> list[CheckResult]:
    columns = ddl.quoted(field.name for field in fields(CheckResult))
    rows = store.execute(f"SELECT {columns} FROM meta.checks WHERE {where} ORDER BY 1, 2", parameters)
    return [CheckResult(*row) for row in rows]


def mark_states(context: Context) -> None:
    """Record which tables are current. A table computed from a stale one is stale too."""
    store = context.store
    behind: set[str] = set()
    store.execute("DELETE FROM meta.tables WHERE state = 'not built'")
    for step in chain.steps():
        names = [table.name for table in step.writes]
        built_from = _built_from(step, store)
        if built_from is None:
            behind.update(names)
            store.append(meta.TABLES, {"table_name": names, "state": "not built", "row_count": 0})
            continue
        stale = any(table.name in behind for table in step.reads) or built_from != input_digest(step, context)
        if stale:
            behind.update(names)
        store.execute(
            f"UPDATE meta.tables SET state = ? WHERE {_OF_TABLES}", ["stale" if stale else "current", names]
        )
