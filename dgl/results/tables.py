"""A result as rows that may have geometries, and the files that those can be written to."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.building.inputs import as_column
from dgl.flat.columns import Column
from dgl.flat.graph import FlatGraph
from dgl.formats import csv_writer
from dgl.formats.io import files
from dgl.formats.layers import gdal, geo_tables, geojson_writer
from dgl.formats.layers.geometries import Geometries, as_wkb, take_geometries
from dgl.formats.layers.writer import DEFAULT_LAYER, write_layer
from dgl.formats.tables.arrow_columns import to_arrow
from dgl.formats.tables.export import with_basic_types
from dgl.formats.tables.parquet_files import parquet_bytes
from dgl.spatial import geometry
from dgl.spatial.geometry import GEOMETRY
from dgl.spatial.locating import has_coordinates, locate
from dgl.storage import storage_of
from dgl.values import Array, show

_DRIVERS = {"geojson": gdal.GEOJSON, "gpkg": gdal.GEOPACKAGE, "shp": gdal.SHAPEFILE}
FORMATS = ("json", "csv", "parquet", *_DRIVERS)


@dataclass(frozen=True)
class ResultTable:
    """Columns, and where each row lies. Geometries are worked out only for a file that has them."""

    columns: dict[str, Column]
    geometries: Callable[[], tuple[Geometries, str | None]] | None  # with their coordinate system
    # Whether the geometries are themselves data, which CSV and JSON then have as WKT.
    spells_geometries: bool = False

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def with_columns(self, added: Mapping[str, Column | Array | list[Any]]) -> ResultTable:
        """One whose name is taken gets a `2`."""
        columns = dict(self.columns)
        for name, values in added.items():
            if not isinstance(values, Column):
                values = as_column("result", name, values, len(values))
            columns[_free_name(name, columns)] = values
        return replace(self, columns=columns)

    def split(self, parts: list[Array]) -> list[ResultTable]:
        """A table for each array of rows. It does not refer to the graph, and can be pickled."""
        shapes, crs = self.geometries() if self.geometries else (None, None)
        return [
            ResultTable(
                {name: column.take(rows) for name, column in self.columns.items()},
                None if shapes is None else as_given(take_geometries(shapes, rows), crs),
                self.spells_geometries,
            )
            for rows in parts
        ]


def as_given(shapes: Geometries, crs: str | None) -> Callable[[], Any]:
    """For a `ResultTable` whose geometries are at hand."""
    return partial(tuple, (shapes, crs))


def _free_name(name: str, taken: Mapping[str, object]) -> str:
    lowered = {each.lower() for each in taken}  # GDAL tells no case apart
    while name.lower() in lowered:
        name += "2"
    return name


def edge_table(graph: FlatGraph) -> ResultTable:
    """A row for each edge, with its id and its ends, and along its line."""
    storage, (sources, targets, _) = storage_of(graph), graph.to_arrays()

    def lines() -> tuple[Geometries, str | None]:
        return geometry.edge_lines(storage.contents()), locate(storage).crs

    table = ResultTable({}, lines if has_coordinates(storage) else None)
    return table.with_columns({"edge_id": graph.edge_ids, "source": sources, "target": targets})


def node_table(graph: FlatGraph, chosen: Array | None = None) -> ResultTable:
    """A row for each node, or for those at these positions, with its id and at its point."""
    storage, positions = (
        storage_of(graph),
        np.arange(graph.node_count) if chosen is None else chosen,
    )

    def points() -> tuple[Array, str | None]:
        return geometry.drawn_points(storage.contents())[positions], locate(storage).crs

    table = ResultTable({}, points if has_coordinates(storage) else None)
    return table.with_columns({"node_id": storage.topology.nodes.take(positions)})


def with_named_index(frame: Any) -> Any:
    """The frame with its index as columns, if that has names, as after `dissolve`."""
    levels = {*frame.index.names}
    is_named = None not in levels and not levels & {*getattr(frame, "columns", ())}
    return frame.reset_index() if is_named else frame


def frame_table(frame: Any) -> ResultTable:
    """Of a GeoDataFrame."""
    frame = with_named_index(frame)
    shapes = as_given(np.asarray(frame.geometry, object), frame.crs and frame.crs.srs)
    names = [name for name in frame.columns if name != frame.geometry.name]
    columns = {str(name): frame[name].tolist() for name in names}
    return ResultTable({}, shapes, spells_geometries=True).with_columns(columns)


def format_of(file: files.File, format: str | None) -> str:
    """The one that is given, or else that of the suffix."""
    chosen = files.suffix_of(file)[1:] if format is None else format
    if chosen not in FORMATS:
        raise InputError(f"a result is saved as one of {', '.join(FORMATS)}, not {show(chosen)}")
    return chosen


def save_table(
    table: ResultTable, file: files.File, format: str, layer: str = DEFAULT_LAYER
) -> None:
    """Parquet is GeoParquet if there are geometries. `layer` is the name in a GeoPackage."""
    if format in _DRIVERS:
        if table.geometries is None:
            raise geometry.no_coordinates()
        shapes, crs = table.geometries()
        columns = _giving_way(table.columns, GEOMETRY, gdal.OWN_KEY)
        if format == "geojson":
            files.write(file, geojson_writer.feature_collection(shapes, _basic(columns), crs))
        else:
            path = files.as_path(file)
            files.write(file, write_layer(_DRIVERS[format], path, shapes, columns, crs, [], layer))
    elif format == "parquet":
        files.write(file, [parquet_bytes(_as_arrow(table))])
    elif format == "csv":
        files.write(file, csv_writer.table_lines(_as_text(table), ",", {}))
    else:
        records = geojson_writer.records(_as_text(table))
        files.write(file, geojson_writer.json_array("[", records, "]"))


def _giving_way(columns: dict[str, Column], *names: str) -> dict[str, Column]:
    """With a `2` after each of these names, which the file needs for its own columns."""
    taken = {**columns, **dict.fromkeys(names)}
    return {
        _free_name(name, taken) if name.lower() in names else name: column
        for name, column in columns.items()
    }


def _basic(columns: dict[str, Column]) -> dict[str, Column]:
    """As bools, numbers and text. A text format loses nothing by that."""
    return with_basic_types("result", columns, losses=[])


def _as_text(table: ResultTable) -> dict[str, Column]:
    if not (table.spells_geometries and table.geometries):
        return _basic(table.columns)
    texts = need("shapely", "geo").to_wkt(table.geometries()[0], rounding_precision=-1)
    spelt = Column.from_fitted(kinds.TEXT, texts.tolist())
    return _basic(_giving_way(table.columns, GEOMETRY)) | {GEOMETRY: spelt}


def _as_arrow(table: ResultTable) -> Any:
    columns, described, losses = table.columns, None, list[str]()
    if table.geometries is not None:
        shapes, crs = table.geometries()
        columns = _giving_way(columns, GEOMETRY) | {GEOMETRY: as_wkb(shapes)[0]}
        described = geo_tables.geoparquet_metadata(crs)
    arrow_table = to_arrow("result", columns, losses).replace_schema_metadata(described)
    warn_of_loss(losses)
    return arrow_table
