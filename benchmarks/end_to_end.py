"""Whole commands, with peak memory: `python -m benchmarks.end_to_end [DATA]`."""

import sys
import tempfile
from pathlib import Path

from benchmarks.command import HAZARDLINE, Cost, measure, show


def main(data: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)

        def hazardline(*arguments: object, out: str, kernels: str) -> Cost:
            return measure(HAZARDLINE, *arguments, "--out", scratch / out, kernel_cache=scratch / kernels)

        show("--help", measure(HAZARDLINE, "--help"), 1)
        show("demo, compiling its kernels", hazardline("demo", out="first", kernels="demo"), 180)
        show("demo", hazardline("demo", out="second", kernels="demo"), 60)
        show("sql", hazardline("sql", "SELECT count(*) FROM curves.hazard", out="second", kernels="demo"), 1)
        show(
            "383,175 daily fits, whole process",
            measure(sys.executable, "-m", "benchmarks.paper_workload", kernel_cache=scratch / "demo"),
            30,
        )
        if data:
            show(
                "run DATA, compiling its kernels", hazardline("run", data, out="cold", kernels="run"), 240, 2
            )
            show("run DATA", hazardline("run", data, out="warm", kernels="run"), 120, 2)
            show("run DATA, unchanged", hazardline("run", data, out="warm", kernels="run"), 15)
            show("run DATA --full", hazardline("run", data, "--full", out="full", kernels="demo"), 1800)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
