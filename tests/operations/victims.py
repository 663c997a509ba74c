"""Runs that meet an accident, each in a process of its own."""

import os
import signal
import sys

from hazardline.assets.engine import execution
from hazardline.assets.engine.cache import TaskCache
from hazardline.orchestration.faults import explain
from hazardline.warehouse import folder, workspace
from hazardline.warehouse.store import Store
from tests.operations.small_market import publish

EXPLAINED = 17

# The call after which the process dies, and a test on its first argument.
MOMENTS = {
    "opening": (workspace.Workspace, "_copy_published", None),
    "writing raw rows": (Store, "append", None),
    "keeping a task": (TaskCache, "put", None),
    "checking hazards": (execution, "evaluate", lambda check: check.table.name == "curves.hazard"),
    "copying": (folder.os, "fsync", None),
    "renaming": (folder.OutputFolder, "_rename_over_published", None),
}


def die_after(moment, request):
    owner, name, concerns = MOMENTS[moment]
    original = getattr(owner, name)

    def fatal(first, *arguments):
        result = original(first, *arguments)
        if concerns is None or concerns(first):
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(owner, name, fatal)
    publish(request)


def run_out_of_space(room, request):
    """Writes beyond `room` bytes of any file fail, as they do on a full disk."""
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try:
        publish(request)
    except BaseException as error:
        if "The disk is full" in explain(error)[0]:
            sys.exit(EXPLAINED)
        raise
