"""The arguments that the network jobs share."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable

from dgl.errors import InputError
from dgl.places import Place
from dgl.routing.query import Query
from dgl.routing.stops import as_locations
from dgl.values import show
from dgl.views import StoredView


def locations_for(query: Query, given: object, what: str, main: bool = True) -> list[Hashable]:
    """As `as_locations`, for a query that has arrays."""
    assert isinstance(query.view, StoredView)
    return as_locations(given, what, query.view, query.graph.metric.edge_costs, main)


def name_location(given: Hashable) -> str:
    """A node or a place, as an error message names it."""
    return show(given) if isinstance(given, Place) else f"node {show(given)}"


def stop_label(stop: Hashable, index: int) -> Hashable:
    """What a result calls a stop: a node by its id, and a place by its name or else its index."""
    if not isinstance(stop, Place):
        return stop
    return index if stop.name is None else stop.name


class Deadline:
    """A `time_limit`, which is checked at once but runs only from `start()`."""

    def __init__(self, seconds: object) -> None:
        if not (seconds is None or (isinstance(seconds, int | float) and seconds >= 0)):
            raise InputError(f"time_limit must be seconds, or None, not {show(seconds)}")
        self._seconds = self._end = math.inf if seconds is None else seconds

    def start(self) -> Deadline:
        self._end = time.monotonic() + self._seconds
        return self

    def has_passed(self) -> bool:
        return time.monotonic() >= self._end
