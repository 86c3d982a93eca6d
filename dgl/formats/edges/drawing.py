"""What the lines of a map layer add to its table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dgl.spatial.geometry import Lines
from dgl.values import Array


class Drawing(NamedTuple):
    """A line for each row of a table."""

    lines: Lines  # each from its source to its target; NaN where a row has none
    lengths: Array
    unit: str  # of the lengths, in words
    doubt: str  # why the lengths may not be true ones, if there is a reason
    has_node_ids: bool  # the ends are the table's own ids, and not points that were numbered
    shares: Array | None = None  # of its feature's length, where a feature gives several rows
    is_table: bool = False  # in a format of tables, whose rows are one-way by default

    def shared(self, costs: Array) -> Array:
        """Each row's part of its feature's cost."""
        if self.shares is None:
            return costs
        # A negative or an infinite cost closes the whole feature, and is not shared out.
        is_amount = (costs > 0) & (costs < np.inf)
        return np.where(is_amount, np.where(is_amount, costs, 0) * self.shares, costs)
