"""A place part way along an edge."""

from __future__ import annotations

from typing import Any, NamedTuple

from dgl.errors import CostError, InputError
from dgl.values import as_cost, as_integer, show


class _PlaceFields(NamedTuple):
    """All of a place that counts for equality."""

    edge_id: int
    fraction: float


class Place(_PlaceFields):
    """The point at `fraction` of the way from an edge's source to its target.

    It serves wherever a search takes a node. At 0 or 1 it is that node. `opposite` names an edge
    that runs the other way along the same line, by which the place may be left and reached too.
    `network.snap` also sets `x`, `y`, `offset` and `on_main`, and for a row of a table its `name`.
    None of these count for equality.
    """

    opposite: int | None = None
    x: float | None = None
    y: float | None = None
    offset: float | None = None  # from the point that was snapped
    on_main: bool | None = None  # whether the edge is on the main network
    name: Any = None  # of the point that was snapped: its id, its name or its label in an index

    def __new__(cls, edge_id: int, fraction: float, opposite: int | None = None) -> Place:
        try:
            share = float(as_cost(fraction))
        except CostError:
            share = -1
        if not 0 <= share <= 1:
            raise InputError(f"a place's fraction is from 0 to 1, not {show(fraction)}")
        place = super().__new__(cls, as_integer(edge_id, "an edge id"), share)
        if opposite is not None:
            place.opposite = as_integer(opposite, "an edge id")
        return place

    @classmethod
    def _make(cls, iterable: Any) -> Place:  # type: ignore[override]
        """So that this checks too, and keeps all of a place."""
        return iterable._replace() if isinstance(iterable, Place) else cls(*iterable)

    def _replace(self, /, **changes: Any) -> Place:
        """A copy with another `edge_id`, `fraction` or `opposite`, and all that still holds."""
        unknown = changes.keys() - {"edge_id", "fraction", "opposite"}
        if unknown:
            raise InputError(f"a place has no field {show(min(unknown))} to replace")
        place = type(self)(
            changes.get("edge_id", self.edge_id),
            changes.get("fraction", self.fraction),
            changes.get("opposite"),
        )
        if place.edge_id == self.edge_id:
            kept = {"on_main"} if "opposite" in changes else {"on_main", "opposite"}
            if place.fraction == self.fraction:
                kept |= {"x", "y", "offset", "name"}
            vars(place).update({name: value for name, value in vars(self).items() if name in kept})
        return place

    __replace__ = _replace  # for `copy.replace`

    def __repr__(self) -> str:
        fields = [f"edge_id={self.edge_id}", f"fraction={self.fraction}"]
        if self.opposite is not None:
            fields.append(f"opposite={self.opposite}")
        if self.offset is not None:
            fields.append(f"offset={float(f'{self.offset:.3g}'):.15g}")
        if self.name is not None:
            fields.append(f"name={self.name!r}")
        return f"{type(self).__name__}({', '.join(fields)})"
