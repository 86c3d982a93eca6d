from dgl.values import Array

def bridges_and_articulation_points(
    first: Array, heads: Array, rows: Array
) -> tuple[Array, Array]: ...
