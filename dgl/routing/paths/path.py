"""What a search returns: a path, and the report of its steps."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from dgl.errors import CostError, GraphError, InputError
from dgl.extras import need
from dgl.objects.copying import attrs_of
from dgl.records import Edge, name_edge
from dgl.routing.paths._segments import steps_of
from dgl.spatial.geometry import no_coordinates
from dgl.storage import BY_COST
from dgl.values import Array, Cost, NodeId, as_cost, show


class Step(NamedTuple):
    """One edge of a path.

    `cost` is what was paid for it, the cost of passing through `source` and of the turn there
    included, and `distance` is the path's cost so far, on reaching `target`.
    """

    source: NodeId
    target: NodeId
    edge: Edge
    cost: Cost
    distance: Cost


class Segment(NamedTuple):
    """An edge of a path, or the part of one up to a place. Pickles hold these fields in order."""

    edge: Edge  # facing the way it is travelled
    entry_cost: Cost  # of the node before it, and of the turn there
    cost: Cost
    ends: tuple[Any, Any] | None = None  # where they are places, or the edge's own are no ids
    span: tuple[float, float] | None = None  # the fractions of the edge that it goes from and to


class Path:
    """A cheapest route: its `cost`, and the ids of its `nodes` and its `edges`, in order."""

    def __init__(
        self,
        cost: Cost,
        nodes: list[NodeId] | Callable[[], list[NodeId]],
        edges: list[int] | Callable[[], list[int]],
        legs: list[Segment] | Callable[[], list[Segment]],
        coordinates: Array | Callable[[], Array] | None = None,
    ) -> None:
        self.cost = cost
        # These are functions where they can wait until they are wanted.
        self._nodes, self._edges = nodes, edges
        self._segments, self._coordinates = legs, coordinates

    @property
    def nodes(self) -> list[NodeId]:
        nodes = self._nodes
        self._nodes = nodes = nodes() if callable(nodes) else nodes
        return nodes

    @nodes.setter
    def nodes(self, nodes: list[NodeId]) -> None:
        self._nodes = nodes

    @property
    def edges(self) -> list[int]:
        edges = self._edges
        self._edges = edges = edges() if callable(edges) else edges
        return edges

    @edges.setter
    def edges(self, edges: list[int]) -> None:
        self._edges = edges

    @property
    def coordinates(self) -> Array:
        """The x and y of each point of its line, in the direction of travel: two rows or more.

        The line follows the edges' shapes, and begins and ends at the places.
        """
        points = self._coordinates
        if points is None:
            raise no_coordinates()
        self._coordinates = points = points() if callable(points) else points
        return points

    @property
    def geometry(self) -> Any:
        """Its line as a shapely LineString, in the graph's coordinate system."""
        return need("shapely", "geo").linestrings(self.coordinates)

    def steps(self) -> list[Step]:
        """Each edge with its cost and the distance so far."""
        return steps_of(Step, segments_of(self), type(self.cost)(0))

    def total(self, column: str) -> Cost:
        """An edge column summed along the path. A part of an edge counts at its share."""
        total: Cost = 0
        for segment in segments_of(self):
            value = _value_of(segment.edge, column)
            share = 1 if segment.span is None else abs(segment.span[1] - segment.span[0])
            total += value * share if share else 0
        return total

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Path):
            return NotImplemented
        return (self.cost, self.nodes, self.edges) == (other.cost, other.nodes, other.edges)

    def __repr__(self) -> str:
        ends = f" from {self.nodes[0]!r} to {self.nodes[-1]!r}" if self.nodes else ""
        return f"<Path{ends}, cost {self.cost}, {len(self.edges)} edges>"

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.cost, self.nodes, self.edges, segments_of(self)
        with suppress(GraphError):
            return Path, (*fields, self.coordinates)
        return Path, fields


def _value_of(edge: Any, column: str) -> Cost:
    """An edge's number in a column. It may be an edge of the user's own graph."""
    if not isinstance(column, str):
        raise InputError(f"a column's name must be a string, not {show(column)}")
    attrs = attrs_of(edge, "label")
    value = attrs.get(column, getattr(edge, "cost", None) if column == BY_COST else None)
    try:
        if value is None:
            raise CostError(f"it has no such value, only {show(list(attrs))}")
        return as_cost(value)
    except CostError as error:
        name = (
            name_edge(edge.id, edge.source, edge.target) if isinstance(edge, Edge) else show(edge)
        )
        raise CostError(f"{name}, column {column!r}: {error}") from None


def segments_of(path: Path) -> list[Segment]:
    return path._segments() if callable(path._segments) else path._segments
