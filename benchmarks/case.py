"""What a kernel benchmark consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Case:
    """One piece of work, done by us and by a peer on the same input.

    `agree` takes our answer and the peer's, and raises AssertionError unless they are the same. Where equal
    work means equal precision, `peer_scale` takes both answers and returns the factor on the peer's time
    that gets it there.
    """

    work: str
    peer_name: str
    target_ratio: float
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    agree: Callable[[Any, Any], None]
    peer_scale: Callable[[Any, Any], float] | None = None
