"""The options that a message advises, as the caller would write them.

A reader does not know whether it serves `dgl.load`, `dgl convert` or a command's table of stops.
Each of those says here which options it has, and how it spells them.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

# Given an option and a value, or None for any value. Returns None if there is no such option.
Speller = Callable[[str, object], str | None]


def as_keyword(option: str, value: object) -> str:
    """As a Python call spells it: `cost=`, `cost="minutes"` or `header=False`."""
    if isinstance(value, str):
        return f"{option}={json.dumps(value, ensure_ascii=False)}"
    return f"{option}={'' if value is None else value}"


class _Caller(NamedTuple):
    """Who will read the messages."""

    spell: Speller = as_keyword
    options: Collection[str] | None = None  # those of the format; None if that is not known
    overrides_costs: bool = False  # it will not search by the costs that the reader chooses


_PYTHON_CALLER = _Caller()
_caller: ContextVar[_Caller] = ContextVar("caller", default=_PYTHON_CALLER)


@contextmanager
def calling(**traits: Any) -> Iterator[None]:
    """Within the block, the caller has these `spell`, `options` or `overrides_costs`."""
    token = _caller.set(_caller.get()._replace(**traits))
    try:
        yield
    finally:
        _caller.reset(token)


def costs_matter() -> bool:
    """Whether the choice of the cost column is worth a question or a warning."""
    return not _caller.get().overrides_costs


def spelt(option: str, value: object = None) -> str | None:
    """The option as the caller writes it, whether or not the format at hand takes it."""
    return _caller.get().spell(option, value)


def remedy(template: str, option: str, value: object = None) -> str:
    """The template with the option in place of "{}", or nothing if the caller lacks the option."""
    options = _caller.get().options
    words = spelt(option, value) if options is None or option in options else None
    return "" if words is None else template.replace("{}", words)
