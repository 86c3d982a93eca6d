from dgl.progress import Report
from dgl.values import Array

def kahn_order(first_array: Array, head_array: Array, report: Report) -> Array: ...
