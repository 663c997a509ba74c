"""The chain as Dagster assets, jobs, schedules and a sensor."""

import os

# Before Dagster is imported, so that it reports to no one.
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
