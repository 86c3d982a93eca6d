"""`FlatGraph`: a graph whose structure never changes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import InputError, StateError
from dgl.flat import summary
from dgl.flat.attributes import AttrArrays, closed
from dgl.flat.building import arrays
from dgl.flat.building.series import as_updates
from dgl.flat.contents import Contents
from dgl.flat.costs import Costs
from dgl.flat.file import codec
from dgl.flat.file.log import FileState
from dgl.flat.file.mapping import MappedFile, Reference
from dgl.flat.file.origin import Origin, with_origin
from dgl.flat.storage import FlatStorage
from dgl.flat.turns.records import Turn, list_turns, parse_turns
from dgl.flat.words import widened
from dgl.graph import Graph
from dgl.storage import require_version_2
from dgl.values import Array, Cost

if TYPE_CHECKING:
    from dgl.tree.graph import TreeGraph


class FlatGraph(Graph):
    """A graph in the FLAT state: columns of words, in memory or mapped from a file.

    Threads and processes share it freely. Only its attributes can be edited. It comes from
    `from_arrays`, `TreeGraph.flatten`, `dgl.load` or `dgl.open`.
    """

    state = "FLAT"

    def __init__(self, contents: Contents, file: MappedFile | None = None) -> None:
        if not isinstance(contents, Contents):
            raise InputError("use FlatGraph.from_arrays, TreeGraph.flatten, dgl.load or dgl.open")
        self._open_storage: FlatStorage | None = FlatStorage(contents, file)

    @classmethod
    def from_arrays(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        costs: ArrayLike = 1,
        version: int = 2,
        *,
        ids: ArrayLike | None = None,
        nodes: ArrayLike | None = None,
        directed: ArrayLike | None = None,
        node_attrs: Mapping[str, Any] | None = None,
        edge_attrs: Mapping[str, Any] | None = None,
    ) -> FlatGraph:
        """Build a graph from an edge list. The arrays are copied.

        `costs` and `directed` are one value for all edges, or one for each. `ids` are the edge ids,
        by default 1, 2, 3 and so on. `nodes` lists nodes that exist with or without edges, and
        gives the order of `node_attrs`, which is otherwise that of `node_ids`. In an attribute
        column, None or a masked value is missing.

        O(n + m) where integer ids are dense, else O(m log m).

        >>> FlatGraph.from_arrays(["a", "b"], ["b", "c"], [4, 1.5]).edge(2)
        Edge(id=2, source='b', target='c', cost=1.5, directed=True, attrs={})
        """
        return cls(
            arrays.build(
                sources,
                targets,
                costs,
                version=version,
                ids=ids,
                nodes=nodes,
                directed=directed,
                node_attrs=node_attrs,
                edge_attrs=edge_attrs,
            )
        )

    def to_arrays(self) -> tuple[Array, Array, Array]:
        """The sources, targets and costs of all edges, in the order of `edge_ids`."""
        storage = self._storage
        sources, targets, _ = storage.topology.ends()
        costs = widened(storage.costs.by_row(storage.topology))
        return self.node_ids[sources], self.node_ids[targets], costs

    def unflatten(self) -> TreeGraph:
        """An editable graph over this one, made without a copy. Edits of either stay apart."""
        from dgl.tree.graph import tree_over

        return tree_over(self._storage.contents())

    def with_costs(self, costs: str | ArrayLike | Mapping[int, Cost]) -> FlatGraph:
        """This graph with other costs, and with its route index unless one of them is negative.

        `costs` is an edge column's name, an array in `edge_ids` order, or a mapping from the ids
        of some edges to their new costs. inf closes an edge.

        >>> FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]).with_costs({2: 7}).total_cost
        11
        """
        storage = self._storage
        contents, updates = storage.contents(), as_updates(costs, storage.topology.edges)
        if updates is None:
            packed = Costs.pack(storage.edge_costs(cast(ArrayLike, costs)), storage.topology)
        else:
            packed = storage.costs.updated(*storage.cost_updates(updates))
        if not packed.negative_count and (index := storage.costs.index) is not None:
            column = costs if isinstance(costs, str) else None
            packed.stored_index = index.with_costs(packed.values, column)
        return FlatGraph(replace(contents, costs=packed))

    def with_turns(
        self, turns: Iterable[Any], *, no_through: Iterable[int] | None = None
    ) -> FlatGraph:
        """This graph with these turns in place of any it has: each a `Turn`, or a tuple like one.

        `no_through` replaces the edges that a route may take only at its start and its end.

        >>> graph = FlatGraph.from_arrays(["a", "v"], ["v", "b"]).with_turns([(1, 2, 7)])
        >>> graph.turns()
        [Turn(edge_in=1, edge_out=2, cost=7, node='v')]
        """
        require_version_2(self.version, "edges by id, which turns need")
        contents = self._storage.contents()
        topology = replace(
            contents.topology, turns=parse_turns(contents.topology, turns, no_through)
        )
        costs = replace(contents.costs, stored_index=None)
        return FlatGraph(replace(contents, topology=topology, costs=costs))

    def turns(self) -> list[Turn]:
        """The turns that have a cost or are forbidden."""
        return list_turns(self._storage.topology)

    def no_through_edges(self) -> Array:
        """The ids of the edges that serve to reach or leave a stop, and not as a short cut."""
        topology = self._storage.topology
        return topology.edges.take([] if topology.turns is None else topology.turns.no_through)

    def verify(self) -> None:
        """Read everything, and raise `FormatError` if a checksum or the structure is wrong."""
        storage = self._storage
        if storage.file is not None:
            codec.decode_checked(storage.file.data)
        else:
            storage.base.verify_checksums()
            storage.contents().check()

    def close(self) -> None:
        """Let go of the data, and in mode "r+" make the edits durable.

        Arrays that were handed out stay readable; the last of them releases the map.
        """
        storage, self._open_storage = self._open_storage, None
        if storage is not None:
            storage.close()

    def __enter__(self) -> FlatGraph:
        self._storage.check_open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return "<FlatGraph, closed>" if self._open_storage is None else super().__repr__()

    def _repr_html_(self) -> str | None:
        """What a notebook shows."""
        if self._open_storage is None:
            return None
        return summary.as_html(type(self).__name__, self._storage.contents())

    def __reduce__(self) -> tuple[Any, ...]:
        storage = self._storage
        if storage.file is None or (storage.is_edited and not storage.file.in_place):
            data, origin = b"".join(codec.encode(storage.contents())), storage.metadata().origin
            if origin is None or origin.path is None:
                return _from_bytes, (data,)
            return _from_bytes, (data, (origin.path, tuple(origin.state), origin.in_place))
        reference = storage.file.reference
        reference.map("r")  # a pool of workers would hang on an error raised while unpickling
        return _from_reference, tuple(reference)

    @property
    def node_attrs(self) -> MutableMapping[str, Array]:
        """The node columns as arrays, in the order of `node_ids`."""
        return AttrArrays(self._storage.node_attributes)

    @property
    def edge_attrs(self) -> MutableMapping[str, Array]:
        """The edge columns as arrays, in the order of `edge_ids`."""
        return AttrArrays(self._storage.edge_attributes)

    @property
    def has_index(self) -> bool:
        """Whether the graph carries a route index, from `dgl.build_index`."""
        return self._storage.costs.stored_index is not None

    @property
    def node_count(self) -> int:
        return self._storage.topology.nodes.count

    @property
    def edge_count(self) -> int:
        return self._storage.topology.edges.count

    @property
    def total_cost(self) -> Cost:
        return self._storage.costs.total

    @property
    def node_ids(self) -> Array:
        return self._storage.topology.nodes.array

    @property
    def edge_ids(self) -> Array:
        return self._storage.topology.edges.array

    @property
    def _storage(self) -> FlatStorage:
        storage = self._open_storage
        if storage is None:
            raise closed()
        return storage


def mapped_graph(file: MappedFile) -> FlatGraph:
    """The graph in a file. If its log has commits, they are merged in memory, in O(n + m)."""
    contents = file.contents()
    if file.log.bodies:
        from dgl.tree.replay import replayed

        contents = replayed(contents, file.log.bodies).contents()
    return FlatGraph(contents, file)


# Pickles name these two functions, so they keep their names and their place.


def _from_bytes(data: bytes, origin: tuple[Any, ...] | None = None) -> FlatGraph:
    aligned = np.frombuffer(data, np.uint8).copy()
    contents = codec.decode_checked(aligned.data.toreadonly())
    if origin is not None:
        path, state, in_place = origin
        contents = with_origin(contents, Origin(path, FileState(*state), in_place))
    return FlatGraph(contents)


def _from_reference(path: str, mode: str, inode: int, stamp: bytes) -> FlatGraph:
    reference = Reference(path, mode, inode, stamp)
    try:
        file = reference.map(mode)
    except StateError:  # the sender still holds "r+"
        file = reference.map("r")
    return mapped_graph(file)
