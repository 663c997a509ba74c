"""Running the graph in this process, on the Dagster instance that `hazardline ui` shows."""

from collections.abc import Iterable

import dagster as dg

from hazardline.assets.engine import Step
from hazardline.orchestration.active_run import ActiveRun
from hazardline.orchestration.dagster_home import prepare_home
from hazardline.orchestration.graph.assets import RUN, all_assets, selection_of
from hazardline.orchestration.graph.event_log import reusing_connections

# Our own progress lines and messages take the place of Dagster's log, which the UI still has.
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def execute_job(run: ActiveRun, job_name: str, steps: Iterable[Step]) -> None:
    job = dg.Definitions(
        assets=all_assets(),
        jobs=[dg.define_asset_job(job_name, selection_of(steps))],
        resources={RUN: dg.ResourceDefinition.hardcoded_resource(run)},
    ).resolve_job_def(job_name)
    home = prepare_home(run.session.workspace.folder)
    with dg.DagsterInstance.from_config(str(home)) as instance, reusing_connections(instance):
        result = job.execute_in_process(
            _QUIET, instance, raise_on_error=False, run_id=run.session.context.run_id
        )
    if run.error:
        raise run.error
    if not result.success:
        causes = [event.step_failure_data.error for event in result.get_step_failure_events()]
        raise RuntimeError("\n".join(["Dagster stopped the run.", *map(str, causes)]))
