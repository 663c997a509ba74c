"""One run's hold on an output folder: its lock, working database and workers."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from hazardline.assets.engine.context import Context
from hazardline.assets.engine.execution import now
from hazardline.orchestration.executors import open_executor
from hazardline.orchestration.settings import Settings
from hazardline.orchestration.versions import code_version
from hazardline.warehouse.folder import OutputFolder
from hazardline.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Request:
    """What a run was asked to do."""

    data: Path
    out: Path
    settings_file: Path | None = None
    as_of: date | None = None
    accept_loss: bool = False


@dataclass(frozen=True)
class Session:
    request: Request
    settings: Settings
    workspace: Workspace
    context: Context
    started_at: datetime


@contextmanager
def open_session(
    request: Request, settings: Settings, run_id: str, notify: Callable[[str], None]
) -> Iterator[Session]:
    folder = OutputFolder(request.out)
    with (
        folder.locked(settings.run.lock_wait_seconds, notify),
        closing(Workspace(folder, notify)) as workspace,
        open_executor(settings.run) as (executor, workers),
    ):
        context = Context(
            run_id=run_id,
            store=workspace.store,
            settings=settings,
            data_folder=request.data,
            cache_folder=folder.state / "cache",
            code_version=code_version(),
            executor=executor,
            workers=workers,
            as_of=request.as_of,
        )
        yield Session(request, settings, workspace, context, now())
