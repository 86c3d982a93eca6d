from dgl.flat.spatial.index import SpatialIndex
from dgl.places import Place
from dgl.values import Array

class PlaceFinder:
    def __init__(self, index: SpatialIndex) -> None: ...
    def place(
        self, x: float, y: float, main: bool, either_way: bool, anywhere: bool = False
    ) -> Place: ...
    def places(
        self, points: Array, order: Array, main: bool, either_way: bool, anywhere: bool
    ) -> list[Place]: ...
