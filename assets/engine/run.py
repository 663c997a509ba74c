"""What a step sees while it runs: its tables, its settings, and a map over entities."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hazardline.assets.engine.cache import TaskCache
from hazardline.assets.engine.context import Context
from hazardline.assets.engine.digest import digest
from hazardline.assets.engine.output import Output
from hazardline.assets.engine.settings import Section
from hazardline.models import ModelError
from hazardline.warehouse.catalog import table_names_in
from hazardline.warehouse.rows import Rows
from hazardline.warehouse.schema import Table
from hazardline.warehouse.tables.meta import SKIPPED

MODEL_FAILED = "the model failed"

_BUFFERED_ROWS = 250_000
_TASKS_AHEAD_PER_WORKER = 3

_Section = TypeVar("_Section", bound=Section)


def _attempt(
    task: Callable[..., Output], entity: str, arguments: tuple[Any, ...], shared: dict[str, Any]
) -> Output | str:
    """A numerical failure costs only its entity. Any other exception is a bug, and fails the run."""
    try:
        return task(entity, *arguments, **shared)
    except (ModelError, ArithmeticError, np.linalg.LinAlgError) as error:
        return f"{MODEL_FAILED}: {error}"


class Run:
    """The step's tables start empty. What it writes can be read back at once."""

    def __init__(
        self,
        context: Context,
        name: str,
        reads: tuple[Table, ...],
        writes: tuple[Table, ...],
        settings: tuple[type[Section], ...],
    ) -> None:
        self.context = context
        self.tasks_computed = 0
        self.tasks_reused = 0
        self._readable = {table.name for table in (*reads, *writes)}
        self._main_table = writes[0]
        self._writable = {table.name: table for table in (*writes, SKIPPED)}
        self._sections = settings
        self._cache = TaskCache(context.cache_folder / name)
        self._buffer = Output()
        self._buffered_rows = 0

    def settings(self, section: type[_Section]) -> _Section:
        if section not in self._sections:
            raise KeyError(f"the step does not declare the settings {section.__name__}")
        chosen: _Section = getattr(self.context.settings, section.section)
        return chosen

    def query(self, sql: str, parameters: Sequence[object] = ()) -> pd.DataFrame:
        """Any query on the declared tables. Give it an ORDER BY, or the results will not repeat."""
        self._before_reading(table_names_in(sql))
        return self.context.store.query(sql, parameters)

    def read(
        self,
        table: Table,
        where: str = "true",
        parameters: Sequence[object] = (),
        columns: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Rows in key order."""
        self._before_reading({table.name, *table_names_in(where)})
        return self.context.store.read(table, where, parameters, columns)

    def groups(
        self,
        table: Table,
        by: str = "entity",
        where: str = "true",
        parameters: Sequence[object] = (),
        columns: Sequence[str] = (),
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each entity with its rows in key order, in bounded memory."""
        self._before_reading({table.name, *table_names_in(where)})
        return self.context.store.groups(table, by, where, parameters, columns)

    def is_empty(self, table: Table) -> bool:
        return self.query(f"SELECT 1 FROM {table.name} LIMIT 1").empty

    def write(self, table: Table, rows: Rows) -> None:
        self.collect(Output().add(table, rows))

    def insert(self, table: Table, sql: str, parameters: Sequence[object] = ()) -> None:
        """Write the rows of a query, by column name, without bringing them into memory."""
        self._before_reading(table_names_in(sql))
        self.context.store.execute(f"INSERT INTO {self._writable[table.name].name} BY NAME {sql}", parameters)

    def skip(self, table: Table, entity: str | None, reason: str, row_count: int | None = None) -> None:
        self.collect(Output().skip(table, entity, reason, row_count))

    def collect(self, output: Output) -> None:
        self._buffer.extend(output)
        self._buffered_rows += sum(len(part) for parts in output.parts.values() for part in parts)
        if self._buffered_rows >= _BUFFERED_ROWS:
            self._flush()

    def map(self, task: Callable[..., Output], items: Iterable[tuple[Any, ...]], /, **shared: Any) -> None:
        """Call `task(entity, *arguments, **shared)` for each `(entity, *arguments)`, and write the outputs.

        Tasks run on threads or on a cluster, so `task` is a module-level function of plain data that it leaves
        alone. One whose arguments and code are unchanged is not run again. `items` is consumed lazily.
        """
        common = digest(self.context.code_version, task.__module__, task.__qualname__, shared)
        pending: deque[tuple[str, str, Future[Output | str] | Output]] = deque()
        for entity, *arguments in items:
            key = digest(common, entity, arguments)
            known = self._cache.get(key)
            work = known or self.context.executor.submit(_attempt, task, entity, tuple(arguments), shared)
            pending.append((entity, key, work))
            if len(pending) > _TASKS_AHEAD_PER_WORKER * self.context.workers:
                self._settle(*pending.popleft())
        while pending:
            self._settle(*pending.popleft())

    def finish(self) -> None:
        self._flush()
        self._cache.prune()

    def _settle(self, entity: str, key: str, work: Future[Output | str] | Output) -> None:
        if isinstance(work, Output):
            self.tasks_reused += 1
            self.collect(work)
            return
        result = work.result()
        self.tasks_computed += 1
        self.context.progress(f"{entity}, task {self.tasks_computed + self.tasks_reused}")
        if isinstance(result, str):
            self.skip(self._main_table, entity, result)
        else:
            self._cache.put(key, result)
            self.collect(result)

    def _before_reading(self, names: set[str]) -> None:
        # An undeclared input would escape both the lineage and the test for staleness.
        if undeclared := names - self._readable:
            raise KeyError(f"the step does not declare that it reads {', '.join(sorted(undeclared))}")
        if names & self._buffer.parts.keys():
            self._flush()

    def _flush(self) -> None:
        for name, rows in self._buffer.tables().items():
            self.context.store.append(self._writable[name], rows)
        self._buffer, self._buffered_rows = Output(), 0
