"""Dagster's own records, kept in the output folder."""

from pathlib import Path

from hazardline.warehouse.folder import OutputFolder

_INSTANCE_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
freshness:
  enabled: true
# Runs queue on a file lock. A slot in Dagster's own queue would stay taken after a crash.
run_coordinator:
  module: dagster.core.run_coordinator
  class: DefaultRunCoordinator
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
retention:
  sensor:
    purge_after_days: 7
"""


def prepare_home(folder: OutputFolder) -> Path:
    """The folder for DAGSTER_HOME. A dagster.yaml that is already there is the user's, and stays."""
    home = folder.dagster_home.resolve()
    home.mkdir(parents=True, exist_ok=True)
    path = home / "dagster.yaml"
    if not path.exists() or not path.stat().st_size:
        path.write_text(_INSTANCE_SETTINGS, encoding="utf-8")
    return home
