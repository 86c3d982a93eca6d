from typing import Any

from dgl.flat.strings import Strings
from dgl.values import Array

class ColumnReader:
    def __init__(self, values: Array | Strings, missing: Array | None) -> None: ...
    def get(self, index: int) -> Any: ...
