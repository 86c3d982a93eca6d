"""A distance matrix as a table of (source, target, cost), written a block of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from dgl.extras import need
from dgl.formats.io import files
from dgl.formats.tables import spelling
from dgl.progress import Report
from dgl.routing.matrices import Matrix
from dgl.values import Array

BLOCK_CELLS = 1 << 21


class Block(NamedTuple):
    sources: Array  # ids
    costs: Array  # a row for each


def row_blocks(source_count: int, target_count: int, cells: int) -> list[slice]:
    """Blocks of about this many cells, and of whole rows."""
    size = max(cells // max(target_count, 1), 1)
    return [slice(start, start + size) for start in range(0, source_count, size)]


def solved(job: Matrix, sources: Array, workers: int | None, report: Report) -> Iterator[Block]:
    total = len(job.sources)
    for rows in row_blocks(total, len(job.targets), BLOCK_CELLS):
        costs = job.solve(rows, workers, None, _shifted(report, rows.start, total))
        yield Block(sources[rows], costs)


def _shifted(report: Report, before: int, total: int) -> Callable[[int, int], object]:
    return lambda done, _: report(before + done, total)


def write_csv(file: files.File, targets: Array, blocks: Iterable[Block]) -> None:
    def lines() -> Iterator[memoryview]:
        yield memoryview(b"source,target,cost\n")
        ends = [f",{spelling.csv_cell(target)}," for target in targets.tolist()]
        for sources, costs in blocks:
            for source, row in zip(map(spelling.csv_cell, sources.tolist()), costs, strict=True):
                text = "".join(
                    [f"{source}{e}{c}\n" for e, c in zip(ends, _plain(row), strict=True)]
                )
                yield memoryview(text.encode())

    files.write(file, lines())


def _plain(row: Array) -> list[Any]:
    """The numbers, with whole ones as integers."""
    whole = (row < 2**53) & (row == np.floor(row))
    numbers = row.astype(object)
    numbers[whole] = row[whole].astype(np.int64)
    listed: list[Any] = numbers.tolist()
    return listed


def write_parquet(file: files.File, targets: Array, blocks: Iterable[Block]) -> None:
    arrow, parquet = need("pyarrow", "tables"), need("pyarrow.parquet", "tables")
    kind = arrow.large_string() if targets.dtype == object else arrow.int64()
    schema = arrow.schema([("source", kind), ("target", kind), ("cost", arrow.float64())])
    ends = arrow.array(targets, kind)
    with files.writing(file) as stream, parquet.ParquetWriter(stream, schema) as writer:
        for sources, costs in blocks:
            rows, columns = np.indices(costs.shape, np.int32).reshape(2, -1)
            ids = arrow.array(sources, kind).take(rows), ends.take(columns)
            writer.write_table(arrow.table([*ids, costs.ravel()], schema=schema))
