"""Time each kernel beside its peer: `python -m benchmarks.side_by_side [NAME ...]`.

Each module in benchmarks/kernels has a `case()`. Both sides run on one thread, and take turns so that both meet
the same changes in the machine's speed. The best run of each counts.
"""

import importlib
import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROUNDS = 6
SECONDS_PER_TURN = 0.5


def best_time(work: Callable[[], object]) -> float:
    """Processor time, so that a busy machine does not flatter either side."""
    times: list[float] = []
    while sum(times) < SECONDS_PER_TURN and len(times) < 50:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main(chosen: list[str]) -> None:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    names = chosen or sorted(path.stem for path in Path(__file__).with_name("kernels").glob("[a-z]*.py"))
    results = {}
    print(f"{'name':20}{'ours, s':>11}{'peer, s':>11}{'ratio':>8}{'target':>8}  work; peer")
    for name in names:
        case = importlib.import_module(f"benchmarks.kernels.{name}").case()
        answers = case.ours(), case.peer()
        case.agree(*answers)
        rounds = [(best_time(case.ours), best_time(case.peer)) for _ in range(ROUNDS)]
        ours, peer = map(min, zip(*rounds, strict=True))
        peer *= case.peer_scale(*answers) if case.peer_scale else 1.0
        results[name] = {"ours_s": ours, "peer_s": peer, "ratio": peer / ours}
        missed = "" if peer / ours >= case.target_ratio else " MISSED"
        figures = f"{ours:11.6f}{peer:11.4f}{peer / ours:8.0f}{case.target_ratio:8.0f}"
        print(f"{name:20}{figures}  {case.work}; {case.peer_name}{missed}", flush=True)
    if not chosen:
        Path("build").mkdir(exist_ok=True)
        Path("build/benchmarks.json").write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
