"""Maps: a result, or a value for each node or edge, drawn over its network by matplotlib."""
