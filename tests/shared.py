"""Real data and reference values, which may not be redistributed and so live beside the checkout."""

import json
import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("HAZARDLINE_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def shared_path(relative):
    """The path of a shared file or folder. Skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not distributed with the project; set HAZARDLINE_SHARED to its folder")
    return path


def reference(name):
    return json.loads(shared_path(f"reference/{name}.json").read_text(encoding="utf-8"))
