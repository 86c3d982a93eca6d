from collections.abc import Callable, Iterable
from typing import Any

from dgl.errors import CostError
from dgl.flat._reader import Reader
from dgl.values import Array, Cost

def negative_cost(edge_name: str, cost: Cost) -> CostError: ...

class StepBase: ...

class ClipCaller:
    def __init__(
        self,
        reader: Reader,
        clip: Callable[[Any], object],
        check: Callable[[], None],
        step_type: type[StepBase],
        edge_costs: Array | None,
    ) -> None: ...
    def arc_costs(self, arcs: Array, distances: Iterable[Cost], for_routes: bool) -> list[Cost]: ...
