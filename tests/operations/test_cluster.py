import os
import signal
import threading
import time
from dataclasses import replace

import pytest

from hazardline.sources.errors import InputError
from tests.harness import write_folder
from tests.operations.small_market import corrected, publish, results

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as local:
        yield local


def _on(address, published):
    write_folder(published.data, cds_quotes=corrected(), settings=f'[run]\ndask_scheduler = "{address}"')
    return replace(published, out=published.out / "cluster")


def test_a_cluster_gives_the_same_tables_though_a_worker_is_killed(cluster, published, corrected_results):
    request = _on(cluster.scheduler_address, published)
    process_of = {nanny.worker_address: nanny.pid for nanny in cluster.workers.values()}
    killed, done = [], threading.Event()

    def kill_a_busy_worker():
        while not killed and not done.is_set():
            for address, worker in list(cluster.scheduler.workers.items()):
                if worker.processing and not killed:
                    os.kill(process_of[address], getattr(signal, "SIGKILL", signal.SIGTERM))
                    killed.append(address)
            time.sleep(0.001)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        publish(request)
    finally:
        done.set()
        killer.join()
    assert killed
    assert results(request) == corrected_results


def test_workers_with_other_code_are_refused(cluster, published, monkeypatch):
    monkeypatch.setattr("hazardline.orchestration.executors.code_version", os.getpid)
    with pytest.raises(InputError, match="Install the same versions"):
        publish(_on(cluster.scheduler_address, published))
