"""A result as a table or as a map layer."""

from __future__ import annotations

from dgl.algorithms.flow import Flow
from dgl.formats.io import files
from dgl.formats.layers.writer import DEFAULT_LAYER
from dgl.graph import GraphLike
from dgl.results.features import Result, features_of
from dgl.results.tables import ResultTable, format_of, frame_table, save_table
from dgl.spatial.points import is_layer


def save(graph: GraphLike, result: Result, file: files.File, format: str | None = None) -> None:
    """Write a result of this graph, with a row for each edge, piece or polygon.

    It is a path or several, a round trip, pieces, a flow, isochrones, or a tree. The format is
    json, csv, geojson, or with an extra parquet, gpkg or shp, by default by suffix.
    """
    chosen = format_of(file, format)
    layer = (
        "isochrones" if is_layer(result) else "flow" if isinstance(result, Flow) else DEFAULT_LAYER
    )
    save_table(table_of(graph, result), file, chosen, layer)


def table_of(graph: GraphLike, result: Result) -> ResultTable:
    return frame_table(result) if is_layer(result) else features_of(graph, result).table()
