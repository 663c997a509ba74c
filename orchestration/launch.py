"""A run from the command line."""

import uuid
from collections.abc import Sequence

from hazardline.assets.engine import Step
from hazardline.assets.engine.execution import is_settled
from hazardline.orchestration.active_run import start_run
from hazardline.orchestration.session import Request


def launch(request: Request, job_name: str, steps: Sequence[Step]) -> None:
    """Compute these steps, publish and report. Raises whatever stopped the run."""
    with start_run(request, str(uuid.uuid4())) as run:
        # With nothing to compute, Dagster's bookkeeping would be most of the run.
        if all(is_settled(step, run.session.context) for step in steps):
            run.progress.say("Nothing has changed since these tables were computed.")
            run.prepare()
            run.publish()
            run.write_report()
        else:
            from hazardline.orchestration.graph.in_process import execute_job

            execute_job(run, job_name, steps)
