"""Questions about each origin, answered as further columns of the origins' own table."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dgl.flat.building.inputs import as_column
from dgl.flat.columns import Column
from dgl.flat.graph import FlatGraph
from dgl.formats.stops import StopTable
from dgl.network.access.closest import nearest
from dgl.network.access.opportunities import accessibility
from dgl.results.cluster import MIN_PARTS, Part
from dgl.results.matrix_files import Side
from dgl.results.tables import ResultTable, as_given, node_table, save_table
from dgl.spatial.locating import locate
from dgl.spatial.points import Points
from dgl.storage import storage_of

# From a graph and its origins to the new columns. It is pickled for a cluster's workers.
Question: TypeAlias = Callable[[FlatGraph, Any], dict[str, Column]]
_PART_ROWS = 256, 1 << 18  # the least and the most; each part links all facilities anew


class Origins(NamedTuple):
    """The stops, and a table with a row for each."""

    side: Side
    table: ResultTable

    @classmethod
    def every_node(cls, graph: FlatGraph) -> Origins:
        return cls(Side(graph.node_ids, graph.node_ids), node_table(graph))

    @classmethod
    def of(cls, graph: FlatGraph, stops: list[Any], source: StopTable) -> Origins:
        """A row lies where its own geometry or point does, or else at its node."""
        side, storage = Side.of(graph, stops), storage_of(graph)
        if not isinstance(source.stops, Points):
            geometries = node_table(graph, storage.topology.nodes.find_all(stops)).geometries
        else:
            shapes = source.stops.coordinates if source.layer is None else source.layer.shapes
            geometries = as_given(shapes, source.stops.crs or locate(storage).crs)
        table = ResultTable(source.columns(), geometries, source.layer is not None)
        return cls(side, table if table.columns else table.with_columns({"origin": side.names}))


def nearest_columns(
    facilities: Side, k: int, options: dict[str, Any], graph: FlatGraph, origins: Any
) -> dict[str, Column]:
    """`nearest` and `cost`, or for a greater k, `nearest_1`, `cost_1` and so on."""
    costs, which = nearest(graph, origins, facilities.stops, k, **options)
    count = len(facilities.names)
    names = as_column("result", "nearest", [*facilities.names.tolist(), None], count + 1)
    columns = {}
    for rank in range(k):
        suffix = f"_{rank + 1}" if k > 1 else ""
        columns[f"nearest{suffix}"] = names.take(which[:, rank] % (count + 1))
        columns[f"cost{suffix}"] = Column.from_array(costs[:, rank].astype(float))
    return columns


def access_columns(
    facilities: Side, options: dict[str, Any], graph: FlatGraph, origins: Any
) -> dict[str, Column]:
    return {"access": Column.from_array(accessibility(graph, origins, facilities.stops, **options))}


def origin_parts(origins: Origins, question: Question) -> tuple[list[Part], list[Any]]:
    """For a cluster: the parts, and what the origins add to the job's identity."""
    count = len(origins.table)
    size = int(np.clip(count // MIN_PARTS, *_PART_ROWS))
    blocks = [slice(start, start + size) for start in range(0, max(count, 1), size)]
    tables = origins.table.split([np.arange(count)[rows] for rows in blocks])
    parts = [
        Part(len(table), partial(_write_part, Origins(origins.side.part(rows), table), question))
        for rows, table in zip(blocks, tables, strict=True)
    ]
    as_text = io.BytesIO()
    save_table(origins.table, as_text, "csv")
    return parts, [origins.side.as_json(), sha256(as_text.getbuffer()).hexdigest(), size]


def _write_part(origins: Origins, question: Question, graph: FlatGraph, path: str) -> None:
    save_table(origins.table.with_columns(question(graph, origins.side.stops)), path, "parquet")
