"""What a search returns: a path, and the report of its steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from dgl.errors import CostError, CostOverflowError
from dgl.records import Edge
from dgl.values import INT_MAX, Cost, NodeId, show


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


class Leg(NamedTuple):
    edge: Edge  # facing the way it is travelled
    fee: Cost
    price: Cost
    ends: tuple[Any, Any] | None = None  # where the edge's own are no ids, or it has none
    span: tuple[float, float] | None = None  # the fractions of the edge that it goes from and to


class Path:
    """A cheapest route: its `cost`, and the ids of its `nodes` and its `edges`, in order."""

    def __init__(
        self,
        cost: Cost,
        nodes: list[NodeId],
        edges: list[int] | Callable[[], list[int]],
        legs: list[Leg] | Callable[[], list[Leg]],
    ) -> None:
        self.cost, self.nodes = cost, nodes
        self._edges, self._legs = edges, legs  # functions, where they can wait until wanted

    @property
    def edges(self) -> list[int]:
        edges = self._edges
        self._edges = edges = edges() if callable(edges) else edges
        return edges

    @edges.setter
    def edges(self, edges: list[int]) -> None:
        self._edges = edges

    def steps(self) -> list[Step]:
        """Each edge with its cost and the distance so far."""
        steps, distance = [], type(self.cost)(0)
        for edge, fee, price, ends, _ in self._read_legs():
            distance = distance + fee + price
            source, target = ends or (edge.source, edge.target)
            steps.append(Step(source, target, edge, fee + price, distance))
        return steps

    def _read_legs(self) -> list[Leg]:
        return self._legs() if callable(self._legs) else self._legs

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Path):
            return NotImplemented
        return (self.cost, self.nodes, self.edges) == (other.cost, other.nodes, other.edges)

    def __repr__(self) -> str:
        ends = f" from {self.nodes[0]!r} to {self.nodes[-1]!r}" if self.nodes else ""
        return f"<Path{ends}, cost {self.cost}, {len(self.edges)} edges>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Path, (self.cost, self.nodes, self.edges, self._read_legs())


def overflow(node: object) -> CostOverflowError:
    return CostOverflowError(f"the cost of the route to node {show(node)} does not fit in 64 bits")


def checked_distance(distance: Cost, node: object) -> Cost:
    """The distance to a node that was reached, unless the sum overflowed."""
    if distance == math.inf or (isinstance(distance, int) and distance > INT_MAX):
        raise overflow(node)
    return distance


def negative_edge(name: str, cost: Cost) -> CostError:
    return CostError(f"{name} has the negative cost {cost}, which shortest paths do not allow")
