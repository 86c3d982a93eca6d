from collections.abc import Callable, Iterator

from dgl.values import Array

def gather(
    rows: Iterator[list[str]],
    width: int,
    before: int,
    taken: int,
    usual: str | None,
    unusual: Callable[[list[str], int], list[str] | None],
) -> tuple[list[tuple[Array, Array]], Array]: ...
def scan(offsets: Array, data: Array, point: int) -> tuple[Array, Array]: ...
