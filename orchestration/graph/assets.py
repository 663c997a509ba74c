"""Each step as a Dagster op whose assets are its tables, and the ops that publish and report."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

import dagster as dg

from hazardline.assets.engine import Step, chain, lineage
from hazardline.assets.engine.execution import is_settled
from hazardline.orchestration.active_run import ActiveRun
from hazardline.orchestration.graph import metadata
from hazardline.orchestration.graph.metadata import asset_key
from hazardline.quality.check import Check
from hazardline.quality.restatements import loss_check
from hazardline.warehouse import catalog
from hazardline.warehouse.schema import Table, View
from hazardline.warehouse.tables import meta

RUN = "run"
WAREHOUSE = asset_key("publish.warehouse")
REPORT = asset_key("publish.report")

# Long enough to span a weekend, and a week.
_DAILY = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=4), warn_window=timedelta(days=3, hours=6))
_WEEKLY = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=9), warn_window=timedelta(days=8))

_Results = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]


def _spec(relation: Table | View, deps: Iterable[str], slow: bool = False) -> dg.AssetSpec:
    return dg.AssetSpec(
        asset_key(relation.name),
        deps=[asset_key(name) for name in deps],
        description=relation.description,
        # The list of files is read with the raw tables; among the meta ones it would bend the graph backwards.
        group_name="raw" if relation is meta.FILES else relation.schema,
        metadata=metadata.declared(relation),
        kinds={"duckdb"},
        freshness_policy=_WEEKLY if slow else _DAILY,
        skippable=True,
    )


def _check_spec(check: Check) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        check.name, asset=asset_key(check.table.name), description=check.description, blocking=check.blocking
    )


def _materialised(context: dg.AssetExecutionContext, relations: Iterable[Table | View]) -> _Results:
    run: ActiveRun = context.resources.run
    for relation in relations:
        if (key := asset_key(relation.name)) in context.selected_asset_keys:
            with run.noting_errors():
                shown = metadata.observed(relation, run.session.context.store)
            yield dg.MaterializeResult(asset_key=key, metadata=shown)


def _step_assets(step: Step) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=step.name,
        specs=[_spec(table, lineage.upstream(table), step.slow) for table in step.writes],
        check_specs=[_check_spec(check) for check in chain.checks_of(step)],
        can_subset=True,
        required_resource_keys={RUN},
    )
    def compute(context: dg.AssetExecutionContext) -> _Results:
        outcome = context.resources.run.run_step(step)
        yield from _materialised(context, step.writes)
        for result in outcome.checks:
            if (
                dg.AssetCheckKey(asset_key(result.table_name), result.check_name)
                in context.selected_asset_check_keys
            ):
                yield metadata.check_result(result)

    return compute


def _view_assets() -> dg.AssetsDefinition:
    views = catalog.views().values()

    @dg.multi_asset(
        name="views",
        specs=[
            _spec(view, (name for name in lineage.upstream(view) if name in chain.writers()))
            for view in views
        ],
        can_subset=True,
        required_resource_keys={RUN},
    )
    def create(context: dg.AssetExecutionContext) -> _Results:
        run: ActiveRun = context.resources.run
        with run.noting_errors():
            run.session.context.store.create_views()
        yield from _materialised(context, views)

    return create


def _resting_on(steps: Iterable[Step]) -> set[str]:
    """The tables that these steps write, and the views that read any of them."""
    tables = {table.name for step in steps for table in step.writes}
    return tables | {name for name, view in catalog.views().items() if tables & set(lineage.upstream(view))}


def _publishing_assets() -> dg.AssetsDefinition:
    records = [table for table in catalog.tables().values() if table.name not in chain.writers()]
    slow = [step for step in chain.steps() if step.slow]
    loss = _check_spec(loss_check(None, 0, accepted=False))
    warehouse = dg.AssetSpec(
        WAREHOUSE,
        # On every daily table, so that it comes last in any selection. On the slow ones too, the UI would
        # warn at each launch of the daily job that they are missing.
        deps=[
            asset_key(name) for name in (*chain.writers(), *catalog.views()) if name not in _resting_on(slow)
        ],
        description="hazardline.duckdb, replaced in one rename if no blocking check has failed. "
        "Select it with any other assets to publish them.",
        group_name="publish",
        kinds={"duckdb"},
        freshness_policy=_DAILY,
        skippable=True,
    )

    @dg.multi_asset(
        name="publish",
        specs=[warehouse, *(_spec(table, ["publish.warehouse"]) for table in records)],
        check_specs=[loss],
        can_subset=True,
        required_resource_keys={RUN},
    )
    def publish(context: dg.AssetExecutionContext) -> _Results:
        run: ActiveRun = context.resources.run
        # Dagster does not know that selected slow steps must come first.
        launched = context.job_def.asset_layer.executable_asset_keys
        for step in slow:
            selected = any(asset_key(table.name) in launched for table in step.writes)
            if selected and not run.error and not is_settled(step, run.session.context):
                run.run_step(step)
        result = run.prepare()
        if loss.key in context.selected_asset_check_keys:
            yield metadata.check_result(result)
        if WAREHOUSE in context.selected_asset_keys:
            run.publish()
            path = run.session.workspace.folder.published
            shown: dict[str, Any] = {
                "path": dg.MetadataValue.path(path.resolve()),
                "megabytes": path.stat().st_size / 1e6,
            }
            yield dg.MaterializeResult(asset_key=WAREHOUSE, metadata=shown)
        yield from _materialised(context, records)

    return publish


@dg.asset(key=REPORT, deps=[WAREHOUSE], group_name="publish", kinds={"html"}, required_resource_keys={RUN})
def _report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    """report.html: one file, drawn from the published warehouse alone."""
    run: ActiveRun = context.resources.run
    run.write_report()
    return dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(run.session.workspace.folder.report.resolve())}
    )


def all_assets() -> list[dg.AssetsDefinition]:
    return [*map(_step_assets, chain.steps()), _view_assets(), _publishing_assets(), _report]


def selection_of(steps: Iterable[Step]) -> dg.AssetSelection:
    """These steps' tables and the views on them, then publish and report."""
    return dg.AssetSelection.all() - dg.AssetSelection.assets(
        *map(asset_key, _resting_on(set(chain.steps()) - set(steps)))
    )
