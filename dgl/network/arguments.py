"""The arguments that the network jobs share."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable

import numpy as np

from dgl.errors import InputError
from dgl.flat.building import inputs
from dgl.places import Place
from dgl.routing.query import Query
from dgl.routing.stops import as_stops, snapped
from dgl.values import Array, as_integer, show
from dgl.views import StoredView


def as_locations(
    given: object, what: str, view: StoredView, edge_costs: Array | None
) -> list[Hashable]:
    """One stop or several, as a list of nodes and places. `what` names the argument in an error."""
    is_one = isinstance(given, Place) or inputs.is_scalar(given)
    items = snapped(view, edge_costs, [given] if is_one else as_stops(given, what))
    if not len(items):
        raise InputError(f"{what} is empty")
    locations: list[Hashable] = items.tolist() if isinstance(items, np.ndarray) else items
    return locations


def locations_for(query: Query, given: object, what: str) -> list[Hashable]:
    """As `as_locations`, for a query that has arrays."""
    assert isinstance(query.view, StoredView)
    return as_locations(given, what, query.view, query.graph.metric.edge_costs)


def name_location(given: Hashable) -> str:
    """A node or a place, as an error message names it."""
    return show(given) if isinstance(given, Place) else f"node {show(given)}"


def as_random_seed(seed: object) -> int:
    """Any integer, as the 64 bits that start a kernel's random generator."""
    return as_integer(seed, "seed") % 2**64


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
