from dgl.routing.dijkstra._kernel import Workspace
from dgl.values import Array, Cost

class RouteCounter:
    @property
    def has_broken_cycles(self) -> bool: ...
    @property
    def has_overflowed(self) -> bool: ...
    def __init__(
        self, first: Array, heads: Array, costs: Array, is_target: Array, counts_first_arcs: bool
    ) -> None: ...
    def count_from(
        self, workspace: Workspace, sources: Array, own_targets: Array, limit: Cost | None
    ) -> tuple[int, Array, Array]: ...
