"""Running counts and sums of a TREE's costs, so that no edit or search has to scan them."""

from __future__ import annotations

from typing import Any

from dgl.caching import cached
from dgl.errors import CostError
from dgl.flat.contents import Contents
from dgl.flat.words import beyond_floats
from dgl.values import Cost, as_cost, exact_float


class CostStatistics:
    """How many costs are floats or negative, and the sum of those that are integers.

    One float cost makes all costs floats, so it rules out integers that a float would round.
    """

    def __init__(self, base: Contents) -> None:
        self._base = base.costs
        self.float_count = len(base.costs.values) if base.costs.is_float else 0
        self.negative_count = base.costs.negative_count
        # Since the base: the change in the sum of the integer costs, and in how many of them a
        # float would round.
        self._integer_change = 0
        self._inexact_change = 0

    def admit(self, value: object) -> Cost:
        """The value as a cost. Raises `CostError` if it, or one of the others, would be rounded."""
        if type(value) is int and -(2**53) <= value <= 2**53:
            return value
        cost = as_cost(value)
        if isinstance(cost, int):
            if self.float_count:
                exact_float(cost)
        elif not self.float_count and self._base_inexact_count + self._inexact_change:
            raise CostError(
                f"the float cost {cost} would round the integer costs above 2**53 that the graph "
                "has; make all costs integers, or all floats"
            )
        return cost

    def count(self, cost: Cost, change: int) -> None:
        """Note an edge that was added (+1) or removed (-1)."""
        if type(cost) is int and 0 <= cost <= 2**53:
            self._integer_change += change * cost
            return
        if cost < 0:
            self.negative_count += change
        if isinstance(cost, float):
            self.float_count += change
        else:
            self._integer_change += change * cost
            if float(cost) != cost:
                self._inexact_change += change

    def count_if_usual(self, costs: list[Any]) -> bool:
        """Note these as added, if all are integers that need neither `admit` nor a count."""
        is_usual = set(map(type, costs)) == {int} and min(costs) >= 0 and max(costs) <= 2**53
        if is_usual:
            self._integer_change += sum(costs)
        return is_usual

    def integer_total(self) -> Cost:
        return (0 if self._base.is_float else self._base.total) + self._integer_change

    @cached
    def _base_inexact_count(self) -> int:
        """How many of the base's costs a float would round."""
        large = self._base.values[beyond_floats(self._base.values)].tolist()
        return sum(float(cost) != cost for cost in large)
