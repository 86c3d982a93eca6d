"""An edge list on its way from a file's rows to a graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from dgl.flat.building import arrays
from dgl.flat.building.inputs import exact_floats
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.spatial.geometry import GEOMETRY, Lines
from dgl.values import Array, as_version

NodeIds: TypeAlias = Array | Strings


def joined_ids(first: NodeIds, second: NodeIds) -> NodeIds:
    if isinstance(first, Strings):
        assert isinstance(second, Strings)
        return first.joined(second)
    return np.concatenate([first, np.asarray(second)])


def end_numbers(sources: NodeIds, targets: NodeIds) -> tuple[Array, Array]:
    """The ends as numbers from 0, one for each distinct id."""
    ends = joined_ids(sources, targets)
    if isinstance(ends, Strings):
        numbers = ends.numbered({}).astype(np.int64)
    else:
        numbers = np.unique(ends, return_inverse=True)[1]
    return numbers[: len(sources)], numbers[len(sources) :]


@dataclass
class EdgeList:
    """An edge list, as `arrays.build` takes it. `one_way` is None if the version is to decide."""

    sources: NodeIds
    targets: NodeIds
    costs: Array
    ids: Array | None = None
    one_way: Array | None = None
    attrs: dict[str, Column] = field(default_factory=dict)
    lines: Lines | None = None  # each from its source to its target

    def select(self, rows: Array, is_reversed: Array) -> None:
        """Keep these rows, each of which is turned round where `is_reversed` says so."""
        count = len(self.costs)
        ends = joined_ids(self.sources, self.targets)
        self.sources = ends.take(rows + count * is_reversed)
        self.targets = ends.take(rows + count * ~is_reversed)
        self.costs = self.costs[rows]
        self.ids = rows + 1 if self.ids is None else self.ids[rows]
        self.one_way = None if self.one_way is None else self.one_way[rows]
        self.attrs = {name: column.take(rows) for name, column in self.attrs.items()}
        self.lines = None if self.lines is None else self.lines.take(rows, is_reversed)

    def split_directions(self, back_costs: Array, has_forward: Array, has_backward: Array) -> None:
        """Replace the rows by one-way edges.

        The masks say which rows give an edge from source to target, and which give one back. A
        backward edge has the negated id of its row.
        """
        if self.ids is not None:
            self.ids = self.ids.astype(np.int64)
            if len(self.ids) and self.ids.min() < 1:  # negated ids could collide: count afresh
                self.attrs["id"], self.ids = Column.from_array(self.ids), None
        parts = [self.costs[has_forward], back_costs[has_backward]]
        if parts[0].dtype.kind != parts[1].dtype.kind:
            parts = [exact_floats(part) if part.dtype.kind == "i" else part for part in parts]
        rows = np.concatenate([np.flatnonzero(has_forward), np.flatnonzero(has_backward)])
        is_backward = np.arange(len(rows)) >= len(parts[0])
        self.select(rows, is_backward)
        assert self.ids is not None
        self.ids = np.where(is_backward, -self.ids, self.ids)
        self.costs, self.one_way = np.concatenate(parts), np.ones(len(rows), bool)

    def build(
        self,
        version: int | None,
        nodes: NodeIds | None,
        node_attrs: Mapping[str, Column | Array] | None = None,
    ) -> Contents:
        """Without a version, it is 2 unless an edge is two-way. Below 3, such an edge is a pair."""
        two_way = self.one_way is not None and not self.one_way.all()
        default_version = 3 if two_way else 2
        version = default_version if version is None else as_version(version)
        if self.one_way is not None and two_way and version < 3:
            self.split_directions(self.costs, np.ones(len(self.costs), bool), ~self.one_way)
        if self.lines is not None:
            self.attrs[GEOMETRY] = self.lines.wkb()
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
