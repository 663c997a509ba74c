"""What all the steps of one run share."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pydantic import BaseModel

from hazardline.warehouse.store import Store


@dataclass
class Context:
    run_id: str
    store: Store
    settings: BaseModel
    data_folder: Path
    cache_folder: Path
    code_version: str
    executor: Executor
    workers: int
    as_of: date | None = None
    progress: Callable[[str], None] = lambda message: None
