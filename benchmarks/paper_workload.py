"""The daily workload of Bianchi (2012), on synthetic names: `python -m benchmarks.paper_workload`."""

import itertools
import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from benchmarks.spread_histories import market_history
from hazardline.models.intensity import MODELS, calibrate

NAMES = 117
THREADS = 2
TARGET_SECONDS = 30.0


@dataclass(frozen=True)
class Workload:
    """`peak_memory_mb` is the whole process's, so measure in a fresh one."""

    fits: int
    converged: int
    seconds: float
    processor_seconds: float
    peak_memory_mb: float
    median_rmse_bp: dict[str, float]


def measure(names: int = NAMES, threads: int = THREADS) -> Workload:
    """Fit every model to every name and day. Kernels are compiled, or loaded, before the clock starts."""
    histories = [market_history(seed) for seed in range(names)]
    for model in MODELS.values():
        calibrate(model, market_history(0, days=2))
    wall, processor = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(threads) as pool:
        fits = {name: list(pool.map(calibrate, itertools.repeat(MODELS[name]), histories)) for name in MODELS}
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    converged = np.concatenate([fit.status == "ok" for each in fits.values() for fit in each])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Workload(
        fits=len(converged),
        converged=int(converged.sum()),
        seconds=wall,
        processor_seconds=processor,
        peak_memory_mb=peak / (2**20 if sys.platform == "darwin" else 2**10),
        median_rmse_bp={name: float(np.median([fit.rmse_bp for fit in each])) for name, each in fits.items()},
    )


def main() -> None:
    work = measure()
    missed = "" if work.seconds <= TARGET_SECONDS else " MISSED"
    print(f"{work.fits:,} fits, {work.converged:,} converged, on {THREADS} threads")
    print(
        f"{work.seconds:.1f} s (target {TARGET_SECONDS:.0f} s){missed}; {work.processor_seconds:.1f} processor s"
    )
    print(f"peak memory {work.peak_memory_mb:.0f} MB")
    print("median RMSE, bp:", ", ".join(f"{name} {rmse:.2f}" for name, rmse in work.median_rmse_bp.items()))


if __name__ == "__main__":
    main()
