"""A run from start to end, whether the command line or Dagster started it: steps, publish and record."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

from hazardline.assets import meta as meta_assets
from hazardline.assets.engine import Step
from hazardline.assets.engine.digest import digest
from hazardline.assets.engine.execution import Outcome, execute, now
from hazardline.orchestration.faults import BlockedError, explain
from hazardline.orchestration.progress import Progress
from hazardline.orchestration.session import Request, Session, open_session
from hazardline.orchestration.settings import Settings, load_settings
from hazardline.orchestration.versions import library_versions, product_version
from hazardline.orchestration.webhook import call_webhook
from hazardline.quality.check import CheckResult
from hazardline.warehouse.folder import OutputFolder
from hazardline.warehouse.migrations import FORMAT_VERSION
from hazardline.warehouse.reading import open_published
from hazardline.warehouse.tables import meta

_REASONS_SHOWN = 3
_WHAT_THE_REPORT_SHOWS = "SELECT table_name, state, run_id FROM meta.tables ORDER BY 1"


class ActiveRun:
    def __init__(self, session: Session, progress: Progress) -> None:
        self.session = session
        self.progress = progress
        self.published = False
        self.error: BaseException | None = None

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        """Dagster keeps an op's exception to itself, and the run's record needs it."""
        try:
            yield
        except BaseException as error:
            self.error = self.error or error
            raise

    def fetch(self) -> None:
        """Download the public series, if the settings ask for it. One that fails keeps its last file."""
        settings = self.session.settings.fetch
        if settings.before_scheduled_run:
            from hazardline.sources.fetch import fetch_series

            for outcome in fetch_series(self.session.request.data, settings):
                self.progress.say(str(outcome))

    def run_step(self, step: Step) -> Outcome:
        context = self.session.context
        with self.noting_errors(), self.progress.working_on(step.name) as report:
            context.progress = report
            outcome = execute(step, context)
        self.progress.say(f"{step.name:30} {_describe(outcome)}")
        if failures := [check for check in outcome.checks if check.blocking and not check.passed]:
            self.error = self.error or _blocked(failures)
        return outcome

    def prepare(self) -> CheckResult:
        """Complete the meta schema. Returns the check that no input has lost rows."""
        session = self.session
        with self.noting_errors():
            result = meta_assets.prepare(
                session.context,
                session.workspace,
                session.settings.run.max_row_loss,
                session.request.accept_loss,
            )
        if result.blocking and not result.passed:
            self.error = self.error or _blocked([result])
        return result

    def publish(self) -> None:
        with self.noting_errors():
            if failures := meta_assets.blocking_failures(self.session.context.store):
                raise _blocked(failures)
            if self.error:
                raise BlockedError("Nothing was published, because an earlier step of this run failed.")
            self.record("published")
            self.session.workspace.publish(self.session.settings.run.keep_warehouses)
        self.published = True

    def write_report(self) -> None:
        """Draw the report from the published warehouse, unless it already shows these results."""
        from hazardline.report.page import write_report

        folder = self.session.workspace.folder
        with (
            self.noting_errors(),
            self.progress.working_on("report"),
            open_published(folder.published) as warehouse,
        ):
            shown = digest(
                warehouse.execute(_WHAT_THE_REPORT_SHOWS).fetchall(), self.session.settings.synthetic
            )
            marker = folder.state / "report.digest"
            if not (folder.report.exists() and marker.exists() and marker.read_bytes() == shown.encode()):
                marker.unlink(missing_ok=True)
                write_report(warehouse, folder.report)
                marker.write_text(shown)

    def record(self, status: str) -> None:
        session, context = self.session, self.session.context
        hashes = dict(context.store.execute("SELECT file, sha256 FROM meta.files ORDER BY file"))
        context.store.execute("DELETE FROM meta.runs WHERE run_id = ?", [context.run_id])
        context.store.append(
            meta.RUNS,
            {
                "run_id": context.run_id,
                "started_at": session.started_at,
                "finished_at": now(),
                "status": status,
                "as_of": context.as_of,
                "data_folder": str(context.data_folder.resolve()),
                "synthetic": session.settings.synthetic,
                "version": product_version(),
                "format_version": FORMAT_VERSION,
                "code_version": context.code_version,
                "libraries": json.dumps(library_versions()),
                "settings": session.settings.model_dump_json(),
                "file_hashes": json.dumps(hashes),
            },
        )


def _describe(outcome: Outcome) -> str:
    if outcome.unchanged:
        return "unchanged"
    reused = f"  ({outcome.tasks_computed} tasks computed, {outcome.tasks_reused} reused)"
    return f"{outcome.seconds:5.1f} s{reused if outcome.tasks_reused else ''}"


def _blocked(failures: list[CheckResult]) -> BlockedError:
    lines = ["Nothing was published, because a blocking check failed."]
    for check in failures:
        lines.append(f"{check.table_name}, {check.check_name}: {check.description}")
        for row in json.loads(check.examples)[:_REASONS_SHOWN]:
            place = f"{row['file']}, from line {row['line']}: " if "file" in row else ""
            lines.append(f"  {place}{row.get('reason', row)}")
    return BlockedError("\n".join(lines))


def _status(error: BaseException | None) -> str:
    if error is None:
        return "unpublished"
    return "blocked" if isinstance(error, BlockedError) else "failed"


@contextmanager
def start_run(request: Request, run_id: str) -> Iterator[ActiveRun]:
    progress = Progress()
    settings = load_settings(request.data, request.settings_file)
    run: ActiveRun | None = None
    error: BaseException | None = None
    try:
        with open_session(request, settings, run_id, progress.say) as session:
            run = ActiveRun(session, progress)
            try:
                with run.noting_errors():
                    yield run
            finally:
                # The fault that ended the run, a full disk say, may forbid this too.
                with suppress(duckdb.Error):
                    if not run.published:
                        run.record(_status(run.error))
    except BaseException as raised:
        error = raised
        raise
    finally:
        error = run.error if run and run.error else error
        status = "published" if run and run.published else _status(error)
        _announce(request, settings, run_id, status, error, progress)


def _announce(
    request: Request,
    settings: Settings,
    run_id: str,
    status: str,
    error: BaseException | None,
    progress: Progress,
) -> None:
    """Leave the outcome where `hazardline status` finds it, even if the warehouse could not take it."""
    explained = explain(error) if error else None
    message = explained[0] if explained else repr(error) if error else ""
    outcome = {
        "run_id": run_id,
        "finished_at": f"{now():%Y-%m-%d %H:%M:%S}",
        "status": status,
        "message": message,
    }
    with suppress(OSError):
        OutputFolder(request.out).last_run.write_text(json.dumps(outcome), encoding="utf-8")
    if error and settings.run.failure_webhook:
        payload = {"text": f"hazardline run {status}: {message}", **outcome}
        call_webhook(settings.run.failure_webhook.get_secret_value(), payload, progress.say)
