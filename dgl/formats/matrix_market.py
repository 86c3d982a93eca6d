"""Matrix Market's coordinate files. Each entry is an edge from its row to its column."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from dgl.errors import FormatError, warn_of_loss
from dgl.flat.building.inputs import exact_floats
from dgl.flat.contents import Contents
from dgl.formats.edges.edge_list import EdgeList
from dgl.formats.edges.options import checked_direction
from dgl.formats.io import text
from dgl.formats.io.source import Source
from dgl.formats.numbered import NumberLines, check_counts, first_line
from dgl.formats.tables.export import Export, encoded, formatted_lines
from dgl.formats.tables.table import has_repeats
from dgl.values import INT_MIN, show

_BANNER = re.compile(
    r"%%?matrixmarket\s+matrix\s+coordinate\s+(real|double|integer|pattern)\s+"
    r"(general|symmetric|skew-symmetric)"
)
_SIZES = re.compile(r"(?P<rows>[0-9]{1,18})\s+(?P<columns>[0-9]{1,18})\s+(?P<entries>[0-9]{1,18})")


def recognise(preview: list[str]) -> bool:
    return bool(preview) and preview[0].lower().startswith(("%%matrixmarket", "%matrixmarket"))


def read(source: Source, *, directed: bool | None = None, version: int | None = None) -> Contents:
    """Nodes are 1 to N. A symmetric matrix gives two-way edges."""
    lines = text.lines(source, undecodable="replace")
    filled = ((number, line.strip()) for number, line in enumerate(lines, 1) if line.strip())
    number, line = next(filled, (1, ""))
    banner = _BANNER.fullmatch(line.lower())
    if banner is None:
        raise FormatError(
            f"line {number}: expected '%%MatrixMarket matrix coordinate' with real, integer or "
            f"pattern entries, not {show(line)}"
        )
    field, symmetry = banner.groups()
    number, line = first_line(lines, number)
    sizes = _SIZES.fullmatch(line)
    if sizes is None or int(sizes["rows"]) != int(sizes["columns"]):
        raise FormatError(f"line {number}: expected a square matrix's sizes, not {show(line)}")
    node_count, count = int(sizes["rows"]), int(sizes["entries"])
    check_counts(number, node_count, count)
    body = NumberLines(lines, number, "ROW COLUMN" if field == "pattern" else "ROW COLUMN COST")
    edges = EdgeList(
        body.nodes("ROW", node_count), body.nodes("COLUMN", node_count), body.numbers("COST")
    )
    if body.count != count:
        raise FormatError(f"line {number} promises {count:,} entries, and {body.count:,} follow")
    if field in ("real", "double") and edges.costs.dtype.kind == "i":
        edges.costs = exact_floats(edges.costs)
    edges.one_way = np.full(count, symmetry != "symmetric")
    if symmetry == "skew-symmetric":
        if edges.costs.dtype.kind == "i" and (edges.costs == INT_MIN).any():
            where = body.name_of_row(int(edges.costs.argmin()))
            raise FormatError(f"{where}: its negative is too large")
        off_diagonal = np.not_equal(np.asarray(edges.sources), np.asarray(edges.targets))
        edges.split_directions(-edges.costs, edges.one_way, off_diagonal)
    if checked_direction(directed) is not None:
        edges.one_way = np.full(len(edges.costs), directed)
    default_version = 3 if symmetry == "symmetric" and not directed else None
    return edges.build(
        default_version if version is None else version, np.arange(1, node_count + 1)
    )


def encode(contents: Contents) -> Iterator[memoryview]:
    export, count = Export(contents), contents.topology.nodes.count
    symmetric = contents.topology.version == 3 and not export.one_way.any()
    if symmetric:  # the format keeps the lower triangle
        columns, rows = np.sort([export.sources, export.targets], axis=0).astype(np.int64)
        costs = export.costs
    else:
        rows, columns, edge_rows = export.one_way_arcs()
        costs = export.costs[edge_rows]
    if has_repeats(rows << 32 | columns):
        export.losses.append("parallel edges became repeated entries, which other readers add up")
    export.numbered_from(1)
    export.without_edge_ids()
    export.without_columns("edge")
    export.without_columns("node")
    export.without_metadata()
    warn_of_loss(export.losses)
    field = "real" if costs.dtype.kind == "f" else "integer"
    banner = f"%%MatrixMarket matrix coordinate {field} {'symmetric' if symmetric else 'general'}"
    yield encoded(f"{banner}\n{count} {count} {len(costs)}\n")
    yield from formatted_lines("{} {} {}\n", rows + 1, columns + 1, costs)
