import threading

import pytest

from hazardline.models.spare_threads import shared_map, sharing_pool

PATIENCE = 60


def test_an_idle_thread_takes_a_share():
    meeting = threading.Barrier(2, timeout=PATIENCE)

    def meet(item):
        meeting.wait()
        return item, threading.get_ident()

    with sharing_pool(2) as pool:
        items, threads = zip(*pool.submit(shared_map, meet, "ab").result(PATIENCE), strict=True)
    assert items == ("a", "b")
    assert len(set(threads)) == 2


@pytest.mark.parametrize("workers", [1, 3])
def test_in_a_busy_pool_each_piece_is_done_once_by_the_pools_own_threads(workers):
    calls = []

    def square(item):
        calls.append((item, threading.get_ident()))
        return item**2

    with sharing_pool(workers) as pool:
        tasks = [pool.submit(shared_map, square, range(start, start + 10)) for start in range(0, 200, 10)]
        results = [each for task in tasks for each in task.result(PATIENCE)]
    assert results == [item**2 for item in range(200)]
    assert sorted(item for item, _ in calls) == list(range(200))
    assert len({thread for _, thread in calls}) <= workers


def test_the_error_of_a_piece_reaches_the_caller():
    with sharing_pool(2) as pool, pytest.raises(ZeroDivisionError):
        pool.submit(shared_map, lambda item: 1 / item, [0, 1, 2]).result(PATIENCE)
