"""The raw schema: the data folder's files as rows, each with its file and line."""

import hashlib
import time
from functools import partial
from pathlib import Path

import pandas as pd
from pydantic import Field

from hazardline.assets.engine import Options, Run, step
from hazardline.assets.engine.context import Context
from hazardline.sources.errors import InputError
from hazardline.sources.folder import Listing, find_files
from hazardline.sources.reader import InputFile, read_file
from hazardline.sources.settings import ReadSettings, Source
from hazardline.warehouse.tables import meta, raw

_QUIET_SECONDS = 1.0
_PATIENCE_SECONDS = 30.0


class InputSettings(Options):
    """The settings that decide how the data folder is read."""

    read: ReadSettings = ReadSettings()
    source: tuple[Source, ...] = Field((), description="Vendor files, each mapped onto a canonical input.")


def _settings(context: Context) -> InputSettings:
    assert isinstance(context.settings, InputSettings)
    return context.settings


def _still_being_written(file: InputFile) -> InputError:
    return InputError(f"{file.name} is still being written. Run again when it is complete.")


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _settled_hash(file: InputFile) -> str:
    """The file's SHA-256, once nothing has written to it for a moment."""
    give_up = time.monotonic() + _PATIENCE_SECONDS
    try:
        while 0 <= (age := time.time() - file.path.stat().st_mtime) < _QUIET_SECONDS:
            if time.monotonic() > give_up:
                raise _still_being_written(file)
            time.sleep(_QUIET_SECONDS - age)
        with file.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}.") from error


def _listing(context: Context) -> Listing:
    listing = find_files(context.data_folder, _settings(context).source)
    if not listing.files:
        passed_over = "".join(f"\n  {name}: {reason}" for name, reason in listing.ignored)
        raise InputError(
            f"{context.data_folder} holds no input, such as cds_quotes.csv or default_rates.csv. "
            f"`hazardline init` writes templates.{passed_over}"
        )
    return listing


def _folder_state(context: Context) -> object:
    listing, settings = _listing(context), _settings(context)
    hashes = [(file.dataset, file.name, _settled_hash(file)) for file in listing.files]
    return hashes, listing.ignored, settings.read, settings.source, context.as_of


@step(reads=(), writes=(*raw.INPUTS.values(), meta.FILES), watches=_folder_state)
def files(run: Run) -> None:
    context = run.context
    listing = _listing(context)
    for name, reason in listing.ignored:
        run.skip(meta.FILES, None, f"{name}: {reason}")
    for precedence, file in enumerate(listing.files):
        context.progress(file.name)
        sha256, stamp, row_count = _settled_hash(file), _stamp(file.path), 0
        # What is left out unasked makes a check warn; what a source entry leaves out is only recorded.
        unasked, on_purpose = (
            partial(run.skip, table, None) for table in (meta.FILES, raw.INPUTS[file.dataset])
        )
        for rows in read_file(file, _settings(context).read, unasked, on_purpose):
            if context.as_of and file.dataset in raw.OBSERVED:
                rows = rows[~(rows["date"].astype("datetime64[s]") > pd.Timestamp(context.as_of))]
            run.write(raw.INPUTS[file.dataset], rows)
            row_count += len(rows)
        if _stamp(file.path) != stamp:
            raise _still_being_written(file)
        described = {"dataset": file.dataset, "file": file.name, "precedence": precedence, "sha256": sha256}
        run.write(meta.FILES, described | {"size_bytes": stamp[0], "row_count": row_count})
