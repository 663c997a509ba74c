"""Telling a user's mistake or a failing machine from a bug, and saying it in a sentence."""

import errno

import duckdb

from hazardline.sources.errors import InputError
from hazardline.warehouse.errors import WarehouseError, is_disk_full

EXIT_FAULT = 1
EXIT_USAGE = 2


class BlockedError(Exception):
    """A blocking check failed, so nothing was published."""


def explain(error: BaseException) -> tuple[str, int] | None:
    """The message and exit status for a foreseeable error. None for a bug, which deserves its traceback."""
    if isinstance(error, InputError):
        return str(error), EXIT_USAGE
    if isinstance(error, BlockedError | WarehouseError):
        return str(error), EXIT_FAULT
    # Dagster turns Ctrl-C into an error of its own.
    if isinstance(error, KeyboardInterrupt) or type(error).__name__ == "DagsterExecutionInterruptedError":
        return (
            "Interrupted. The published warehouse is whole, and the next run resumes from here.",
            EXIT_FAULT,
        )
    if isinstance(error, OSError | duckdb.Error) and is_disk_full(error):
        return (
            f"The disk is full. Free some space and run again; the published warehouse is whole. ({error})",
            EXIT_FAULT,
        )
    if isinstance(error, OSError) and error.filename:
        misuse = error.errno in (
            errno.EACCES,
            errno.ENOENT,
            errno.ENOTDIR,
            errno.EEXIST,
            errno.EISDIR,
            errno.EROFS,
        )
        return f"{error.filename}: {error.strerror}.", EXIT_USAGE if misuse else EXIT_FAULT
    if isinstance(error, duckdb.IOException | duckdb.OutOfMemoryException):
        return f"The database could not go on: {error}", EXIT_FAULT
    return None
