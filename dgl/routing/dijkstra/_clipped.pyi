from dgl.routing._clips import ClipCaller
from dgl.routing._seeds import Seed
from dgl.routing.turn_graph import TurnGraph
from dgl.values import Array, Cost

class ClippedSearch:
    def __init__(
        self,
        caller: ClipCaller,
        turn_graph: TurnGraph,
        seeds: list[Seed],
        zero: Cost,
        *,
        node_costs: Array | None,
        float_node_costs: bool,
        reverse: bool,
        must_finish: bool,
        clip_sees_offsets: bool,
    ) -> None: ...
    @property
    def settled_count(self) -> int: ...
    def best_target(self, seeds: list[Seed]) -> tuple[Cost, int] | None: ...
    def settled_node(self, rank: int) -> tuple[int, Cost] | None: ...
    def within(self, limit: Cost) -> list[Array]: ...
    def trace(self, node: int) -> tuple[list[int], list[int], list[Cost]]: ...
