"""`progress=`: telling the caller, or the terminal, how far a long job has come."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

from dgl.errors import InputError
from dgl.values import show

Report: TypeAlias = Callable[[int, int], object]  # is given how much is done, and the total
Progress: TypeAlias = Report | bool | None

QUIET_SECONDS = 0.3  # a job that ends sooner draws no bar
_current_report: ContextVar[Report | None] = ContextVar("watcher", default=None)


@contextmanager
def reporting(progress: Progress, label: str) -> Iterator[Report]:
    """The function to report to. True stands for a bar on standard error, if that is a terminal."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool):
        raise InputError(f"progress must be True or a function of two counts, not {show(progress)}")
    elif progress and sys.stderr is not None and sys.stderr.isatty():
        with ExitStack() as stack:
            yield _ProgressBar(stack, label).report
    else:
        yield lambda done, total: None


@contextmanager
def watching(progress: Progress, label: str) -> Iterator[None]:
    """Let `advance` report to `progress`, so that readers and writers need not pass it down."""
    with reporting(progress, label) as report:
        token = _current_report.set(report)
        try:
            yield
        finally:
            _current_report.reset(token)


def advance(done: int, total: int) -> None:
    """Report to the enclosing `watching`, if there is one. A total of 0 means unknown."""
    report = _current_report.get()
    if report is not None:
        report(done, total)


class _ProgressBar:
    """A bar on standard error, which appears once the job has run for `QUIET_SECONDS`."""

    def __init__(self, stack: ExitStack, label: str) -> None:
        self._stack, self._label = stack, label
        self._show_at = time.monotonic() + QUIET_SECONDS
        self._bar: Any = None

    def report(self, done: int, total: int) -> None:
        if self._bar is None and done != total and time.monotonic() >= self._show_at:
            import click

            bar: Any = click.progressbar(length=1, label=self._label, file=sys.stderr)
            self._bar = self._stack.enter_context(bar)
        if self._bar is not None:  # a job may have stages, each with its own total
            self._bar.length = total or None
            self._bar.show_pos = not total  # without a total, show the count
            self._bar.pos = done
            self._bar.finished = done == total
            self._bar.render_progress()
