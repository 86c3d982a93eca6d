"""A graph, or a result, as a GeoDataFrame."""

from __future__ import annotations

from typing import Any

from dgl.errors import warn_of_loss
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.formats.tables import names
from dgl.formats.tables.arrow_columns import to_arrow
from dgl.formats.tables.export import Export
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.results.features import Features, Result, features_of
from dgl.spatial.geometry import GEOMETRY
from dgl.spatial.locating import locate
from dgl.spatial.points import is_layer
from dgl.spatial.systems import system_named
from dgl.storage import storage_of


def to_geopandas(graph: GraphLike, result: Result | None = None) -> Any:
    """A GeoDataFrame with a row for each edge, or for each edge or piece of a result.

    A result is any that `save` takes. A row has the columns that `save` writes, the edge's
    attributes, and its line in the direction of travel. Where an attribute has the name of one of
    those columns, that column gets a `2`.
    """
    geopandas, shapely = need("geopandas", "geo"), need("shapely", "geo")
    if is_layer(result):
        return geopandas.GeoDataFrame(result, copy=True)
    flat = flatten(graph)
    storage, contents = storage_of(flat), storage_of(flat).contents()
    crs, attributes = locate(storage).crs, contents.edges
    if result is None:
        export, features = Export(contents), Features.whole_edges(flat, {})
        columns = export.edge_columns() | {"directed": Column.from_array(export.one_way)}
        own = dict(zip(names.OWN_LAYER_COLUMNS, columns.values(), strict=True))
    else:
        features = features_of(flat, result)
        attributes, own = attributes.take(features.rows), features.table().columns
    kept = {
        name + "2" * (name == GEOMETRY): column
        for name, column in attributes.columns.items()
        if name != GEOMETRY or column.kind.itemsize
    }
    table = {_free_name(name, kept): column for name, column in own.items()} | kept
    losses: list[str] = []
    frame = _as_frame(table, losses)
    warn_of_loss(losses)
    shapes = shapely.from_wkb(features.lines().wkb().array(False))
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs=crs and system_named(crs))


def _free_name(name: str, taken: dict[str, Column]) -> str:
    while name in taken:
        name += "2"
    return name


def _as_frame(columns: dict[str, Column], losses: list[str]) -> Any:
    """Integers and bools with gaps get pandas' nullable types, since floats would round ids."""
    arrow, pandas = need("pyarrow", "geo"), need("pandas", "geo")
    table = to_arrow("edge", columns, losses)
    series = {}
    for name, values in zip(table.column_names, table.columns, strict=True):
        is_exact = arrow.types.is_integer(values.type) or arrow.types.is_boolean(values.type)
        if values.null_count and is_exact:
            series[name] = pandas.array(values.to_pylist())
        else:
            series[name] = values.to_pandas()
    return pandas.DataFrame(series)  # which copies them, so that the frame can be edited
