"""Threads.

Compiled loops release the GIL and run on a plain thread pool. Unlike numba's own parallel loops
this compiles quickly, is safe inside other thread pools, and keeps the order of every sum, so the
number of threads never changes a result. ``NUMBA_NUM_THREADS`` limits the pool.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

from gistools._core.compiling import compiled as compiled

Item = TypeVar("Item")
Shared = TypeVar("Shared")
Result = TypeVar("Result")


def cores() -> int:
    """How many we may use, counted as numba does."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(int(limit) if limit.isdecimal() else own or 1, 1)


def threaded(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map in order, with few results waiting at any time, so that memory stays bounded."""
    if isinstance(items, list) and len(items) < 2:
        yield from map(function, items)
        return
    workers = cores()
    with ThreadPoolExecutor(workers) as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(copy_context().run, function, item))
            if len(waiting) > 2 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def as_finished(jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    """Run jobs of unequal length, and give each result as soon as there is one.

    There are more threads than cores, so that some work on while a library holds the GIL.
    """
    pool = ThreadPoolExecutor(min(3 * cores() - 2, cores() + 2))
    try:
        for job in as_completed([pool.submit(copy_context().run, job) for job in jobs]):
            yield job.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _on_threads(work: Callable[[Any, Any], Any], shared: Any, jobs: Iterable[Any]) -> Iterator[Any]:
    return threaded(partial(work, shared), jobs)


# A run on a cluster puts its own map here.
tile_map: ContextVar[Callable[..., Iterator[Any]]] = ContextVar("tile_map", default=_on_threads)


def spread(
    work: Callable[[Shared, Item], Result], shared: Shared, tiles: Iterable[Item]
) -> Iterator[Result]:
    """``work(shared, tile)`` for each tile, in order: on threads, or on the run's cluster."""
    return tile_map.get()(work, shared, tiles)
