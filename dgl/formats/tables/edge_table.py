"""A table of edges, and perhaps one of nodes, as a graph."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import FormatError, warn_of_loss
from dgl.flat import arrays
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.inputs import exact_floats
from dgl.flat.strings import Strings
from dgl.formats.tables.table import (
    BACK_COSTS,
    COSTS,
    NODE_IDS,
    SOURCES,
    TARGETS,
    Table,
    has_repeats,
    matches,
)
from dgl.values import Array, as_version

OWN_COLUMNS = ("id", "source", "target", "cost")  # how the tables that we write begin
PRICES = ("cost", *BACK_COSTS[0])  # columns that are costs and nothing else
OpenTable = Callable[[], AbstractContextManager[Table]]


class Options(NamedTuple):
    """docs/tables.md gives the meaning and the default of each."""

    source: str | None = None
    target: str | None = None
    cost: str | None = None
    back_cost: str | bool | None = None
    id: str | None = None
    directed: str | None = None
    node_id: str | None = None
    text_ids: bool = False
    version: int | None = None


@dataclass
class Edges:
    """An edge list, as `arrays.build` takes it."""

    sources: Any
    targets: Any
    costs: Array
    ids: Array | None = None
    one_way: Array | None = None
    attrs: dict[str, Column] | None = None

    def both_ways(self, back_costs: Array, there: Array, back: Array) -> Array:
        """Turn into one-way edges: those that `there` marks, and the opposites of those that `back`
        does. An opposite's id is the edge's, negated. Return the row that each came from.
        """
        count = len(self.costs)
        rows = np.concatenate([np.flatnonzero(there), np.flatnonzero(back)])
        ids = np.arange(1, count + 1) if self.ids is None else self.ids.astype(np.int64)
        if count and ids.min() < 1:  # then no id is free to be negated
            self.attrs = {**(self.attrs or {}), "id": Column.from_array(ids)}
            ids = np.arange(1, count + 1)
        turned = np.arange(len(rows)) >= np.count_nonzero(there)
        text = isinstance(self.sources, Strings)
        ends = (
            self.sources.joined(self.targets)
            if text
            else np.concatenate([self.sources, self.targets])
        )
        self.sources, self.targets = (ends.take(rows + count * way) for way in (turned, ~turned))
        parts = [self.costs[there], back_costs[back]]
        if parts[0].dtype.kind != parts[1].dtype.kind:
            parts = [exact_floats(part) for part in parts]
        self.costs = np.concatenate(parts)
        self.ids, self.one_way = np.where(turned, -ids[rows], ids[rows]), np.ones(len(rows), bool)
        self.attrs = {name: column.take(rows) for name, column in (self.attrs or {}).items()}
        return rows

    def priced_back(self, back_costs: Array, place: Callable[[int], str]) -> Array:
        """As `both_ways`, where a negative cost closes its direction."""
        there, back = self.costs >= 0, back_costs >= 0
        shut = np.flatnonzero(~(there | back))
        if len(shut):
            first = place(int(shut[0]))
            warn_of_loss(
                [f"{len(shut):,} rows are closed both ways and give no edge, from {first}"]
            )
        return self.both_ways(back_costs, there, back)

    def build(self, version: int | None, nodes: Any, node_attrs: Any = None) -> Contents:
        """Without a version, it is 2 unless an edge is two-way. Below 3, such an edge is a pair."""
        two_way = self.one_way is not None and not self.one_way.all()
        version = 2 + two_way if version is None else as_version(version)
        if self.one_way is not None and two_way and version < 3:
            self.both_ways(self.costs, np.ones(len(self.costs), bool), ~self.one_way)
        return arrays.build(
            self.sources,
            self.targets,
            self.costs,
            version=version,
            ids=self.ids,
            nodes=nodes,
            directed=self.one_way,
            node_attrs=node_attrs,
            edge_attrs=self.attrs,
        )


def announce(**columns: str | None) -> None:
    """Say which columns were used: to the logger `dgl`, from which the command prints them."""
    import logging

    used = ", ".join(f"{option}={name!r}" for option, name in columns.items() if name is not None)
    logging.getLogger("dgl").info("columns: %s", used or "none", extra={"columns": columns})


def build(table: Table, open_nodes: OpenTable | None, options: Options) -> Contents:
    version = None if options.version is None else as_version(options.version)
    if tuple(table.columns)[:4] == OWN_COLUMNS:
        table.defaults = dict(zip(OWN_COLUMNS[1:], OWN_COLUMNS[1:], strict=True))
    ends = [table.require("source", options.source, SOURCES)]
    ends.append(table.require("target", options.target, TARGETS))
    cost = table.find("cost", options.cost, COSTS)
    usual = BACK_COSTS if cost else ()
    back = None if options.back_cost is False else table.find("back_cost", options.back_cost, usual)
    sources, targets = table.node_ids(ends, options.text_ids or None)
    for name in {*ends} - {cost, back, options.id, options.directed}:
        del table.columns[name]
    edges = Edges(
        sources, targets, np.ones(len(sources), int) if cost is None else table.costs(cost)
    )
    id, edges.ids = _edge_ids(table, options.id, version)
    directed, edges.one_way = _directions(table, options.directed, version)
    back_costs = None if back is None else table.costs(back)
    announce(source=ends[0], target=ends[1], cost=cost, back_cost=back, id=id, directed=directed)
    nodes, node_attrs = None, None
    if open_nodes is not None:
        as_text = isinstance(sources, Strings) if len(sources) else options.text_ids or None
        with open_nodes() as listed:
            key = listed.require("node_id", options.node_id, NODE_IDS)
            (nodes,) = listed.node_ids([key], as_text)
            listed.refuse_repeats(key, nodes)
            node_attrs = listed.attributes(without=[key])
    # A column such as "length" says what it is, and stays an attribute beside being the cost.
    spent = matches([cost or "", back or ""], [*PRICES, "column 3"])
    edges.attrs = table.attributes(without=[*ends, id, directed, *spent])
    if back_costs is not None:
        edges.priced_back(back_costs, table.row)
    return edges.build(version, nodes, node_attrs)


def _edge_ids(table: Table, given: str | None, version: int | None) -> tuple[str | None, Any]:
    """A column that is merely called "id" gives the edge ids only if it can."""
    name = table.find("id", given, [["id"]])
    if name is None:
        return None, None
    found = table.edge_ids(name)
    if given is None and (found[1].any() or (version != 1 and has_repeats(found[0]))):
        return None, None
    if found[1].any():
        place = table.place(name)(int(found[1].argmax()))
        raise FormatError(f"{place}: an edge id must be an integer")
    if version != 1:
        table.refuse_repeats(name, found[0], "; only version 1 lets edge ids repeat")
    return name, found[0]


def _directions(table: Table, given: str | None, version: int | None) -> tuple[str | None, Any]:
    name = table.find("directed", given, [["directed"]])
    if name is None:
        return None, None
    flags = table.flags(name)
    if version in (1, 2) and (flags == 0).any():
        place = table.place(name)(int((flags == 0).argmax()))
        raise FormatError(f"{place}: version {version} has no two-way edges; load it as version 3")
    return name, np.where(flags < 0, version != 3, flags > 0)
