"""Dagster definitions for one data folder and one output folder."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import dagster as dg
from pydantic import Field

from hazardline.orchestration.active_run import ActiveRun, start_run
from hazardline.orchestration.graph import automation
from hazardline.orchestration.graph.assets import RUN, all_assets
from hazardline.orchestration.graph.event_log import reusing_connections
from hazardline.orchestration.session import Request
from hazardline.orchestration.settings import ScheduleSettings

# Every event is in the UI; a thousand lines a run would bury the progress lines in the daemon's log.
_CONSOLE = dg.colored_console_logger.configured({"log_level": "WARNING"})


class RunOptions(dg.Config):
    """What the launchpad can choose."""

    as_of: str | None = Field(None, description="Ignore data after this date, written as 2012-06-29.")
    accept_loss: bool = Field(False, description="Publish although an input has lost rows.")
    scheduled: bool = Field(
        False, description="Download the public series first, if the settings ask for it."
    )


def build_definitions(request: Request, schedule: ScheduleSettings) -> dg.Definitions:
    @dg.resource(
        config_schema=RunOptions.to_config_schema(), description="The lock, database and workers of a run."
    )
    def run(context: dg.InitResourceContext) -> Iterator[ActiveRun]:
        options = RunOptions(**(context.resource_config or {}))
        as_of = date.fromisoformat(options.as_of) if options.as_of else None
        assert context.run is not None and context.instance is not None
        asked = replace(request, as_of=as_of, accept_loss=options.accept_loss)
        with reusing_connections(context.instance), start_run(asked, context.run.run_id) as active:
            if options.scheduled:
                active.fetch()
            yield active

    return dg.Definitions(
        assets=all_assets(),
        jobs=[automation.DAILY, automation.WEEKLY],
        schedules=automation.schedules(schedule),
        sensors=[automation.folder_sensor(request, schedule)],
        resources={RUN: run},
        executor=dg.in_process_executor,
        loggers={"console": _CONSOLE},
    )
