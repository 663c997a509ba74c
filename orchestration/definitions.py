"""What workspace.yaml loads. HAZARDLINE_DATA, HAZARDLINE_OUT and HAZARDLINE_SETTINGS say where things are."""

import os
from pathlib import Path

from hazardline.orchestration.graph.build import build_definitions
from hazardline.orchestration.session import Request
from hazardline.orchestration.settings import ScheduleSettings, load_settings

_settings_file = os.environ.get("HAZARDLINE_SETTINGS")
_request = Request(
    data=Path(os.environ.get("HAZARDLINE_DATA", "hazardline-out/demo-data")).resolve(),
    out=Path(os.environ.get("HAZARDLINE_OUT", "hazardline-out")).resolve(),
    settings_file=Path(_settings_file).resolve() if _settings_file else None,
)
# The graph can be browsed before there is any data; a run then says what is missing.
_schedule = (
    load_settings(_request.data, _request.settings_file).schedule
    if _request.data.is_dir()
    else ScheduleSettings()
)

defs = build_definitions(_request, _schedule)
