from dgl.values import Array

def search_tree(
    first: Array, heads: Array, root: int, depth_first: bool
) -> tuple[Array, Array]: ...
