"""Numbers as text files spell them."""

from __future__ import annotations

import math
import re

from dgl.errors import CostError
from dgl.values import Cost, as_cost, show

INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
FLOAT = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)", re.I)


def parse_cost(text: str) -> Cost:
    if len(text) < 19 and text.isdigit() and text.isascii():
        return int(text)
    if INTEGER.fullmatch(text):
        return as_cost(int(text))
    if not FLOAT.fullmatch(text):
        raise CostError(f"the cost {show(text)} is not a number" if text else "the cost is empty")
    cost = as_cost(float(text))
    if math.isinf(cost) and "i" not in text.lower():
        raise CostError(f"the cost {show(text)} does not fit a 64-bit float")
    return cost
