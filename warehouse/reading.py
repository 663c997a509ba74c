"""Opening the published warehouse to read it."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from hazardline.warehouse import migrations
from hazardline.warehouse.database import Connection, connect
from hazardline.warehouse.errors import WarehouseError


@contextmanager
def open_published(path: Path) -> Iterator[Connection]:
    """A read-only connection in the current format. The file itself is never changed."""
    if not path.is_file():
        raise WarehouseError(
            f"There is no warehouse at {path}. `hazardline run DATA` writes one; --out says where it is."
        )
    with ExitStack() as stack:
        connection = None
        with suppress(duckdb.Error):
            connection = stack.enter_context(connect(path, read_only=True))
        # A file that someone holds for writing, or an older one, is read through a private copy.
        if connection is None or migrations.format_version(connection, path) < migrations.FORMAT_VERSION:
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / path.name
            shutil.copyfile(path, copy)
            try:
                with connect(copy) as writable:
                    migrations.migrate(writable, path)
            except duckdb.Error as error:
                raise WarehouseError(
                    f"{path} is damaged. `hazardline restore` or a new run replaces it. ({error})"
                ) from error
            connection = stack.enter_context(connect(copy, read_only=True))
        yield connection
