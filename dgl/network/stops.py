"""The arguments that the network jobs share."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from dgl.errors import InputError
from dgl.flat import inputs
from dgl.places import Place
from dgl.values import as_integer, show


def listed(given: Any, what: str) -> list[Any]:
    """One node or place, or several."""
    items = [given] if isinstance(given, Place) or inputs.is_scalar(given) else given
    items = inputs.as_sequence(items, what)
    if not len(items):
        raise InputError(f"{what} is empty")
    found: list[Any] = items.tolist() if isinstance(items, np.ndarray) else items
    return found


def named(given: Any) -> str:
    return show(given) if isinstance(given, Place) else f"node {show(given)}"


def as_seed(seed: object) -> int:
    return as_integer(seed, "seed") % 2**64


class Deadline:
    def __init__(self, seconds: object) -> None:
        if not (seconds is None or (isinstance(seconds, int | float) and seconds >= 0)):
            raise InputError(f"time_limit must be seconds, or None, not {show(seconds)}")
        self._seconds = self._end = math.inf if seconds is None else seconds

    def start(self) -> Deadline:
        self._end = time.monotonic() + self._seconds
        return self

    def has_passed(self) -> bool:
        return time.monotonic() >= self._end
