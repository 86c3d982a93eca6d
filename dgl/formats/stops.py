"""The one reader of stops: node ids or points, from any table or any layer of points."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError, warn
from dgl.flat.columns import Column
from dgl.flat.graph import FlatGraph
from dgl.formats.io import advice, archives, files, foreign
from dgl.formats.io.source import Source
from dgl.formats.layers import features as layer_files
from dgl.formats.layers import geo_tables, zipped
from dgl.formats.layers.features import Features
from dgl.formats.layers.gdal import GEOJSON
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
from dgl.values import Array, NodeId, show, words_in

_NAME_NAMES = (
    *NODE_ID_NAMES,
    ("stop_id", "point_id", "place_id", "site_id"),
    ("name", "stop_name", "label", "title", "address"),
)
_DEGREE_AXES = tuple(zip(*LONLAT_COLUMNS, strict=True))
_PLANAR_AXES = tuple(zip(*(p for p in POINT_COLUMNS if p not in LONLAT_COLUMNS), strict=True))
_EITHER = tuple(a + b for a, b in zip(_DEGREE_AXES, _PLANAR_AXES, strict=True))
_SRID = re.compile(r"SRID=([0-9]+);")  # before a geometry, as PostGIS writes it


class StopOptions(NamedTuple):
    """How a table of stops is to be read. What is None is detected."""

    node_id: str | None = None  # the column of node ids; with it, no coordinates are read
    x: str | None = None
    y: str | None = None
    name: str | None = None  # the column that names the points
    crs: str | None = None
    layer: str | None = None
    dialect: Dialect = Dialect()


COLUMN_OPTIONS = ("node_id", "x", "y", "name")


class StopTable(NamedTuple):
    """Stops, and the table that they were read from, which has a row for each."""

    stops: list[NodeId] | Points
    table: InputTable
    name: str  # of the file, for a message
    layer: Features | None  # if the rows have geometries

    def numbers(self, column: str, option: str, what: str) -> Array:
        """A column that has a number in every row. `what` is a word for one of them."""
        try:
            return _numbers(self.table, self.table.require(option, column, ()), what, False)
        except FormatError as error:
            raise FormatError(f"{self.name}: {error}") from None

    def columns(self) -> dict[str, Column]:
        """All but the geometries, with their types.

        The column that names the stops stays text, or the codes 1.10 and 1.1 would become one.
        """
        columns = replace(self.table, columns=dict(self.table.columns)).attributes(())
        names = self.stops.names if isinstance(self.stops, Points) else None
        for name, column in columns.items():
            if names and column.kind.kind == "f" and self.table.texts(name).tolist() == names:
                columns[name] = Column.from_fitted(kinds.TEXT, names)
        return columns


def read_stops(
    file: files.File, graph: FlatGraph, options: StopOptions, unused: set[str] | None = None
) -> StopTable:
    """The stops are its points if it has any, and else its nodes, which must be the graph's.

    With `unused`, the options are shared with another file. Then a column that this one lacks is no
    error, `crs` does not overrule the file's own, and the options that fit are taken from the set.
    """
    with files.reading(file) as source:
        found = _read(source, _expected(graph, options, is_shared=unused is not None), options)
        table = found.table if isinstance(found, Features) else found
        if unused is not None:
            options = _fitting(options, table, unused)
        given, layer = None, found if isinstance(found, Features) else None
        if options.node_id is None:
            given, layer = _points(table, layer, graph, options)
        where = files.as_path(file) or "standard input"
        if given is None:
            if options.name is not None:
                warn("the stops are nodes, which go by their ids and not by a column of names")
            return StopTable(_nodes_in(table, graph, options.node_id), table, where, layer)
    if options.crs is not None and (unused is None or given.crs is None):
        given = given._replace(crs=systems.crs_text(options.crs))
    given = given._replace(describe=lambda row: f"{where}: {table.name_of_row(row)}")
    return StopTable(given, table, where, layer)


def _fitting(options: StopOptions, table: InputTable, unused: set[str]) -> StopOptions:
    lacking = {
        option: None
        for option in COLUMN_OPTIONS
        if not has_column(table.columns, [[getattr(options, option) or ""]])
    }
    unused.intersection_update(lacking)
    return options._replace(**lacking)  # type: ignore[arg-type]


def _points(
    table: InputTable, layer: Features | None, graph: FlatGraph, options: StopOptions
) -> tuple[Points | None, Features | None]:
    """The points, if there are any, and the layer, if they stand for its geometries."""
    axes = None if layer is not None and not options.x else _axes(table, graph, options)
    if axes is not None:
        given, layer = _points_in(table, axes, graph, options.crs), None
    else:
        if layer is None:
            if not (column := geo_tables.geometry_column(table)):
                return None, None
            first = table.columns[column].get(0) if table.row_count else None
            srid = _SRID.match(first) if isinstance(first, str) else None
            layer = geo_tables.as_features(table, column, srid and srid[1])
        given = _points_of(layer, graph)
    names = _names_in(table, options.name, axes or (), len(given.coordinates))
    return given._replace(names=names), layer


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
        if driver == GEOJSON and (other := foreign.by_content(source, specific=True)):
            raise other.refusal()
        return layer_files.read_features(source, driver, "Point", options.layer, encoding)
    try:
        return any_table.read_table(source, expected, options.dialect)
    except FormatError as error:
        if not str(error).startswith("no column"):
            raise
        remedy = advice.remedy("; name any columns of coordinates with {}", "x")
        raise FormatError(f"{error}{remedy}{advice.remedy(' and {}', 'y')}") from None


def _expected(graph: FlatGraph, options: StopOptions, is_shared: bool) -> Expected:
    def is_data(row: list[str]) -> bool | None:
        if not is_shared and (options.node_id is not None or options.x is not None):
            return None
        if len(row) > 1:
            return _is_bare_point(row) or None
        return row[0] in graph or spelling.integer_id(row[0]) is not None

    def has_points(cells: list[str]) -> bool:
        if options.node_id is not None and not is_shared:
            return False
        is_named = all(has_column(cells, [[name or ""]]) for name in (options.x, options.y) if name)
        if (options.x or options.y) and is_named:
            return True
        x, y = (_columns_like(cells, axis, _EITHER) for axis in (0, 1))
        return bool(x and y and x != y) or has_column(cells, GEOMETRY_NAMES)

    names = [*names_to_try(options.node_id, NODE_ID_NAMES), *(NODE_ID_NAMES if is_shared else ())]
    return Expected({"node_id": names}, is_data, has_points)


def _is_bare_point(row: Sequence[str]) -> bool:
    """Two numbers with fractions, perhaps after a name. No node and no heading would be those."""
    cells = row[-2:] if len(row) in (2, 3) else [""]
    is_whole = all(spelling.integer_id(cell) is not None for cell in cells)
    return all(map(spelling.is_number, cells)) and not is_whole


def _columns_like(columns: Iterable[str], axis: int, usual: Sequence[Sequence[str]]) -> list[str]:
    """Those that have a usual name for this axis, or else have one as a word, as `stop_lat` has."""
    columns, names = list(columns), usual[axis]
    return matching_columns(columns, names) or [
        column for column in columns if words_in(column) & {*names}
    ]


def _nodes_in(table: InputTable, graph: FlatGraph, column: str | None) -> list[NodeId]:
    graph_ids = storage_of(graph).topology.nodes
    name = table.require("node_id", column, NODE_ID_NAMES)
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
    names = list(table.columns)
    if not table.has_header and options.x is None:
        cells = [table.texts(name)[0] for name in names] if table.row_count else []
        return (names[-2], names[-1]) if _is_bare_point(cells) else None
    pairs = [
        each
        for each in (_DEGREE_AXES, _PLANAR_AXES)
        if all(_columns_like(names, axis, each) for axis in (0, 1))
    ]
    if len(pairs) == 2:
        crs = options.crs and systems.crs_text(options.crs)
        in_degrees = systems.is_geographic(crs) if crs else locate(storage_of(graph)).crs
        del pairs[1 if in_degrees else 0]
    usual = [_columns_like(names, axis, pairs[0] if pairs else _EITHER) for axis in (0, 1)]
    if options.x is None and options.y is None and (not all(usual) or usual[0] == usual[1]):
        return None
    x, y = (
        table.require(axis, given, [found or [axis]])
        for axis, given, found in zip("xy", (options.x, options.y), usual, strict=True)
    )
    return x, y


def _points_in(
    table: InputTable, axes: tuple[str, str], graph: FlatGraph, crs: str | None
) -> Points:
    is_named_degrees = bool(_columns_like(axes[:1], 0, _DEGREE_AXES))
    located = locate(storage_of(graph))
    is_geographic = (
        located.shapes.lonlat if crs is None else systems.is_geographic(systems.crs_text(crs))
    )
    in_degrees = is_named_degrees or is_geographic
    words = ("longitude", "latitude") if in_degrees else ("x coordinate", "y coordinate")
    coordinates = np.column_stack(
        [_numbers(table, *axis, in_degrees) for axis in zip(axes, words, strict=True)]
    )
    is_lonlat = is_named_degrees and not (np.abs(coordinates) > 360).any()
    return Points(coordinates, LONLAT if is_lonlat and not is_geographic else None)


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
    """From a column of ids or names, or else the first of text or integers that tells all apart."""
    usual = [name for rank in _NAME_NAMES for name in matching_columns(table.columns, rank)]
    wanted = [table.require("name", given, ())] if given else usual or list(table.columns)
    columns = table.take(np.arange(count), wanted).attributes(() if given else axes)
    found = []
    for name, column in columns.items():
        is_integer = column.kind.kind in "iu" and not column.gaps().any()
        cells = list(map(spelling.unguarded, table.texts(name).tolist()))
        if given or usual or ((is_integer or column.kind == kinds.TEXT) and len({*cells}) == count):
            found.append(column.values.tolist() if is_integer else cells)
    if len(found) > 1 and [*map(str, found[0])] == [*map(str, range(count))]:
        del found[0]  # a frame's row numbers
    return found[0] if found else None
