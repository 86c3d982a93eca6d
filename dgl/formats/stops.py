"""The one reader of stops: node ids or points, from any table or any layer of points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError, warn
from dgl.flat.graph import FlatGraph
from dgl.formats.io import advice, archives, files
from dgl.formats.io.source import Source
from dgl.formats.layers import features as layer_files
from dgl.formats.layers import geo_tables, zipped
from dgl.formats.layers.features import Features
from dgl.formats.tables import any_table, parquet_files, spelling
from dgl.formats.tables.arrow_columns import from_arrow
from dgl.formats.tables.csv_rows import Dialect
from dgl.formats.tables.first_row import Expected
from dgl.formats.tables.names import GEOMETRY_NAMES, NODE_ID_NAMES, has_column, matching_columns
from dgl.formats.tables.table import InputTable, names_to_try
from dgl.spatial import points, systems
from dgl.spatial.geometry import LONLAT, LONLAT_COLUMNS, POINT_COLUMNS
from dgl.spatial.locating import locate
from dgl.spatial.points import Points
from dgl.storage import storage_of
from dgl.values import Array, NodeId, show

_NAME_NAMES = (
    *NODE_ID_NAMES,
    ("stop_id", "point_id", "place_id", "site_id"),
    ("name", "stop_name", "label", "title", "address"),
)
_DEGREE_AXES = tuple(zip(*LONLAT_COLUMNS, strict=True))
_PLANAR_AXES = tuple(zip(*(p for p in POINT_COLUMNS if p not in LONLAT_COLUMNS), strict=True))


class StopOptions(NamedTuple):
    """How a table of stops is to be read. What is None is detected."""

    node_id: str | None = None  # the column of node ids; with it, no coordinates are read
    x: str | None = None
    y: str | None = None
    name: str | None = None  # the column that names the points
    crs: str | None = None
    layer: str | None = None
    dialect: Dialect = Dialect()


def read_stops(file: files.File, graph: FlatGraph, options: StopOptions) -> list[NodeId] | Points:
    """Its points if it has any, and else its nodes, which must be the graph's."""
    with files.reading(file) as source:
        found = _read(source, _expected(graph, options), options)
        table = found.table if isinstance(found, Features) else found
        if options.node_id is not None:
            return _nodes_in(table, graph, options.node_id)
        axes = (
            None if isinstance(found, Features) and not options.x else _axes(table, graph, options)
        )
        if axes is not None:
            given = _points_in(table, axes, graph)
        elif isinstance(found, Features):
            given = _points_of(found, graph)
        elif column := geo_tables.geometry_column(table):
            given = _points_of(geo_tables.as_features(table, column, None), graph)
        else:
            return _nodes_in(table, graph, None)
        names = _names_in(table, options.name, axes or (), len(given.coordinates))
    where = files.as_path(file)
    return given._replace(
        crs=given.crs if options.crs is None else systems.crs_text(options.crs),
        names=names,
        describe=lambda row: f"{where or 'standard input'}: {table.name_of_row(row)}",
    )


def _read(source: Source, expected: Expected, options: StopOptions) -> InputTable | Features:
    start, encoding = source.look_ahead(16), options.dialect.encoding
    if start.startswith(parquet_files.MAGIC) or source.folder is not None:
        arrow_table = parquet_files.read_parquet(source)
        table, shapes = from_arrow(arrow_table), geo_tables.geoparquet_column(arrow_table)
        return table if shapes is None else geo_tables.as_features(table, *shapes)
    if archives.is_zip(start):
        with source.as_file() as path, open(path, "rb") as stream:
            with archives.opened(Source(stream, True, path)) as archive:
                has_shapefile = bool(zipped.shapefiles_in(archive))
            stream.seek(0)
            if has_shapefile:
                return zipped.read_zipped(
                    Source(stream, True, path), "Point", options.layer, encoding
                )
            return any_table.read_table(Source(stream, True, path), expected, options.dialect)
    if driver := layer_files.driver_of(source):
        return layer_files.read_features(source, driver, "Point", options.layer, encoding)
    return any_table.read_table(source, expected, options.dialect)


def _expected(graph: FlatGraph, options: StopOptions) -> Expected:
    def is_data(row: list[str]) -> bool | None:
        if options.node_id is not None or options.x is not None:
            return None
        if len(row) > 1:
            return _is_bare_point(row) or None
        return row[0] in graph or spelling.integer_id(row[0]) is not None

    def has_points(cells: list[str]) -> bool:
        axes = zip((options.x, options.y), _DEGREE_AXES, _PLANAR_AXES, strict=True)
        has_axes = all(has_column(cells, names_to_try(given, usual)) for given, *usual in axes)
        return options.node_id is None and (has_axes or has_column(cells, GEOMETRY_NAMES))

    return Expected({"node_id": names_to_try(options.node_id, NODE_ID_NAMES)}, is_data, has_points)


def _is_bare_point(row: Sequence[str]) -> bool:
    """Two numbers with fractions, which no node and no heading would be."""
    is_whole = (spelling.integer_id(cell) is not None for cell in row)
    return len(row) == 2 and all(map(spelling.is_number, row)) and not next(is_whole)


def _nodes_in(table: InputTable, graph: FlatGraph, column: str | None) -> list[NodeId]:
    graph_ids, name = (
        storage_of(graph).topology.nodes,
        table.require("node_id", column, NODE_ID_NAMES),
    )
    if column is None:
        for other in matching_columns(table.columns, ("node", "node_id")):
            if not table.have_same_values(name, other):
                remedy = advice.remedy("; say {} if that has them", "node_id", other)
                warn(f"the column {show(name)} was taken for the nodes, not {show(other)}{remedy}")
    (ids,) = table.node_ids([name], as_text=True)
    nodes: list[NodeId] = ids.tolist()
    if not graph_ids.is_text:
        nodes = [
            cell if (number := spelling.integer_id(str(cell))) is None else number for cell in nodes
        ]
    for row in (graph_ids.find_all(nodes) < 0).nonzero()[0].tolist():
        raise FormatError(f"{table.name_of_row(row)}: node {show(nodes[row])} is not in the graph")
    return nodes


def _axes(table: InputTable, graph: FlatGraph, options: StopOptions) -> tuple[str, str] | None:
    """The columns of x and y. Of two pairs, that which fits `crs`, or else the one in degrees."""
    if not table.has_header and options.x is None:
        names = list(table.columns)
        cells = [table.texts(name)[0] for name in names] if table.row_count else []
        return (names[0], names[1]) if _is_bare_point(cells) else None
    pairs = [
        each
        for each in (_DEGREE_AXES, _PLANAR_AXES)
        if all(has_column(table.columns, [axis]) for axis in each)
    ]
    if len(pairs) == 2:
        crs = options.crs and systems.crs_text(options.crs)
        in_degrees = systems.is_geographic(crs) if crs else locate(storage_of(graph)).crs
        del pairs[1 if in_degrees else 0]
    usual = pairs[0] if pairs else [a + b for a, b in zip(_DEGREE_AXES, _PLANAR_AXES, strict=True)]
    is_needed = options.x is not None or options.y is not None
    x, y = (
        table.find(axis, given, [names], is_needed)
        for axis, given, names in zip("xy", (options.x, options.y), usual, strict=True)
    )
    return None if x is None or y is None else (x, y)


def _points_in(table: InputTable, axes: tuple[str, str], graph: FlatGraph) -> Points:
    is_named_degrees = has_column(axes[:1], _DEGREE_AXES[:1])
    is_graph_lonlat = locate(storage_of(graph)).shapes.lonlat
    in_degrees = is_named_degrees or is_graph_lonlat
    words = ("longitude", "latitude") if in_degrees else ("x coordinate", "y coordinate")
    coordinates = np.column_stack(
        [_numbers(table, *axis, in_degrees) for axis in zip(axes, words, strict=True)]
    )
    fit_degrees = not (np.abs(coordinates) > 360).any()
    is_lonlat = is_named_degrees and fit_degrees and not is_graph_lonlat
    return Points(coordinates, LONLAT if is_lonlat else None)


def _numbers(table: InputTable, name: str, what: str, in_degrees: bool) -> Array:
    """In degrees, a comma can only be a decimal mark, since no number there has thousands."""
    column, name_of = table.columns[name], table.cell_namer(name)
    if column.kind != kinds.TEXT:
        numbers = table.numbers(name)
        if numbers is None:
            raise FormatError(f"the column {show(name)} holds no numbers, so it is no {what}")
        cells = numbers.tolist()
    else:
        cells, numbers = table.texts(name).tolist(), np.empty(len(column))
        for row, cell in enumerate(cells):
            decimal = ("," if "," in cell else ".") if in_degrees else table.decimal
            if decimal is None and "," in cell and spelling.is_number(cell):
                raise FormatError(f"{name_of(row)}: {spelling.decimal_comma_error(cell)}")
            try:
                numbers[row] = spelling.as_cost(cell.replace("\N{MINUS SIGN}", "-"), decimal)
            except InputError:
                numbers[row] = math.nan
    for row in np.flatnonzero(~np.isfinite(numbers))[:1].tolist():
        is_empty = cells[row] == "" or column.gaps()[row]
        problem = "is empty" if is_empty else f"{show(cells[row])} is not a number"
        raise FormatError(f"{name_of(row)}: the {what} {problem}")
    return numbers


def _points_of(layer: Features, graph: FlatGraph) -> Points:
    try:
        given = points.from_shapes(layer.shapes, layer.table.name_of_row)
    except InputError as error:
        raise FormatError(str(error)) from None
    if layer.is_crs_assumed and layer.crs in (LONLAT, "EPSG:4979"):  # GeoJSON's default
        is_planar = (np.abs(given.coordinates) > 360).any()
        if is_planar or locate(storage_of(graph)).crs is None:
            return given
    return given._replace(crs=layer.crs and systems.crs_text(layer.crs))


def _names_in(
    table: InputTable, given: str | None, axes: Sequence[str], count: int
) -> list[Any] | None:
    """From a column of ids or names, or else the first of text."""
    ranks = (matching_columns(table.columns, rank) for rank in _NAME_NAMES)
    usual = next(filter(None, ranks), [None])[0]
    name = usual if given is None else table.require("name", given, ())
    columns = table.take(np.arange(count), None if name is None else [name]).attributes(axes)
    if name is None:
        name = next((key for key, each in columns.items() if each.kind == kinds.TEXT), None)
    if name not in columns:
        return None
    assert name is not None
    if columns[name].kind.kind in "iu" and not columns[name].gaps().any():
        return list(columns[name].values.tolist())
    return [spelling.unguarded(cell) for cell in table.texts(name).tolist()]
