"""A distance matrix as a table of (source, target, cost), written a block of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from dgl.extras import need
from dgl.flat.graph import FlatGraph
from dgl.flat.strings import as_objects
from dgl.flat.words import signed_integers
from dgl.formats.io import files
from dgl.formats.tables import spelling
from dgl.places import Place
from dgl.progress import Report
from dgl.results.cluster import MIN_PARTS, Part
from dgl.routing.matrices import Matrix
from dgl.storage import storage_of
from dgl.values import Array, Cost

BLOCK_CELLS = 1 << 21  # costs that are in memory at a time


class Side(NamedTuple):
    """The sources of a matrix, or its targets."""

    stops: Array | list[Place]  # node ids, or places
    names: Array  # what the table calls each: integers, or objects that are text

    @classmethod
    def of(cls, graph: FlatGraph, stops: list[Any]) -> Side:
        """From nodes of the graph, or from places. Those without a name count from 1."""
        if stops and isinstance(stops[0], Place):
            names = [row if each.name is None else each.name for row, each in enumerate(stops, 1)]
            integers = signed_integers(names)
            return cls(stops, as_objects(list(map(str, names))) if integers is None else integers)
        nodes = storage_of(graph).topology.nodes
        ids = nodes.take(nodes.find_all(stops))
        return cls(ids, ids)

    def part(self, rows: slice) -> Side:
        return Side(self.stops[rows], self.names[rows])

    def as_json(self) -> list[Any]:
        """All that tells it from another."""
        if isinstance(self.stops, list):
            return [[*place, place.opposite, place.name] for place in self.stops]
        return list(self.names.tolist())


class Block(NamedTuple):
    """Consecutive rows of the matrix."""

    sources: Array  # names
    costs: Array  # by source and target, and then, if there are totals, the cost and the total


def row_blocks(source_count: int, target_count: int, cells: int) -> list[slice]:
    """Blocks of about this many cells, and of whole rows."""
    size = max(cells // max(target_count, 1), 1)
    return [slice(start, start + size) for start in range(0, source_count, size)]


def solved_blocks(
    job: Matrix, sources: Array, workers: int | None, report: Report
) -> Iterator[Block]:
    """Compute the matrix a block at a time. `sources` has the name of each row's source."""
    total = len(job.sources)
    for rows in row_blocks(total, len(job.targets), BLOCK_CELLS):
        costs = job.solve(rows, workers, None, _shifted(report, rows.start, total))
        yield Block(sources[rows], costs)


def _shifted(report: Report, rows_before: int, total: int) -> Callable[[int, int], object]:
    """Turns progress within one block into progress in the whole matrix."""
    return lambda done, _: report(rows_before + done, total)


def matrix_parts(
    sources: Side, targets: Side, options: dict[str, Any], workers: int
) -> tuple[list[Part], list[Any]]:
    """For a cluster: the parts, and the job's identity. `options` are those of `Matrix.of`."""
    shape = len(sources.names), len(targets.names)
    cells = min(BLOCK_CELLS, shape[0] * shape[1] // MIN_PARTS)
    sides = map(sources.part, row_blocks(*shape, cells) or [slice(0)])
    parts = [
        Part(len(side.names), partial(_write_rows, side, targets, options, workers))
        for side in sides
    ]
    # Without a total, a job has the identity that version 0.1.0 gave it.
    given = {name: value for name, value in options.items() if name != "total" or value is not None}
    return parts, [sources.as_json(), targets.as_json(), given, cells]


def _write_rows(
    sources: Side, targets: Side, options: dict[str, Any], workers: int, graph: FlatGraph, path: str
) -> None:
    costs = Matrix.of(graph, sources.stops, targets.stops, **options).solve(workers=workers)
    write_parquet(path, targets.names, [Block(sources.names, costs)], options.get("total"))


def write_csv(
    file: files.File, targets: Array, blocks: Iterable[Block], total: str | None = None
) -> None:
    """Write a line for each source and target, as the blocks come."""

    def lines() -> Iterator[memoryview]:
        yield memoryview((",".join(map(spelling.csv_cell, _column_names(total))) + "\n").encode())
        target_cells = [f",{spelling.csv_cell(target)}," for target in targets.tolist()]
        for sources, costs in blocks:
            for source, row in zip(map(spelling.csv_cell, sources.tolist()), costs, strict=True):
                text = "".join(
                    [
                        f"{source}{target_cell}{cost}\n"
                        for target_cell, cost in zip(target_cells, _spelt(row), strict=True)
                    ]
                )
                yield memoryview(text.encode())

    files.write(file, lines())


def _column_names(total: str | None) -> list[str]:
    names = ["source", "target", "cost"]
    return names if total is None else [*names, "total" if total in names else total]


def _spelt(row: Array) -> Iterable[object]:
    """For each target, what follows it in its line."""
    if row.ndim == 1:
        return _with_integers(row)
    return map("{},{}".format, *map(_with_integers, row.T))


def _with_integers(row: Array) -> list[Cost]:
    """The costs, with whole ones as integers, so that 12.0 is written as 12."""
    whole = (np.abs(row) < 2**53) & (row == np.floor(row))
    numbers = row.astype(object)
    numbers[whole] = row[whole].astype(np.int64)
    listed: list[Cost] = numbers.tolist()
    return listed


def write_parquet(
    file: files.File, targets: Array, blocks: Iterable[Block], total: str | None = None
) -> None:
    """Write a row for each source and target, as the blocks come."""
    arrow, parquet = need("pyarrow", "tables"), need("pyarrow.parquet", "tables")
    blocks = iter(blocks)
    first = list(islice(blocks, 1))  # the sources' names may be of another type than the targets'
    name_types = [
        arrow.large_string() if names.dtype == object else arrow.int64()
        for names in (first[0].sources if first else targets, targets)
    ]
    types = (*name_types, arrow.float64(), arrow.float64())
    schema = arrow.schema(zip(_column_names(total), types, strict=False))
    target_names = arrow.array(targets, name_types[1])
    with files.writing(file) as stream, parquet.ParquetWriter(stream, schema) as writer:
        for sources, costs in chain(first, blocks):
            rows, columns = np.indices(costs.shape[:2], np.int32).reshape(2, -1)
            names = arrow.array(sources, name_types[0]).take(rows), target_names.take(columns)
            values = np.ascontiguousarray(costs.reshape(len(rows), len(schema) - 2).T)
            writer.write_table(arrow.table([*names, *values], schema=schema))
