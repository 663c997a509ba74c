"""After each fault the published warehouse is whole, and the next run succeeds unaided."""

import http.server
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest

from hazardline.assets import raw
from hazardline.assets.engine import run as engine
from hazardline.orchestration.faults import BlockedError, explain
from hazardline.sources.errors import InputError
from hazardline.warehouse.errors import WarehouseError
from hazardline.warehouse.folder import OutputFolder
from hazardline.warehouse.reading import open_published
from tests.harness import write_folder
from tests.operations import victims
from tests.operations.small_market import corrected, publish, quotes, results, rows

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses signals and resource limits")


def _start(target, *arguments):
    # Forked from a server that has done the imports, which would take longer than the run.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["great_expectations", "hazardline.orchestration.active_run"])
    process = processes.Process(target=target, args=arguments)
    process.start()
    return process


def _exit_code(process):
    process.join(300)
    return process.exitcode


@pytest.fixture
def pending(published):
    """A published market with a correction waiting."""
    write_folder(published.data, cds_quotes=corrected())
    return published


@posix_only
@pytest.mark.parametrize("moment", victims.MOMENTS)
def test_killed(pending, corrected_results, moment):
    before = results(pending)
    assert _exit_code(_start(victims.die_after, moment, pending)) == -signal.SIGKILL
    assert results(pending) == (corrected_results if moment == "renaming" else before)
    outcomes = publish(pending)
    assert results(pending) == corrected_results
    if moment == "checking hazards":
        assert outcomes["curves.hazard"].tasks_computed == 0, "finished tasks are not done again"


@posix_only
@pytest.mark.parametrize("share_that_fits", [0.01, 0.9, 1.0])
def test_full_disk(pending, corrected_results, share_that_fits):
    before = results(pending)
    room = int(share_that_fits * OutputFolder(pending.out).published.stat().st_size)
    assert _exit_code(_start(victims.run_out_of_space, room, pending)) == victims.EXPLAINED
    assert results(pending) == before
    publish(pending)
    assert results(pending) == corrected_results


@posix_only
def test_two_runs_at_once_take_turns(pending, corrected_results):
    assert [_exit_code(process) for process in [_start(publish, pending), _start(publish, pending)]] == [0, 0]
    assert results(pending) == corrected_results
    (_, first_ended), (second_began, _) = rows(
        pending, "SELECT started_at, finished_at FROM meta.runs ORDER BY 1"
    )[1:]
    assert first_ended <= second_began


def test_a_run_that_may_not_wait_says_who_is_in_the_way(published):
    write_folder(published.data, settings="[run]\nlock_wait_seconds = 0")
    with OutputFolder(published.out).locked(0, print), pytest.raises(WarehouseError, match="Another run"):
        publish(published)


@contextmanager
def _notebook(path, read_only, statement):
    code = (
        f"import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only={read_only}); c.execute({statement!r});"
        "print('open', flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        assert holder.stdout.readline().strip() == b"open"
        try:
            yield
        finally:
            holder.kill()


@posix_only
@pytest.mark.parametrize(
    ("read_only", "statement"), [(True, "SELECT 1"), (False, "DELETE FROM curves.hazard")]
)
def test_a_notebook_holding_the_warehouse(pending, corrected_results, read_only, statement):
    path = OutputFolder(pending.out).published
    with _notebook(path, read_only, statement):
        with open_published(path) as warehouse:
            assert warehouse.execute("SELECT count(*) FROM curves.hazard").fetchall() == [(360,)]
        publish(pending)
        assert results(pending) == corrected_results


def _scribble(path, start):
    content = bytearray(path.read_bytes())
    content[start::997] = bytes(len(content[start::997]))
    path.write_bytes(content)


@pytest.mark.parametrize("start", [0, 300_000])
@pytest.mark.parametrize("pattern", ["state/work.duckdb", "state/**/*", "**/*.duckdb"])
def test_damaged_files(pending, corrected_results, pattern, start):
    for path in list(pending.out.glob(pattern)):
        if path.is_file():
            _scribble(path, min(start, path.stat().st_size // 2))
    publish(pending)
    assert results(pending) == corrected_results


def test_an_edit_to_the_published_file_does_not_reach_later_results(published):
    before = results(published)
    folder = OutputFolder(published.out)
    with _notebook(folder.published, False, "UPDATE curves.hazard SET hazard = 9; CHECKPOINT"):
        folder.seal.unlink()
    publish(published)
    assert results(published) == before


def test_a_file_that_grows_while_it_is_read(published, corrected_results, monkeypatch):
    before, text = results(published), corrected().to_csv(index=False)
    write_folder(published.data, cds_quotes=text[:-3])
    read_file = raw.read_file

    def read_while_written(file, *arguments):
        yield from read_file(file, *arguments)
        if file.dataset == "cds_quotes":
            write_folder(published.data, cds_quotes=text)

    with monkeypatch.context() as patch:
        patch.setattr(raw, "read_file", read_while_written)
        with pytest.raises(InputError, match=r"cds_quotes\.csv is still being written"):
            publish(published)
    assert results(published) == before
    publish(published)
    assert results(published) == corrected_results


def test_a_run_waits_for_a_file_that_is_being_written(published, corrected_results):
    lines = corrected().to_csv(index=False).splitlines(keepends=True)
    with (published.data / "cds_quotes.csv").open("w") as stream:

        def write_slowly():
            for start in range(0, len(lines), 20):
                stream.writelines(lines[start : start + 20])
                stream.flush()
                time.sleep(0.1)

        writer = threading.Thread(target=write_slowly)
        writer.start()
        publish(published)
        writer.join()
    assert results(published) == corrected_results


def _raise_for_birch(monkeypatch, error):
    attempt = engine._attempt

    def faulty(task, entity, arguments, shared):
        def fail(*_, **__):
            raise error

        return attempt(
            fail if entity == "Birch" and "hazard" in task.__module__ else task, entity, arguments, shared
        )

    monkeypatch.setattr(engine, "_attempt", faulty)


def test_a_model_that_raises_costs_only_its_entity(pending, corrected_results, monkeypatch):
    with monkeypatch.context() as patch:
        _raise_for_birch(patch, FloatingPointError("overflow"))
        publish(pending)
    assert rows(pending, "SELECT DISTINCT entity FROM curves.hazard ORDER BY 1") == [("Alder",), ("Cedar",)]
    assert rows(pending, "SELECT entity FROM meta.skipped WHERE reason = 'the model failed: overflow'") == [
        ("Birch",)
    ]
    assert rows(
        pending, "SELECT table_name FROM meta.checks WHERE check_name = 'no_model_failed' AND NOT passed"
    )
    publish(pending)
    assert results(pending) == corrected_results


def test_a_bug_fails_the_run(pending, corrected_results, monkeypatch):
    before = results(pending)
    with monkeypatch.context() as patch:
        _raise_for_birch(patch, TypeError("a bug"))
        with pytest.raises(TypeError) as raised:
            publish(pending)
    assert explain(raised.value) is None
    assert results(pending) == before
    publish(pending)
    assert results(pending) == corrected_results


def test_a_failure_calls_the_webhook_and_its_address_is_never_stored(published, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    received = []

    class Listener(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Listener) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        write_folder(
            published.data,
            settings=f'[run]\nfailure_webhook = "http://127.0.0.1:{server.server_port}/s3cret"',
        )
        publish(published)
        assert received == []
        write_folder(published.data, cds_quotes=quotes().head(9))
        with pytest.raises(BlockedError):
            publish(published)
        server.shutdown()
    assert [(call["status"], "lost" in call["text"]) for call in received] == [("blocked", True)]
    assert "s3cret" not in str(rows(published, "FROM meta.runs"))
