"""A layer of lines as a graph. Its own ids join the lines, or else the points where they end."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError, warn
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.words import distinct
from dgl.formats.edges import ends, rows
from dgl.formats.edges.drawing import Drawing
from dgl.formats.edges.edge_list import NodeIds, end_numbers
from dgl.formats.edges.ends import EndColumns
from dgl.formats.edges.nodes import NodeList, OpenTable, read_node_table
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.edges.report import log_reading
from dgl.formats.io import advice
from dgl.formats.layers import measuring
from dgl.formats.layers.features import TYPE_IDS, Features
from dgl.formats.tables import names
from dgl.formats.tables.table import InputTable
from dgl.metadata import NO_METADATA
from dgl.spatial import geometry, noding
from dgl.spatial.geometry import CRS, GEOMETRY, Lines
from dgl.values import Array, show

# Where more than this share of the line ends contradicts the ids, they are not those of nodes.
_MAX_MISFITS = 0.3


class _Parts(NamedTuple):
    """Single lines, and the feature that each is part of, ascending."""

    lines: Lines
    features: Array


class _Network(NamedTuple):
    """A layer whose lines have been given their nodes. Each row of the table is to be an edge."""

    table: InputTable
    end_columns: EndColumns | None
    ends: list[NodeIds]
    drawing: Drawing
    nodes: NodeList | None


class _NoNodeIds(Exception):
    """Two columns have the names of node ids, but cannot serve. The message says why."""

    def __init__(self, columns: EndColumns, reason: str) -> None:
        super().__init__(
            f"the columns {show(columns.source)} and {show(columns.target)} were not taken for "
            f"node ids, because {reason}; the nodes count from 1"
        )


def build(features: Features, open_nodes: OpenTable | None, options: EdgeOptions) -> Contents:
    table = features.table
    _recognise_own(table, options)
    parts = _line_parts(features.shapes)
    stated_crs = features.crs if options.crs is None else options.crs
    system = measuring.system_of(
        stated_crs, parts.lines, features.is_crs_assumed and options.crs is None
    )
    try:
        network = _joined_by_ids(features, parts, system, options)
    except _NoNodeIds as doubt:
        warn(f"{doubt}" + advice.remedy("; say {} if that is right", "source", False))
        network = None
    if network is None:
        network = _joined_by_position(features, parts, system, options, open_nodes)
    elif open_nodes is not None:
        network = network._replace(nodes=read_node_table(open_nodes, options, network.ends[0]))
    table = network.table
    if GEOMETRY in table.columns:
        warn(f"the property {GEOMETRY!r} became '{GEOMETRY}2'")
        table.columns[GEOMETRY + "2"] = table.columns.pop(GEOMETRY)
    edges = rows.as_edges(table, network.end_columns, network.ends, options, network.drawing)
    contents = edges.build(options.version, *(network.nodes or (None, None)))
    if geometry.point_columns(contents) is None:
        contents = with_end_points(contents)
    return replace(contents, metadata=NO_METADATA.with_texts({CRS: system.srs} if system else {}))


def _recognise_own(table: InputTable, options: EdgeOptions) -> None:
    """Our layers end in five columns, each with a 2 appended where an attribute has its name."""
    last = list(table.columns)[-len(names.OWN_LAYER_COLUMNS) :]
    table.is_ours = [re.sub("2+$", "", name) for name in last] == list(names.OWN_LAYER_COLUMNS)
    if table.is_ours and options.joins_by_position:
        table.is_ours, table.defaults["directed"] = False, last[-1]
    elif table.is_ours:
        table.defaults = dict(zip((*names.OWN_COLUMNS, "directed"), last, strict=True))


def _line_parts(shapes: Array) -> _Parts:
    shapely = need("shapely", "geo")
    parts, features = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) > 3).any():  # multi-lines, and collections of anything
        parts, owners = shapely.get_parts(parts, return_index=True)
        features = features[owners]
    counts = shapely.get_num_coordinates(parts)
    is_line = np.isin(shapely.get_type_id(parts), TYPE_IDS["Line"]) & (counts > 1)
    parts, features = parts[is_line], features[is_line]
    points = shapely.get_coordinates(parts, include_z=bool(shapely.has_z(parts).any()))
    lines = Lines.of(points, counts[is_line])
    for point in np.flatnonzero(~np.isfinite(points[:, :2]).all(axis=1))[:1].tolist():
        feature = features[np.searchsorted(lines.first, point, "right") - 1]
        raise FormatError(f"feature {feature} has a coordinate that is not finite")
    return _Parts(lines, features)


def _check_kept(kept_count: int, feature_count: int) -> None:
    if not kept_count:
        raise FormatError(f"the layer has no lines among its {feature_count:,} features")
    if kept_count < feature_count:
        warn(f"{feature_count - kept_count:,} features are not lines, and were left out")


def _joined_by_position(
    features: Features,
    parts: _Parts,
    system: object,
    options: EdgeOptions,
    open_nodes: OpenTable | None,
) -> _Network:
    """An edge for each line, or each part of one that is split. The nodes count from 1."""
    lines, feature_of = parts
    _check_kept(len(distinct(feature_of)), len(features.shapes))
    if options.split:
        lines, parents = noding.split(lines, options.split != "vertices", options.tolerance)
        feature_of = feature_of[parents]
    found = noding.join_ends(lines, options.tolerance)
    log_reading(lines="joined where they meet")
    if options.tolerance:
        _warn_of_collapse(lines, found, options.tolerance)
    if options.split is None and (count := noding.count_ends_on_vertices(lines, found)):
        warn(
            f"{count:,} line ends lie on an inner vertex of another line, and were not joined to it"
            + advice.remedy("; {} joins them", "split", "vertices")
            + advice.remedy(", and {} keeps them apart", "split", False)
        )
    lengths = measuring.measure(lines, system, options.cost)
    drawing = Drawing(
        lines, *lengths, has_node_ids=False, shares=_shares(lengths.values, feature_of)
    )
    table = features.table.take(feature_of)
    if open_nodes is None:
        points = {axis: Column.from_array(found.points[:, i]) for i, axis in enumerate("xy")}
        nodes = NodeList(np.arange(1, len(found.points) + 1), points)
        return _Network(table, None, [found.sources + 1, found.targets + 1], drawing, nodes)
    nodes = read_node_table(open_nodes, options, None)
    listed = _listed_nodes_at(found, nodes, options.tolerance, table)
    node_ids = [nodes.ids.take(listed[each]) for each in (found.sources, found.targets)]
    return _Network(table, None, node_ids, drawing, nodes)


def _warn_of_collapse(lines: Lines, found: noding.LineNodes, tolerance: float) -> None:
    """A tolerance in the wrong unit joins the two ends of nearly every line."""
    is_open = np.not_equal(*lines.end_points()).any(axis=1)
    collapsed = np.count_nonzero(is_open & (found.sources == found.targets))
    if 2 * collapsed > len(found.sources):
        warn(
            f"the tolerance of {tolerance:g} joins the two ends of {collapsed:,} of the "
            f"{len(found.sources):,} lines; it is in the coordinates' unit, and in lon/lat a "
            "metre is about 0.00001"
        )


def _shares(lengths: Array, feature_of: Array) -> Array | None:
    """Each line's share of its feature, by length. None if no feature has several."""
    line_counts = np.bincount(feature_of)[feature_of]
    if (line_counts == 1).all():
        return None
    totals = np.bincount(feature_of, lengths)[feature_of]
    shares: Array = np.divide(lengths, totals, out=1 / line_counts, where=totals > 0)
    return shares


def _listed_nodes_at(
    found: noding.LineNodes, nodes: NodeList, tolerance: float, table: InputTable
) -> Array:
    """For each point at which lines end, the row of the listed node that lies there."""
    shapely, axes = need("shapely", "geo"), geometry.point_names(nodes.attrs)
    if axes is None or any(nodes.attrs[axis].kind.kind not in "iuf" for axis in axes):
        raise InputError("the lines do not name their nodes, so the nodes need coordinates")
    x, y = (np.ma.filled(nodes.attrs[axis].array(False).astype(float), np.nan) for axis in axes)
    located = np.flatnonzero(np.isfinite(x + y))
    reach = tolerance or 1e-9 * max(float(np.abs(found.points).max()), 1)  # for reprojected points
    tree = shapely.STRtree(shapely.points(x[located], y[located]))
    point, node = tree.query_nearest(shapely.points(found.points), reach, all_matches=False)
    listed = np.full(len(found.points), -1)
    listed[point] = located[node]
    for row in np.flatnonzero((listed[found.sources] < 0) | (listed[found.targets] < 0))[
        :1
    ].tolist():
        raise FormatError(
            f"{table.name_of_row(row)} has an end at which no node lies"
            + advice.remedy("; {} says how near one must be", "tolerance")
        )
    return listed


def _joined_by_ids(
    features: Features, parts: _Parts, system: object, options: EdgeOptions
) -> _Network | None:
    """An edge for each feature. None if the layer has no node ids, or they are not to be used."""
    table = features.table
    is_named = bool(options.source or options.target or options.downstream or table.is_ours)
    if is_named and options.joins_by_position:
        raise InputError("lines are joined by the ids of their ends, or where they meet, not both")
    if options.source is False or options.target is False:
        return None
    columns = ends.find_end_columns(table, options)
    if columns is None:
        return None
    has_line = np.zeros(len(features.shapes), bool)
    has_line[parts.features] = True
    has_ids = ~table.blanks(columns.source) & (columns.are_reaches | ~table.blanks(columns.target))
    has_ids |= table.is_ours
    if not is_named and not has_ids.any():
        return None
    if options.joins_by_position:
        raise _NoNodeIds(columns, "lines are to be joined where they meet")
    if not is_named and (has_line & ~has_ids).any():
        raise _NoNodeIds(
            columns, f"{table.name_of_row(int((has_line & ~has_ids).argmax()))} lacks one"
        )
    kept = np.flatnonzero(has_line | (has_ids & _has_own_costs(table, options)))
    kept_table = table if len(kept) == len(has_line) else table.take(kept)
    try:
        node_ids = ends.read_ends(kept_table, columns, options)
    except FormatError as error:
        if is_named:
            raise
        raise _NoNodeIds(columns, f"of {error}") from None
    lines, lengths = _whole_lines(features.shapes, parts, system, options.cost)
    lines, lengths = lines.take(kept), lengths._replace(values=lengths.values[kept])
    sources, targets = end_numbers(*node_ids)
    lines = lines.take(
        np.arange(len(kept)), geometry.drawn_backward(*lines.end_points(), sources, targets)
    )
    is_vague = names.is_one_of(columns.source, names.VAGUE_END_NAMES)
    if not is_named and (misfit := _misfit(lines, sources, targets, is_vague)):
        if is_vague:
            raise _NoNodeIds(columns, misfit)
        warn(
            f"lines were joined by the ids in {show(columns.source)} and {show(columns.target)}, "
            f"though {misfit}" + advice.remedy("; {} joins them where they meet", "source", False)
        )
    if len(features.shapes):
        _check_kept(len(kept), len(features.shapes))
    drawing = Drawing(lines, *lengths, has_node_ids=True, is_table=features.is_table)
    return _Network(kept_table, columns, node_ids, drawing, None)


def _has_own_costs(table: InputTable, options: EdgeOptions) -> bool:
    """Whether a feature needs no line to be priced."""
    if options.cost is None:
        return table.is_ours or bool(names.matching_columns(table.columns, ["cost"]))
    return options.cost is False or bool(names.matching_columns(table.columns, [options.cost]))


def _whole_lines(
    shapes: Array, parts: _Parts, system: object, cost: object
) -> tuple[Lines, measuring.Lengths]:
    """One line for each feature, through all of its parts. It is NaN for a feature without any."""
    if (np.diff(parts.features) == 0).any():  # put the parts in order, where they meet
        shapely, shapes = need("shapely", "geo"), shapes.copy()
        several = np.flatnonzero(np.bincount(parts.features, minlength=len(shapes)) > 1)
        merged = shapely.line_merge(shapes[several], directed=True)
        is_broken = shapely.get_num_geometries(merged) != 1
        merged[is_broken] = shapely.line_merge(shapes[several[is_broken]])
        is_whole = shapely.get_num_geometries(merged) == 1
        shapes[several[is_whole]] = merged[is_whole]
        parts = _line_parts(shapes)
    lengths = measuring.measure(parts.lines, system, cost)
    counts = np.bincount(parts.features, parts.lines.counts, len(shapes)).astype(np.int64)
    totals = np.bincount(parts.features, lengths.values, len(shapes))
    has_line = counts > 0
    nowhere = np.full((2, parts.lines.points.shape[1]), np.nan)
    lines = Lines.of(np.r_[parts.lines.points, nowhere], np.r_[counts[has_line], 2])
    lines = lines.take(np.where(has_line, np.cumsum(has_line) - 1, np.count_nonzero(has_line)))
    return lines, lengths._replace(values=np.where(has_line, totals, np.nan))


def _misfit(lines: Lines, sources: Array, targets: Array, is_vague: bool) -> str:
    """Words for how the lines contradict the ids of their ends, if they do.

    Ends that meet but have different ids are bridges, unless the columns' names are vague.
    """
    nodes, points = np.r_[sources, targets], np.concatenate(lines.end_points())
    is_located = np.isfinite(points).all(axis=1)
    nodes, points = nodes[is_located], points[is_located]
    if not len(nodes):
        return ""
    _, first, node_of_end = np.unique(nodes, return_index=True, return_inverse=True)
    gaps = np.hypot(*(points - points[first][node_of_end]).T)
    typical_length = np.nanmedian(noding.line_lengths(lines, None))
    if np.count_nonzero(gaps > typical_length / 4) > _MAX_MISFITS * (len(nodes) - len(first)):
        return "ends that have the same id lie far apart"
    _, first, point_of_end = np.unique(points[:, 0] + 1j * points[:, 1], True, True)
    differing = np.count_nonzero(nodes != nodes[first][point_of_end])
    if is_vague and differing > _MAX_MISFITS * (len(nodes) - len(first)):
        return "ends that meet have different ids"
    return ""


def with_end_points(contents: Contents) -> Contents:
    """The graph with the columns x and y, from an end of one of each node's lines."""
    sources, targets, _ = contents.topology.ends()
    nodes = np.r_[sources, targets]
    ends_of_lines = np.concatenate(geometry.edge_lines(contents).end_points())
    is_located = np.isfinite(ends_of_lines).all(axis=1)
    points = np.full((contents.topology.nodes.count, 2), np.nan)
    points[nodes[is_located]] = ends_of_lines[is_located]
    columns = {
        axis: Column.of(kinds.FLOAT, values.copy(), np.isnan(values))
        for axis, values in zip("xy", points.T, strict=True)
    }
    return contents.with_attributes(
        AttributeTable(contents.nodes.columns | columns), contents.edges
    )
