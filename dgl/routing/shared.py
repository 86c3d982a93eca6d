"""The routers that all calls on a graph share: for its own costs, and for its indexed columns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dgl.flat.columns import Column
from dgl.flat.contents import Contents, Derived
from dgl.flat.costs import Costs
from dgl.flat.graph import FlatGraph
from dgl.routing.engines import choose_engine
from dgl.routing.metric import Metric
from dgl.routing.query_graph import ArrayGraph
from dgl.routing.router import Router
from dgl.routing.turn_graph import TurnGraph
from dgl.views import ArrayView


def shared_router(derived: Derived) -> Router:
    """The router for a graph's own costs. It is cached, and serves all calls in both states."""
    return _router(Metric(_bare_view(derived)), derived)


def _bare_view(derived: Derived) -> ArrayView:
    """The graph without its attributes, and with a cache of its own."""
    return ArrayView(FlatGraph(Contents(derived.topology, derived.costs)))


def _router(metric: Metric, derived: Derived) -> Router:
    graph = ArrayGraph(metric, derived.get(TurnGraph))
    return Router(graph, choose_engine(graph, "route"))


class _Latest(NamedTuple):
    """The router for a column's values, and the frozen column in which they were last seen."""

    column: Column
    router: Router


def _latest_by_name(derived: Derived) -> dict[str, _Latest]:
    return {}


def column_router(view: ArrayView, name: str) -> Router | None:
    """The router for `costs=name`, if that column is indexed.

    The column may have been edited since. So its values are compared with those that were last
    used, unless it is the very same frozen column, and the index is customized for any changes.
    """
    derived = view.storage.derived()
    index = derived.costs.index
    if (
        index is None
        or name not in index.columns
        or name not in view.storage.edge_attributes.names()
    ):
        return None
    known, column = derived.get(_latest_by_name), view.storage.edge_attributes.column(name)
    latest = known.get(name)
    if latest is not None and latest.column is column:
        return latest.router
    by_row = view.storage.costs_in(name, column)
    old = None if latest is None else latest.router.graph.metric
    if (
        latest
        and old
        and old.edge_costs is not None
        and old.edge_costs.dtype == by_row.dtype
        and np.array_equal(old.edge_costs, by_row)
    ):
        router = latest.router
    else:
        costs = Costs.pack(by_row, derived.topology)
        if costs.negative_count:
            return None
        nearest = old.indexed_costs if old and old.indexed_costs else index.columns[name]
        indexed = nearest.changed_to(costs.values, index.structure)
        router = _router(Metric(_bare_view(derived), None, by_row.copy(), None, indexed), derived)
    known[name] = _Latest(column, router)
    return router
