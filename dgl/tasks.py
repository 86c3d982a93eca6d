"""Running independent tasks side by side. An error or Ctrl-C cancels those that have not begun."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable
from itertools import chain, islice
from typing import Any, TypeVar

from dgl.errors import InputError
from dgl.values import is_integer, show

T = TypeVar("T")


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
