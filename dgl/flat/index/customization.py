"""One set of costs on a hierarchy: those of its arcs, and the labels of its upper nodes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dgl.flat.index import _customize
from dgl.flat.index.hierarchy import Plan, require
from dgl.flat.words import WORD, gather
from dgl.values import Array

_LONGEST_INTEGER = 2**61  # the costs must add up to less, so that no three sums overflow
_LONGEST_FLOAT = 1e300
_FEW_CHANGES = 1 / 200  # of the edges; beyond that it is quicker to price all arcs


@dataclass(eq=False)
class Customization:
    """Each array has its upward half and then its downward half.

    Costs are 32-bit integers if they are whole and all routes are short. Else they are floats, or
    64-bit integers where floats would round them. No route is 2³¹ - 1, infinity or 2⁶².
    """

    costs: Array  # by arc
    vias: Array  # by arc: its edge's row, or 2³¹ plus the arc from its middle node to its lower end
    labels: Array
    has_free_edges: bool  # so a best route may have a loop

    @property
    def fits_floats(self) -> bool:
        """Whether a float holds every distance exactly, or else the costs are floats."""
        return self.costs.dtype != np.uint64


class Totals(NamedTuple):
    """Another column, summed along the routes of a customization."""

    arcs: Array
    labels: Array


def customize(plan: Plan, values: Array) -> Customization | None:
    """For these costs by slot, of which none is negative. None if a route's cost could overflow."""
    found = _as_type(plan, values, WORD)
    if found is None and (wide_type := _wide_type(plan, values)) is not None:
        return _as_type(plan, values, wide_type)
    return found


def recustomize(
    plan: Plan, values: Array, old: Customization | None, old_values: Array
) -> Customization | None:
    """As `customize`. Where few costs differ from the old ones, only what they touch is redone."""
    if old is None or _may_round(values, old_values):
        return customize(plan, values)
    differs = values != old_values
    count = np.count_nonzero(differs)
    is_type_kept = old.costs.dtype == WORD or _wide_type(plan, values) == old.costs.dtype
    if not is_type_kept or count > 10 + _FEW_CHANGES * len(values):
        return customize(plan, values)
    if not count:
        return old
    ways = np.flatnonzero(gather(differs, plan.way_slot)).astype(WORD)
    is_stale = np.zeros(len(plan.hierarchy.rank), np.uint8)
    is_stale[np.searchsorted(plan.way_first, ways, "right") - 1] = True
    arrays = old.costs.copy(), old.vias.copy(), old.labels.copy()
    if _customize.customize(plan, values, *arrays, is_stale):
        return Customization(*arrays, bool((values == 0).any()))
    return customize(plan, values)


def _may_round(values: Array, old_values: Array) -> bool:
    """Whether comparing the two would turn large integers into floats."""
    return {values.dtype.kind, old_values.dtype.kind} == {"i", "f"} and np.int64 in (
        values.dtype,
        old_values.dtype,
    )


def check(customization: Customization, plan: Plan, values: Array) -> None:
    """Raise unless it is what these costs give."""
    dtype = customization.costs.dtype
    require((values >= 0).all() and (dtype == WORD or dtype == _wide_type(plan, values)))
    fresh = _as_type(plan, values, dtype)
    require(fresh is not None and fresh.has_free_edges == customization.has_free_edges)
    for name in ("costs", "vias", "labels"):  # by their bits, since -0.0 would sort last
        require(
            np.array_equal(*(getattr(each, name).view(WORD) for each in (fresh, customization)))
        )


def totals_of(customization: Customization, plan: Plan, by_row: Array) -> Totals:
    """`by_row` has a float for each row of the turn graph."""
    arrays = customization.costs, customization.vias, customization.labels
    return Totals(*_customize.sum_along(plan, *arrays, by_row))


def _as_type(plan: Plan, values: Array, dtype: np.dtype) -> Customization | None:
    arc_cells, label_cells = 2 * len(plan.arc_head), 2 * plan.hierarchy.label_size
    arrays = np.empty(arc_cells, dtype), np.empty(arc_cells, WORD), np.empty(label_cells, dtype)
    fits = _customize.customize(plan, values, *arrays, None)
    return Customization(*arrays, bool((values == 0).any())) if fits else None


def _wide_type(plan: Plan, values: Array) -> np.dtype | None:
    """The 64-bit type that holds every distance, if one does."""
    are_floats, turn_costs = values.dtype.kind == "f", plan.way_turn_cost
    if turn_costs is not None:  # a route may take an edge again, by another of its copies
        are_floats |= bool(((turn_costs % 1 != 0) | (turn_costs >= 2**53)).any())
        values = gather(values, plan.way_slot) + turn_costs
    with np.errstate(over="ignore"):  # the margin is for rounding, here and in the shortcuts
        longest = values.sum(dtype=np.float64)
        if longest == np.inf:
            longest = values[values != np.inf].sum(dtype=np.float64)
        longest *= 1.001
    if longest < (_LONGEST_FLOAT if are_floats else 2**52):
        return np.dtype(np.float64)
    return None if are_floats or not longest < _LONGEST_INTEGER else np.dtype(np.uint64)
