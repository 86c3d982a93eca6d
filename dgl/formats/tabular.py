"""From any table or layer to a graph: the one way that all their formats take."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from dgl.errors import FormatError
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.formats.edges import ends, plain
from dgl.formats.edges.nodes import OpenTable, expected_nodes
from dgl.formats.edges.options import GEODESIC_LENGTH, PLANAR_LENGTH, EdgeOptions
from dgl.formats.io import archives, files
from dgl.formats.io.source import Source
from dgl.formats.layers import features as layer_files
from dgl.formats.layers import geo_tables, network, zipped
from dgl.formats.layers.features import Features
from dgl.formats.layers.gdal import SHAPEFILE
from dgl.formats.tables import any_table, parquet_files
from dgl.formats.tables.arrow_columns import from_arrow
from dgl.formats.tables.csv_rows import Dialect
from dgl.formats.tables.table import InputTable
from dgl.metadata import Metadata
from dgl.spatial import geometry
from dgl.spatial.geometry import CRS
from dgl.storage import storage_of
from dgl.values import as_version

SCHEMA_KEY = b"dgl"  # in an Arrow schema's metadata: the graph's version and metadata, as JSON
# Given the coordinate system of the edges, opens the table of nodes.
OpenNodes = Callable[[Any], OpenTable]
_DETECTED = Dialect()


def from_input_table(
    table: InputTable,
    nodes: OpenNodes | None,
    options: EdgeOptions,
    header: bool | None = None,
    is_matrix: bool = False,
) -> Contents:
    """A table with a column of lines is a layer, if they are to be measured or to be joined."""
    lines = None if is_matrix else geo_tables.geometry_column(table)
    plain.recognise_own(table)
    if lines is not None:
        is_measured = options.cost in (PLANAR_LENGTH, GEODESIC_LENGTH)
        has_ids = not options.joins_by_position and ends.find_end_columns(table, options)
        if is_measured or not has_ids:
            features = geo_tables.as_features(table, lines, None, is_table=True)
            return from_features(features, nodes, options)
    return plain.build(table, nodes and nodes(options.crs), options, header, is_matrix)


def from_features(features: Features, nodes: OpenNodes | None, options: EdgeOptions) -> Contents:
    return network.build(features, nodes and nodes(options.crs or features.crs), options)


def from_arrow_table(
    arrow_table: Any, nodes: OpenNodes | None, options: EdgeOptions, is_borrowed: bool = False
) -> Contents:
    """With the version and the metadata in its schema, if we wrote it."""
    description = (arrow_table.schema.metadata or {}).get(SCHEMA_KEY)
    lines, table = geo_tables.geoparquet_column(arrow_table), from_arrow(arrow_table)
    table.is_borrowed = is_borrowed
    del arrow_table  # so that each column can be freed once it is read
    if description is None and lines is not None:
        return from_features(geo_tables.as_features(table, *lines, is_table=True), nodes, options)
    if description is None:
        return from_input_table(table, nodes, options)
    version, metadata = _described(description)
    options = options._replace(version=options.version or version)
    if options.cost == GEODESIC_LENGTH:
        options = options._replace(crs=options.crs or metadata.texts().get(CRS))
    contents = from_input_table(table, nodes, options)
    if lines is not None and geometry.point_columns(contents) is None:
        contents = network.with_end_points(contents)
    texts = (
        ({CRS: lines[1]} if lines and lines[1] else {})
        | metadata.texts()
        | contents.metadata.texts()
    )
    return replace(contents, metadata=metadata.with_texts(texts))


def _described(description: bytes) -> tuple[int, Metadata]:
    try:
        version, opaque, family, texts = json.loads(description)
        # An empty graph's setters validate the values.
        blank = FlatGraph(Contents.empty(as_version(version)))
        blank.opaque, blank.family, blank.metadata = opaque, family, texts
    except (ValueError, TypeError, RecursionError):
        raise FormatError("the table's metadata 'dgl' is damaged") from None
    return version, storage_of(blank).metadata()


def nodes_in(
    file: files.File | None, options: EdgeOptions, dialect: Dialect = _DETECTED
) -> OpenNodes | None:
    """For the option `nodes`: a table in any format, or a layer of points."""
    if file is None:
        return None

    @contextmanager
    def opened(crs: Any) -> Iterator[InputTable]:
        with files.reading(file) as source:
            if driver := layer_files.driver_of(source):
                yield geo_tables.with_points(
                    layer_files.read_features(source, driver, "Point"), crs
                )
            elif source.folder or source.look_ahead(5) == parquet_files.MAGIC:
                yield arrow_nodes(parquet_files.read_parquet(source), crs)
            else:
                table = any_table.read_table(source, expected_nodes(options), dialect)
                yield _with_points(table, geo_tables.geometry_column(table), None, crs)

    return lambda crs: lambda: opened(crs)


def arrow_nodes(arrow_table: Any, crs: Any) -> InputTable:
    table = from_arrow(arrow_table)
    column, own_crs = geo_tables.geoparquet_column(arrow_table) or (None, None)
    return _with_points(table, column or geo_tables.geometry_column(table), own_crs, crs)


def _with_points(table: InputTable, column: str | None, own_crs: Any, crs: Any) -> InputTable:
    """The table with the columns x and y, if only this column of points has the coordinates."""
    if (
        column is None
        or geometry.point_names(table.columns)
        or not geo_tables.has_points(table, column)
    ):
        return table
    copy = replace(table, columns=dict(table.columns))
    points = geo_tables.with_points(geo_tables.as_features(copy, column, own_crs), crs)
    return replace(table, columns=table.columns | points.columns)


def layer_reader(driver: str) -> Callable[..., Contents]:
    """The `read` function for this GDAL driver."""

    def read(
        file: Source,
        *,
        layer: str | None = None,
        encoding: str | None = None,
        nodes: files.File | None = None,
        **table_options: Any,
    ) -> Contents:
        """docs/maps.md gives the meaning of each option."""
        options = EdgeOptions(**table_options).checked()
        if driver == SHAPEFILE and archives.is_zip(file.look_ahead(4)):
            features = zipped.read_zipped(file, "Line", layer, encoding)
        else:
            features = layer_files.read_features(file, driver, "Line", layer, encoding)
        return from_features(features, nodes_in(nodes, options), options)

    return read
