"""Accessibility: the weights of the facilities near each origin, which may decay with cost."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable
from contextlib import closing, suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import InputError
from dgl.flat.building import inputs
from dgl.graph import GraphLike
from dgl.network.access.trips import Trips
from dgl.progress import Progress, reporting
from dgl.routing.api import as_limit
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.query import Query
from dgl.spatial.points import is_layer
from dgl.values import Array, Cost, ItemNamer, show
from dgl.views import array_view_of

Decay: TypeAlias = Callable[[Any], Any]  # from a cost to a factor, or from an array to an array

# As functions of the cost's share of the limit. They are those of pandana.
DECAYS: dict[str, Decay | None] = {
    "flat": None,
    "linear": lambda share: 1 - share,
    "exponential": lambda share: np.exp(-share),
}


def accessibility(
    graph: GraphLike,
    origins: Iterable[Hashable] | None,
    facilities: Iterable[Hashable] | None,
    limit: Cost | None,
    weights: str | ArrayLike | None = None,
    decay: str | Decay | None = None,
    *,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> Array:
    """For each origin, the sum of the weights of the facilities up to the cost `limit` from it.

    `weights` has a number for each facility, by default 1, or names a column of their frame or of
    the graph's nodes. `decay` multiplies each: "flat" by 1, "linear" by 1 - cost / limit,
    "exponential" by exp(-cost / limit), and a function by what it makes of the cost. It is given
    many costs at once if it takes an array. The rest is as in `nearest`.

    >>> import dgl
    >>> row = dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 6], version=3)
    >>> accessibility(row, None, [1, 3], 8, weights=[10, 100], decay="linear")
    array([ 10.,  30., 100.])
    """
    bound = as_limit(limit)
    factors = _as_decay(decay, bound)
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    trips = Trips(query, origins, facilities, bound, reverse, workers)
    amounts = _weights(graph, facilities, trips, weights)
    origin_nodes, facility_nodes = trips.origin_nodes, trips.facility_nodes
    which = np.arange(len(origin_nodes))
    if not trips.needs_routes:  # stops at one node need only one search
        origin_nodes, which = np.unique(origin_nodes, return_inverse=True)
        facility_nodes, groups = np.unique(facility_nodes, return_inverse=True)
        amounts = np.bincount(groups, amounts)
    sums, from_origins = np.zeros(len(origin_nodes)), len(origin_nodes) <= len(facility_nodes)
    with (
        reporting(progress, "Searching") as report,
        closing(trips.pairs(origin_nodes, facility_nodes, from_origins, report)) as batches,
    ):
        for pairs in batches:
            if len(pairs.costs):
                shares = amounts.take(pairs.destinations)
                shares = shares if factors is None else shares * factors(pairs.costs)
                np.add.at(sums, pairs.origins, shares)
    by_origin: Array = sums[which]
    return by_origin


def _as_decay(decay: object, limit: Cost) -> Decay | None:
    """A function from an array of costs to their factors. None is 1 for all."""
    if callable(decay):
        return lambda costs: _factors_from(decay, costs)
    if decay is not None and not (isinstance(decay, str) and decay in DECAYS):
        raise InputError(
            f"decay is {', '.join(map(repr, DECAYS))} or a function, not {show(decay)}"
        )
    of_share = DECAYS[decay or "flat"]
    if of_share is None:
        return None
    if limit == np.inf:
        raise InputError(f"{decay} decay goes by the share of the limit, so it needs one")
    return lambda costs: of_share(costs / (limit or 1))


def _factors_from(decay: Decay, costs: Array) -> Array:
    """A function of one number, as with `if` or `math.exp`, is called for each cost in turn."""
    factors = None
    if len(costs) > 1:
        with suppress(TypeError, ValueError):
            factors = decay(costs.copy())
    if np.shape(factors) != costs.shape:  # type: ignore[arg-type]
        factors = [_factor_from(decay, cost) for cost in costs.tolist()]
    numbers = np.asarray(factors)
    if numbers.dtype.kind not in "biuf" or numbers.shape != costs.shape:
        raise InputError(f"decay must return a number for a cost, not {show(numbers[0])}")
    for index in np.flatnonzero(~np.isfinite(numbers))[:1].tolist():
        raise InputError(f"decay gives {numbers[index]} for the cost {costs[index]}")
    return numbers


def _factor_from(decay: Decay, cost: float) -> Any:
    """As a NumPy float, it also suits a function that uses an array's methods."""
    return decay(np.float64(cost))


def _weights(graph: GraphLike, facilities: Any, trips: Trips, given: Any) -> Array:
    """A float for each facility."""
    count = len(trips.facility_nodes)
    if given is None:
        return np.ones(count)
    name_of: ItemNamer = inputs.row_of("weights")
    if isinstance(given, str):
        given = _column(graph, facilities, trips, given)
    elif hasattr(given, "iloc") and len(given) == count:
        given = _aligned(given, facilities, graph)
    elif inputs.is_scalar(given):
        given = [given] * count
    items = inputs.as_sequence(given, "weights", count)
    values = (
        items.tolist()
        if isinstance(items, np.ndarray) and items.dtype.kind not in "biuf"
        else items
    )
    if isinstance(values, list):
        for index, value in enumerate(values):
            if not isinstance(value, int | float | np.integer | np.floating | np.bool_):
                raise InputError(f"{name_of(index)} is no number, but {show(value)}")
    weights = np.asarray(values, float)
    for index in np.flatnonzero(~np.isfinite(weights))[:1].tolist():
        raise InputError(
            f"{name_of(index)} is {weights[index]}; a weight that is not to count is 0"
        )
    return weights


def _column(graph: GraphLike, facilities: Any, trips: Trips, name: str) -> Any:
    """A column of the facilities' frame, or else of the nodes that they are."""
    if is_layer(facilities):
        columns = list(getattr(facilities, "columns", ()))
        if name not in columns:
            raise InputError(f"the facilities have no column {show(name)}, only {show(columns)}")
        return facilities[name]
    if trips.facilities.places:
        raise InputError(f"places have no column {show(name)}; give the weights as a list")
    column = array_view_of(graph, node_costs=name).storage.node_attributes.column(name)
    values = column.take(trips.facilities.positions).array(False)
    return np.ma.filled(values, 0) if column.kind.kind in "biuf" else values


def _aligned(series: Any, facilities: Any, graph: GraphLike) -> Any:
    """A Series in the facilities' order, if its index has their labels, or else their node ids."""
    index = series.index
    if hasattr(facilities, "iloc"):
        labels = facilities.index
    elif facilities is None:
        labels = array_view_of(graph).all_node_ids()
    elif index.tolist() != list(range(len(index))) and isinstance(facilities, Collection):
        labels = list(facilities)
    else:
        return series
    place_of = {label: place for place, label in enumerate(index)}
    places = [place_of.get(label) for label in labels]
    return series.iloc[places] if len(set(places) - {None}) == len(index) else series
