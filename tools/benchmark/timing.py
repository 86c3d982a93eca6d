"""Timing, comparing and reporting, for all of the benchmark's jobs."""

from __future__ import annotations

import gc
import multiprocessing
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The median time in seconds, and the last result."""
    times, result = [], None
    for _ in range(repeats):
        del result
        gc.collect()
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def in_turns(*works: Callable[[], Any], repeats: int = 5) -> list[tuple[float, Any]]:
    """As `timed`, for each. They take turns, so that a busy spell hits them alike."""
    times: list[list[float]] = [[] for _ in works]
    results: list[Any] = [None] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            results[index] = None  # or each run would have to fault in fresh memory
            seconds, results[index] = timed(work, 1)
            times[index].append(seconds)
    return list(zip(map(statistics.median, times), results, strict=True))


def memory(field: str = "VmRSS") -> float:
    """This process's resident megabytes, or with "VmHWM" their peak."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition(field + ":")[2].split()[0]) * 1024 / 1e6


def apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """The result of a call in a fresh process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def run_apart(line: list[Any]) -> None:
    """Run a command away from the clone, whose own dgl may not be built."""
    subprocess.run(line, check=True, capture_output=True, cwd=tempfile.gettempdir())


def bound(work: str, value: float, most: float, unit: str) -> str:
    verdict = "met" if value <= most else "MISSED"
    return f"| {work} | {value:.3g}{unit} | | | | at most {most:g}{unit}: {verdict} |"


def within(
    work: str, ours: float, beside: str, theirs: float, most: float, unit: str = "ms"
) -> str:
    """A row whose target is to take at most so many times as long."""
    verdict = f"within {most:g}x: {'met' if ours <= most * theirs else 'MISSED'}"
    figures = f"{figure(ours, unit)} | {beside} | {figure(theirs, unit)}"
    return f"| {work} | {figures} | {ours / theirs:.2f}x the time | {verdict} |"


def figure(value: float, unit: str) -> str:
    scale = {"ms": 1e3, "µs": 1e6}.get(unit, 1)
    return f"{float(f'{value * scale:.3g}'):,g} {unit}"


def agree(peer: str, theirs: Any, ours: Any) -> None:
    if not np.allclose(theirs, ours, rtol=1e-12, atol=0):
        raise SystemExit(f"{peer} and dgl disagree: {theirs} and {ours}")


def row(
    work: str, ours: float, peer: str, theirs: float, target: float = 0, unit: str = "ms"
) -> str:
    a, b = figure(ours, unit), figure(theirs, unit)
    ratio = theirs / ours
    verdict = f"{target:.3g}x: {'met' if ratio >= target else 'MISSED'}" if target else ""
    return f"| {work} | {a} | {peer} | {b} | {ratio:,.1f}x | {verdict} |"
