"""Graphs from formats that declare each edge's ends and direction, and leave only costs to find."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dgl.errors import warn
from dgl.flat.contents import Contents
from dgl.formats.edges import costs, direction_codes
from dgl.formats.edges.direction_codes import BOTH, FORWARD, UNSTATED, Convention
from dgl.formats.edges.edge_list import EdgeList, NodeIds
from dgl.formats.edges.ends import opposite_rows
from dgl.formats.edges.options import EdgeOptions, checked_direction
from dgl.formats.edges.report import log_columns_used
from dgl.formats.io import advice
from dgl.formats.tables.names import ONE_WAY_NAMES, is_one_of, matching_columns
from dgl.formats.tables.table import InputTable
from dgl.metadata import NO_METADATA
from dgl.spatial.geometry import CRS
from dgl.spatial.systems import plain_crs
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
        if options.directed is None and not table.is_ours:
            self._heed_attributes(edges, cost)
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

    def _heed_attributes(self, edges: EdgeList, cost: str | None) -> None:
        """Where attributes give other directions than the file declares, say so.

        OSMnx's undirected graphs say by `from` and `to` which way their one-way streets run.
        """
        table, column = self.edge_table, None
        if found := matching_columns(table.columns, ONE_WAY_NAMES):
            column, (row_cells, cells) = found[0], table.distinct(found[0])
            meanings = direction_codes.codes_for(Convention.DIRECTED, (), has_letters=False)
            codes = np.array(
                [meanings.get(direction_codes.as_key(each), UNSTATED) for each in cells], int
            )[row_cells]
            is_one_way = (codes == FORWARD) & ~self.one_way
            if is_one_way.any() and self._follow_osmnx(edges, is_one_way):
                return
            lacks_way_back = (codes == BOTH) & self.one_way
            lacks_way_back &= ~opposite_rows(self.sources, self.targets, self.one_way)
            column = column if is_one_way.any() or lacks_way_back.any() else None
        column = column or costs.cost_pairs(table, list(table.columns), cost).get(cost or "")
        if column is not None:
            warn(
                f"the edges run as the graph declares, though its column {show(column)} says "
                "otherwise; as a table of edges, that column would count"
                + advice.remedy(
                    ", and {} keeps the declared directions", "directed", not self.is_undirected
                )
            )

    def _follow_osmnx(self, edges: EdgeList, is_one_way: Array) -> bool:
        table = self.edge_table
        if not {"from", "to"} <= table.columns.keys():
            return False
        starts, ends = (np.array(table.texts(name).tolist(), object) for name in ("from", "to"))
        sources, targets = (
            np.array(list(map(str, ids.tolist())), object) for ids in (self.sources, self.targets)
        )
        is_reversed = (starts == targets) & (ends == sources)
        if not (is_reversed | ((starts == sources) & (ends == targets))).all():
            return False
        edges.one_way = self.one_way | is_one_way
        edges.select(np.arange(len(is_one_way)), is_reversed & is_one_way)
        return True

    def _costs(self, name: str | None) -> Array:
        """An edge without a value costs 1, as in NetworkX."""
        if name is None:
            return np.ones(len(self.one_way), int)
        is_missing = self.edge_table.columns[name].gaps()
        found = costs.costs_where(self.edge_table, name, ~is_missing, 1)
        if is_missing.any():
            warn(f"{is_missing.sum():,} edges have no {show(name)}, and cost 1")
        return found
