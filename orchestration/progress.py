"""Progress on standard error: a live line on a terminal, and plain lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

_SECONDS_BETWEEN_LINES = 10


class Progress:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)

    def say(self, message: str) -> None:
        self._console.print(message)

    @contextmanager
    def working_on(self, name: str) -> Iterator[Callable[[str], None]]:
        """Yields the function that reports how far the work has come."""
        if self._console.is_terminal:
            with self._console.status(Text(name)) as status:
                yield lambda detail: status.update(Text(f"{name}: {detail}"))
            return
        last = time.monotonic()

        def now_and_then(detail: str) -> None:
            nonlocal last
            if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                self.say(f"  {name}: {detail}")

        yield now_and_then
