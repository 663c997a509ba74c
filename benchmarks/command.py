"""Timing the `hazardline` command in a process of its own."""

import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HAZARDLINE = Path(sys.executable).with_name("hazardline")


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gigabytes: float


def measure(*command: object, kernel_cache: Path | None = None) -> Cost:
    """Wall time and peak resident memory. An empty `kernel_cache` makes the run compile every kernel."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(kernel_cache)} if kernel_cache else {})
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read()}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, usage.ru_maxrss * bytes_per_unit / 1e9)


def show(
    name: str, cost: Cost, target_seconds: float | None = None, target_gigabytes: float | None = None
) -> None:
    targets = [
        f"{limit:g} {unit}" for limit, unit in ((target_seconds, "s"), (target_gigabytes, "GB")) if limit
    ]
    missed = cost.seconds > (target_seconds or math.inf) or cost.peak_gigabytes > (
        target_gigabytes or math.inf
    )
    verdict = f"  target {', '.join(targets)}{' MISSED' if missed else ''}" if targets else ""
    print(f"{name:44}{cost.seconds:8.1f} s{cost.peak_gigabytes:7.2f} GB{verdict}", flush=True)
