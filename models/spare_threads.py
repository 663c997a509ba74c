"""Lets a long fit hand independent pieces of its work to the idle threads of the pool that it runs on."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_this_thread = threading.local()


def sharing_pool(workers: int) -> ThreadPoolExecutor:
    """A pool whose tasks can call on one another's threads through `shared_map`."""
    pool: ThreadPoolExecutor = ThreadPoolExecutor(
        workers, "hazardline", initializer=lambda: setattr(_this_thread, "pool", pool)
    )
    return pool


def shared_map(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """The results in order. Outside a sharing pool, the caller does all the work.

    The caller takes back every piece that no thread has begun, so it never waits for a busy pool.
    """
    pool: ThreadPoolExecutor | None = getattr(_this_thread, "pool", None)
    if pool is None:
        return [function(item) for item in items]
    offers = [pool.submit(function, item) for item in items]
    own = {at: function(items[at]) for at in reversed(range(len(items))) if offers[at].cancel()}
    return [own[at] if at in own else offer.result() for at, offer in enumerate(offers)]
