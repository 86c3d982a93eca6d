from dgl.flat.index.customization import Customization, Totals
from dgl.flat.index.hierarchy import Hierarchy
from dgl.routing._seeds import Seed, SeedTable
from dgl.values import Array, Cost

class HierarchyQuery:
    def __init__(
        self,
        hierarchy: Hierarchy,
        customization: Customization,
        has_float_costs: bool,
        totals: Totals | None = None,
    ) -> None: ...
    def distance(self, sources: list[Seed], targets: list[Seed]) -> Cost: ...
    def pair_distances(self, sources: SeedTable, targets: SeedTable, out: Array) -> None: ...
