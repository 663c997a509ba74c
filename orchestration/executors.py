"""Where entity tasks run. Threads and a Dask cluster both offer the standard `Executor` interface."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from hazardline.models.spare_threads import sharing_pool
from hazardline.orchestration.settings import RunSettings
from hazardline.orchestration.versions import code_version
from hazardline.sources.errors import InputError

_CONNECT_SECONDS = 20


@contextmanager
def open_executor(settings: RunSettings) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks it runs at once."""
    if settings.dask_scheduler:
        with _cluster(settings.dask_scheduler) as opened:
            yield opened
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = settings.workers or cores or 1
    threads = sharing_pool(workers)
    try:
        yield threads, workers
    finally:
        threads.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "run.dask_scheduler is set, but Dask is missing. Install hazardline[cluster]."
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"run.dask_scheduler: no Dask cluster with a worker answers at {address}."
        ) from error
    with client:
        # Results are filed under the coordinator's code version, so the workers must run that very code.
        versions = client.run(code_version, on_error="ignore")
        if others := [worker for worker in client.nthreads() if versions.get(worker) != code_version()]:
            raise InputError(
                f"The Dask workers {', '.join(others)} lack this version of hazardline or of its numerical "
                "libraries. Install the same versions on every machine."
            )
        yield client.get_executor(pure=False), sum(client.nthreads().values())
