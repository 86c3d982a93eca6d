from typing import Any, TypeVar

from dgl.flat._reader import Reader
from dgl.flat.turns.splits import NodeSplits
from dgl.flat.words import Words
from dgl.values import Cost

Record = TypeVar("Record")

def route_segments(
    segment_type: type[Record],
    reader: Reader,
    splits: NodeSplits,
    positions: Words,
    rows: Words,
    edge_costs: list[Cost] | None,
    node_costs: list[Cost] | None,
    floats: bool,
) -> list[Record]: ...
def steps_of(step_type: type[Record], segments: list[Any], distance: Cost) -> list[Record]: ...
