"""The tables of pandas, GeoPandas, Polars and Arrow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from dgl.errors import InputError, warn, warn_of_loss
from dgl.extras import need
from dgl.flat.graph import FlatGraph
from dgl.formats import parquet, tabular
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.io import advice
from dgl.formats.layers import geo_tables
from dgl.formats.layers.features import Features
from dgl.formats.tables import names
from dgl.formats.tables.arrow_columns import from_arrow, to_arrow
from dgl.formats.tables.export import Export
from dgl.formats.tables.table import InputTable
from dgl.formats.tables.table_builder import as_text
from dgl.graph import GraphLike
from dgl.objects.copying import contents_of
from dgl.values import show


def from_table(edges: Any, nodes: Any = None, **options: Any) -> FlatGraph:
    """A graph from a table of edges, and perhaps one of nodes: pandas, Polars, Arrow or a dict.

    The options are those of a Parquet file. A GeoDataFrame is read as by `from_geopandas`.
    """
    if _is_geopandas(edges):
        return from_geopandas(edges, nodes, **options)
    chosen = _checked(options)
    with advice.calling(options=EdgeOptions._fields):
        if _is_adjacency_frame(edges):
            edges = edges.rename_axis(index="", columns=None).reset_index()
        table = _arrow_table(edges)
        return FlatGraph(tabular.from_arrow_table(table, _opener(nodes), chosen, is_borrowed=True))


def from_geopandas(lines: Any, nodes: Any = None, **options: Any) -> FlatGraph:
    """A graph from a GeoDataFrame or a GeoSeries of lines, with the options of a map layer.

    `nodes` may be a GeoDataFrame of points, or any table. A named index counts as a column.
    """
    if not _is_geopandas(lines):
        raise InputError(
            f"{show(lines)} is no GeoDataFrame with a geometry; dgl.from_table takes other tables"
        )
    chosen = _checked(options)
    with advice.calling(options=EdgeOptions._fields):
        return FlatGraph(tabular.from_features(_features(lines), _opener(nodes), chosen))


def to_tables(graph: GraphLike) -> tuple[Any, Any]:
    """The edges and the nodes, as Arrow tables. pandas and Polars take these as they are."""
    export = Export(contents_of(graph))
    tables = parquet.edge_table(export), to_arrow("node", export.node_table(), export.losses)
    warn_of_loss(export.losses)
    return tables


def _checked(options: Mapping[str, Any]) -> EdgeOptions:
    if unknown := set(options) - set(EdgeOptions._fields):
        raise InputError(
            f"no option {show(min(unknown))}; they are {', '.join(EdgeOptions._fields)}"
        )
    return EdgeOptions(**options).checked()


def _is_geopandas(table: Any) -> bool:
    return hasattr(type(table), "to_crs") and getattr(table, "active_geometry_name", "") is not None


def _is_pandas(table: Any) -> bool:
    return hasattr(type(table), "reset_index") and hasattr(type(table), "columns")


def _is_adjacency_frame(table: Any) -> bool:
    """Whether it has the same labels on its rows as on its columns, and these are its own."""
    if not _is_pandas(table) or len(table.index) != len(table.columns) or len(table.index) < 2:
        return False
    is_numbered = list(table.columns) == list(range(len(table.columns)))
    return not is_numbered and {*map(str, table.index)} == {*map(str, table.columns)}


def _features(layer: Any) -> Features:
    frame = layer if _is_pandas(layer) else layer.to_frame("geometry")
    properties = need("pandas", "geo").DataFrame(frame.drop(columns=frame.geometry.name))
    table = from_arrow(_arrow_table(properties))
    table.is_borrowed = True
    crs = frame.crs and (frame.crs.to_authority(min_confidence=100) or frame.crs)
    return Features(
        np.array(frame.geometry.array, object),
        table,
        ":".join(crs) if isinstance(crs, tuple) else crs,
    )


def _opener(nodes: Any) -> tabular.OpenNodes | None:
    @contextmanager
    def opened(crs: Any) -> Iterator[InputTable]:
        if _is_geopandas(nodes):
            table = geo_tables.with_points(_features(nodes), crs)
        else:
            table = tabular.arrow_nodes(_arrow_table(nodes), crs)
        table.is_borrowed = True
        yield table

    return None if nodes is None else lambda crs: lambda: opened(crs)


def _arrow_table(table: Any) -> Any:
    arrow = need("pyarrow", "tables")
    errors = arrow.ArrowException, TypeError, ValueError, OverflowError
    if _is_pandas(table) and table.columns.has_duplicates:
        raise InputError(
            f"two columns are named {show(table.columns[table.columns.duplicated()][0])}"
        )
    try:
        if _is_pandas(table) and not all(isinstance(name, str) for name in table.columns):
            table = table.rename(columns=str)
        try:
            return arrow.table(table)
        except errors:
            if not (_is_pandas(table) or isinstance(table, dict)):
                raise
        table = table.copy()
        for name in list(table):
            try:
                arrow.array(table[name])
            except errors:
                if names.has_column([name], (*names.SOURCE_NAMES, *names.TARGET_NAMES)):
                    raise
                table[name] = _storable(name, list(table[name]))
        return arrow.table(table)
    except errors as error:
        raise InputError(
            f"Arrow cannot take this {type(table).__name__} as a table: {error}"
        ) from None


def _storable(name: str, values: list[Any]) -> list[Any]:
    """Geometries as WKB, and anything else as text. OSMnx mixes lists with single values."""
    values = [None if isinstance(value, float) and value != value else value for value in values]
    if all(value is None or hasattr(value, "wkb") for value in values):
        return [None if value is None else value.wkb for value in values]
    warn(f"the column {show(name)} has no one type, and became text")
    return [None if value is None else as_text(value) for value in values]
