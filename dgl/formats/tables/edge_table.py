"""A table of edges, and perhaps one of nodes, as a graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from dgl.errors import FormatError, warn_of_loss
from dgl.flat.building import arrays
from dgl.flat.building.inputs import exact_floats
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.formats.tables.table import (
    BACK_COST_NAMES,
    COST_NAMES,
    NODE_ID_NAMES,
    SOURCE_NAMES,
    TARGET_NAMES,
    InputTable,
    has_repeats,
    matching_columns,
)
from dgl.values import Array, ItemNamer, NodeId, as_version

OWN_COLUMNS = ("id", "source", "target", "cost")  # how the tables that we write begin
COST_ONLY_NAMES = ("cost", *BACK_COST_NAMES[0])  # columns that are costs and nothing else
# Opens the table of nodes. An error that is raised while it is open gets that file's name.
OpenTable = Callable[[], AbstractContextManager[InputTable]]
NodeIdColumn: TypeAlias = Array | Strings | list[NodeId]


class EdgeTableOptions(NamedTuple):
    """Which column is which, and how to read them. docs/tables.md explains each option."""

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
class EdgeList:
    """An edge list, as `arrays.build` takes it."""

    sources: NodeIdColumn
    targets: NodeIdColumn
    costs: Array
    ids: Array | None = None
    one_way: Array | None = None
    attrs: dict[str, Column] | None = None

    def split_directions(self, back_costs: Array, has_forward: Array, has_backward: Array) -> Array:
        """Replace the edges by one-way edges, and return the row that each came from.

        The masks say which rows give an edge from source to target, and which give one back. A
        backward edge has the negated id of its row.
        """
        count = len(self.costs)
        rows = np.concatenate([np.flatnonzero(has_forward), np.flatnonzero(has_backward)])
        ids = np.arange(1, count + 1) if self.ids is None else self.ids.astype(np.int64)
        if count and ids.min() < 1:  # negated ids could collide, so number the rows afresh
            self.attrs = {**(self.attrs or {}), "id": Column.from_array(ids)}
            ids = np.arange(1, count + 1)
        is_backward = np.arange(len(rows)) >= np.count_nonzero(has_forward)
        ends: Array | Strings  # all sources, and then all targets
        if isinstance(self.sources, Strings):
            assert isinstance(self.targets, Strings)
            ends = self.sources.joined(self.targets)
        else:
            ends = np.concatenate([np.asarray(self.sources), np.asarray(self.targets)])
        self.sources = ends.take(rows + count * is_backward)
        self.targets = ends.take(rows + count * ~is_backward)
        parts = [self.costs[has_forward], back_costs[has_backward]]
        if parts[0].dtype.kind != parts[1].dtype.kind:
            parts = [exact_floats(part) for part in parts]
        self.costs = np.concatenate(parts)
        self.ids = np.where(is_backward, -ids[rows], ids[rows])
        self.one_way = np.ones(len(rows), bool)
        self.attrs = {name: column.take(rows) for name, column in (self.attrs or {}).items()}
        return rows

    def apply_back_costs(self, back_costs: Array, name_of: ItemNamer) -> Array:
        """As `split_directions`, where a negative cost closes its direction, as in pgRouting."""
        has_forward, has_backward = self.costs >= 0, back_costs >= 0
        closed_rows = np.flatnonzero(~(has_forward | has_backward))
        if len(closed_rows):
            first = name_of(int(closed_rows[0]))
            warn_of_loss(
                [f"{len(closed_rows):,} rows are closed both ways and give no edge, from {first}"]
            )
        return self.split_directions(back_costs, has_forward, has_backward)

    def build(
        self,
        version: int | None,
        nodes: NodeIdColumn | None,
        node_attrs: Mapping[str, Column | Array] | None = None,
    ) -> Contents:
        """Without a version, it is 2 unless an edge is two-way. Below 3, such an edge is a pair."""
        two_way = self.one_way is not None and not self.one_way.all()
        default_version = 3 if two_way else 2
        version = default_version if version is None else as_version(version)
        if self.one_way is not None and two_way and version < 3:
            self.split_directions(self.costs, np.ones(len(self.costs), bool), ~self.one_way)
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


def log_columns_used(**columns: str | None) -> None:
    """Log which column each option took. `dgl convert` collects these records and prints them."""
    import logging

    used = ", ".join(f"{option}={name!r}" for option, name in columns.items() if name is not None)
    logging.getLogger("dgl").info("columns: %s", used or "none", extra={"columns": columns})


def build(table: InputTable, open_nodes: OpenTable | None, options: EdgeTableOptions) -> Contents:
    """The graph of a table of edges, which this uses up, and perhaps of a table of nodes."""
    version = None if options.version is None else as_version(options.version)
    if tuple(table.columns)[:4] == OWN_COLUMNS:
        table.defaults = dict(zip(OWN_COLUMNS[1:], OWN_COLUMNS[1:], strict=True))
    end_columns = [table.require("source", options.source, SOURCE_NAMES)]
    end_columns.append(table.require("target", options.target, TARGET_NAMES))
    cost = table.find("cost", options.cost, COST_NAMES)
    usual_names = BACK_COST_NAMES if cost else ()
    back_cost = (
        None
        if options.back_cost is False
        else table.find("back_cost", options.back_cost, usual_names)
    )
    sources, targets = table.node_ids(end_columns, options.text_ids or None)
    for name in {*end_columns} - {cost, back_cost, options.id, options.directed}:
        del table.columns[name]
    edges = EdgeList(
        sources, targets, np.ones(len(sources), int) if cost is None else table.costs(cost)
    )
    id, edges.ids = _edge_ids(table, options.id, version)
    directed, edges.one_way = _directions(table, options.directed, version)
    back_costs = None if back_cost is None else table.costs(back_cost)
    log_columns_used(
        source=end_columns[0],
        target=end_columns[1],
        cost=cost,
        back_cost=back_cost,
        id=id,
        directed=directed,
    )
    nodes, node_attrs = None, None
    if open_nodes is not None:
        as_text = isinstance(sources, Strings) if len(sources) else options.text_ids or None
        with open_nodes() as node_table:
            id_column = node_table.require("node_id", options.node_id, NODE_ID_NAMES)
            (nodes,) = node_table.node_ids([id_column], as_text)
            node_table.refuse_repeats(id_column, nodes)
            node_attrs = node_table.attributes(without=[id_column])
    # A column such as "length" says what it is, and stays an attribute beside being the cost.
    cost_only_columns = matching_columns(
        [cost or "", back_cost or ""], [*COST_ONLY_NAMES, "column 3"]
    )
    edges.attrs = table.attributes(without=[*end_columns, id, directed, *cost_only_columns])
    if back_costs is not None:
        edges.apply_back_costs(back_costs, table.name_of_row)
    return edges.build(version, nodes, node_attrs)


def _edge_ids(
    table: InputTable, given: str | None, version: int | None
) -> tuple[str | None, Array | None]:
    """The name of the column of edge ids, and the ids.

    A column that is merely called "id" is passed over if its values cannot be edge ids.
    """
    name = table.find("id", given, [["id"]])
    if name is None:
        return None, None
    ids, missing = table.edge_ids(name)
    if given is None and (missing.any() or (version != 1 and has_repeats(ids))):
        return None, None
    if missing.any():
        where = table.cell_namer(name)(int(missing.argmax()))
        raise FormatError(f"{where}: an edge id must be an integer")
    if version != 1:
        table.refuse_repeats(name, ids, "; only version 1 lets edge ids repeat")
    return name, ids


def _directions(
    table: InputTable, given: str | None, version: int | None
) -> tuple[str | None, Array | None]:
    """The name of the column of directions, and which edges are one-way.

    An edge without a value is one-way, unless version 3 was asked for.
    """
    name = table.find("directed", given, [["directed"]])
    if name is None:
        return None, None
    flags = table.flags(name)
    if version in (1, 2) and (flags == 0).any():
        where = table.cell_namer(name)(int((flags == 0).argmax()))
        raise FormatError(f"{where}: version {version} has no two-way edges; load it as version 3")
    return name, np.where(flags < 0, version != 3, flags > 0)
