"""How a reader tells of what it left out or assumed."""

from collections.abc import Callable

Note = Callable[[str], None]
"""Receives a sentence that starts with the file's name."""


def discard(sentence: str) -> None:
    """For a file that is only glanced at, or is read a second time."""
