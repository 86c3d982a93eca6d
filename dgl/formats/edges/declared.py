"""Graphs from formats that declare each edge's ends and direction, and leave only costs to find."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dgl.errors import warn
from dgl.flat.contents import Contents
from dgl.formats.edges import costs
from dgl.formats.edges.edge_list import EdgeList, NodeIds
from dgl.formats.edges.options import EdgeOptions, checked_direction
from dgl.formats.edges.report import log_columns_used
from dgl.formats.tables.names import is_one_of
from dgl.formats.tables.table import InputTable
from dgl.metadata import NO_METADATA
from dgl.spatial.geometry import CRS
from dgl.spatial.measuring import plain_crs
from dgl.values import Array, show


@dataclass
class DeclaredGraph:
    """What GraphML, GEXF or a NetworkX graph holds."""

    nodes: NodeIds
    sources: NodeIds
    targets: NodeIds
    one_way: Array
    node_table: InputTable
    edge_table: InputTable
    is_undirected: bool  # by default, which gives a graph without edges its version
    ids: Array | None = None
    texts: Mapping[str, str] = field(default_factory=dict)

    def build(self, options: EdgeOptions) -> Contents:
        """Of the options, `cost`, `directed` and `version` count."""
        options, table = options.checked(), self.edge_table
        cost = costs.choose_cost(table, options.cost, list(table.columns))
        log_columns_used(cost=cost)
        edges = EdgeList(self.sources, self.targets, self._costs(cost), self.ids, self.one_way)
        edges.attrs = table.attributes(without=[cost] if is_one_of(cost or "", ["cost"]) else [])
        if cost is None and options.cost is None:
            costs.warn_if_costs_are_missed(edges.attrs)
        directed = checked_direction(options.directed)
        if directed is not None:
            edges.one_way = np.full(len(self.one_way), directed)
        is_undirected = self.is_undirected if directed is None else not directed
        version = options.version or (3 if is_undirected else None)
        contents = edges.build(version, self.nodes, self.node_table.columns)
        texts = {
            name: plain_crs(text) if name == CRS else text for name, text in self.texts.items()
        }
        return replace(contents, metadata=NO_METADATA.with_texts(texts))

    def _costs(self, name: str | None) -> Array:
        """An edge without a value costs 1, as in NetworkX."""
        if name is None:
            return np.ones(len(self.one_way), int)
        is_missing = self.edge_table.columns[name].gaps()
        found = costs.costs_where(self.edge_table, name, ~is_missing, 1)
        if is_missing.any():
            warn(f"{is_missing.sum():,} edges have no {show(name)}, and cost 1")
        return found
