"""Running independent tasks side by side. An error or Ctrl-C cancels those that have not begun."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack
from itertools import chain, islice
from typing import Any, TypeVar

from dgl.errors import InputError
from dgl.values import is_integer, show

T = TypeVar("T")

_STINTS = 64  # into which items are divided at first, so that the workers end at about one time
_MOST_ITEMS = 4096


def worker_count(workers: object) -> int:
    """How many threads `workers=` asks for. None asks for the cores that this process may use."""
    if workers is None:
        allowed = getattr(os, "sched_getaffinity", None)
        return len(allowed(0)) if allowed else os.cpu_count() or 1
    if not is_integer(workers) or workers < 1:
        raise InputError(f"workers must be 1 or more, or None for all cores, not {show(workers)}")
    return int(workers)


def on_threads(tasks: Iterable[Callable[[], T]], workers: int) -> Generator[T]:
    """The results, in no order. A lone task, or a lone worker, needs no thread."""
    tasks = iter(tasks)
    start = list(islice(tasks, 2))
    if workers == 1 or len(start) < 2:
        yield from (task() for task in chain(start, tasks))
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(workers, "dgl") as pool:
        results = on_executor(chain(start, tasks), pool, 4 * workers)
        try:
            yield from (result for _, result in results)
        finally:
            results.close()


def in_stints(
    work: Callable[[range], tuple[int, T]], count: int, least_size: int, workers: int
) -> Generator[tuple[range, T]]:
    """The results for `count` items, in order, each with the items that it is for.

    `work` does as many of the items that it is given as fit in a moment, one at least, and returns
    their number and its result. So Ctrl-C never waits long, however costly the items are. They are
    grouped alike for any number of workers, and so sums of floats round alike.
    """
    waiting = deque(_parts(range(count), min(max(count // _STINTS, least_size), _MOST_ITEMS)))
    started: dict[range, Any] = {}
    with ExitStack() as stack:
        pool = None
        if workers > 1 and len(waiting) > 1:
            from concurrent.futures import ThreadPoolExecutor

            pool = ThreadPoolExecutor(workers, "dgl")
            stack.callback(pool.shutdown, cancel_futures=True)
        while waiting:
            for part in islice(waiting, 3 * workers):
                if pool is not None and part not in started:
                    started[part] = pool.submit(work, part)
            part = waiting.popleft()
            done, result = work(part) if pool is None else started.pop(part).result()
            waiting.extendleft(reversed(_parts(part[done:], done)))
            yield part[:done], result


def _parts(items: range, size: int) -> list[range]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def on_executor(
    tasks: Iterable[Callable[[], T]], executor: Any, window: int
) -> Generator[tuple[int, T]]:
    """Each task's number and result, as they end. At most `window` are under way at once."""
    from concurrent.futures import FIRST_COMPLETED, wait

    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {show(executor)}")
    numbered, running = enumerate(tasks), dict[Any, int]()
    try:
        while True:
            for number, task in islice(numbered, window - len(running)):
                running[executor.submit(task)] = number
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
