from collections.abc import Hashable

from dgl.values import Array, Cost

SAME_SPOT_SHARE: float

class Seed:
    node: int
    offset: Cost
    passes: bool
    arc: int
    share: float
    arc_cost: Cost
    turn_cost: Cost
    total: float
    onward: int
    def along_arc(self, arrivals: list[Seed]) -> tuple[Cost, Seed] | None: ...
    def __init__(
        self,
        node: int,
        offset: Cost = 0,
        passes: bool = False,
        arc: int = -1,
        share: float = 0,
        arc_cost: Cost = 0,
        turn_cost: Cost = 0,
        total: float = 0,
    ) -> None: ...

class Waypoint:
    given: Hashable
    node: int | None
    departures: list[Seed]
    arrivals: list[Seed]
    def __init__(
        self, given: Hashable, node: int | None, departures: list[Seed], arrivals: list[Seed]
    ) -> None: ...
    def is_at(self, other: Waypoint) -> bool: ...
    def identity(self) -> Hashable: ...
    def along_arc(self, end: Waypoint) -> tuple[float, Seed, Seed] | None: ...

class SeedTable:
    has_offsets: bool
    def __len__(self) -> int: ...
    def __getitem__(self, waypoint: int) -> list[Seed]: ...
    @staticmethod
    def of(
        seed_lists: list[list[Seed]], by_row: Array | None = None, arrivals: bool = False
    ) -> SeedTable: ...
    def part(self, waypoints: range) -> SeedTable: ...
    def take(self, waypoints: Array) -> SeedTable: ...
    def same_waypoints(self) -> list[list[int]]: ...

def index_of_best(seeds: list[Seed], node: int) -> int: ...
def has_float_offset(seeds: list[Seed]) -> bool: ...
def resum(total: float, sources: list[Seed], targets: list[Seed]) -> float: ...
def resum_pairs(totals: Array, sources: SeedTable, targets: SeedTable) -> None: ...
def resum_matrix(totals: Array, sources: SeedTable, targets: SeedTable) -> None: ...
