from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.flat.topology import Topology
from dgl.values import Array

class ShapeReader:
    def __init__(
        self,
        topology: Topology,
        x: Column | None,
        y: Column | None,
        lines: Strings | None,
        drawn_backward: Array | None,
        dimensions: int,
        lonlat: bool,
    ) -> None: ...

def scale_at(latitude: float) -> tuple[float, float]: ...
def local_distances(a: Array, b: Array, lonlat: bool) -> Array: ...
