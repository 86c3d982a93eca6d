from collections.abc import Callable, Iterator

from dgl.values import Array

def pack_columns(
    rows: Iterator[list[str]],
    width: int,
    lines_before: int,
    lines_read: int,
    first_cell: str | None,
    repair_row: Callable[[list[str], int], list[str] | None],
) -> tuple[list[tuple[Array, Array]], Array]: ...
def scan_numbers(offsets: Array, data: Array, decimal_mark: int) -> tuple[Array, Array]: ...
