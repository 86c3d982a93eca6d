"""A table's rows as edges. Every format that has a table of edges comes through here."""

from __future__ import annotations

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, warn
from dgl.flat.columns import Column
from dgl.formats.edges import costs, directions
from dgl.formats.edges.costs import CostColumns
from dgl.formats.edges.direction_codes import BACKWARD, BOTH, CLOSED, FORWARD, UNSTATED, Convention
from dgl.formats.edges.directions import Stated
from dgl.formats.edges.drawing import Drawing
from dgl.formats.edges.edge_list import EdgeList, NodeIds
from dgl.formats.edges.ends import EndColumns
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.edges.report import log_columns_used, log_reading
from dgl.formats.io import advice
from dgl.formats.tables import names
from dgl.formats.tables.names import is_one_of, matching_columns
from dgl.formats.tables.table import InputTable, has_repeats
from dgl.values import Array, ItemNamer


def as_edges(
    table: InputTable,
    end_columns: EndColumns | None,
    ends: list[NodeIds],
    options: EdgeOptions,
    drawing: Drawing | None = None,
) -> EdgeList:
    """The edges between these sources and targets. This uses up the table."""
    end_names = [] if end_columns is None else list(end_columns[:2])
    are_reaches = end_columns is not None and end_columns.are_reaches
    # A layer keeps its columns as attributes, but for those that we wrote to hold its structure.
    keeps_columns = drawing is not None and not table.is_ours
    id_column, ids = _edge_ids(table, options, end_names[0] if are_reaches else None, drawing)
    chosen = costs.choose_costs(table, options, end_names, drawing)
    stated = directions.find_directions(table, options, [*end_names, chosen.cost, chosen.back_cost])
    if stated is not None and chosen.openings and not _is_pgrouting(chosen.openings):
        chosen = chosen._replace(openings=None)
    log_columns_used(
        **dict(zip(("source", "downstream" if are_reaches else "target"), end_names, strict=False)),
        cost=chosen.cost,
        back_cost=chosen.back_cost,
        id=id_column,
        directed=None if stated is None else stated.column,
        closures=None if chosen.openings is None else chosen.openings[1],
    )
    edges = EdgeList(ends[0], ends[1], np.zeros(0), ids, lines=drawing and drawing.lines)

    back_costs = codes = None
    if chosen.back_cost or chosen.openings:
        both = _costs_both_ways(table, chosen, stated, options, drawing)
        edges.costs, back_costs = _overruled(*both, options, drawing)
    else:
        edges.costs = _costs(table, chosen, len(ends[0]), drawing)
        is_edge_table = are_reaches or _is_edge_table(table, chosen, options, drawing)
        codes = directions.final_codes(table, edges, stated, options, drawing, is_edge_table)
        if drawing is None:
            _refuse_two_way(table, stated, options.version)
        elif stated is None and options.directed is None and options.version is None:
            _warn_of_default(end_names, chosen, codes, is_edge_table)
        if keeps_columns:
            codes[edges.costs < 0] = CLOSED

    used_up = _columns_used_up(chosen, stated, options, keeps_columns)
    if not keeps_columns:
        used_up += [*end_names, id_column]
    edges.attrs = table.attributes(without=used_up)
    if chosen.cost is None and options.cost is None and drawing is None:
        costs.warn_if_costs_are_missed(edges.attrs)
    if drawing is not None and not matching_columns(edges.attrs, ["length"]):
        edges.attrs["length"] = Column.of(
            kinds.FLOAT, drawing.lengths.copy(), np.isnan(drawing.lengths)
        )
    if codes is not None:
        _apply_codes(edges, codes, table.name_of_row)
    elif back_costs is not None:
        _apply_back_costs(edges, back_costs, table.name_of_row)
    return edges


def _is_pgrouting(pair: tuple[str, str]) -> bool:
    return is_one_of(pair[1], names.BACK_COST_NAMES)


def _edge_ids(
    table: InputTable, options: EdgeOptions, reach_column: str | None, drawing: Drawing | None
) -> tuple[str | None, Array | None]:
    """The name of the column of edge ids, and the ids.

    A column that no option names is passed over if its values cannot be edge ids.
    """
    if options.id is False:
        return None, None
    is_table = drawing is None or drawing.has_node_ids
    usual = matching_columns(table.columns, ["id"]) if is_table and not table.is_ours else []
    if options.id is None and (reach_column or usual):
        name: str | None = reach_column or table.only_one("id", usual)
    else:
        name = table.find("id", options.id, ())  # or else the default, such as a layer's key
    if name is None:
        return None, None
    ids, missing = table.edge_ids(name)
    if options.id is None and (missing.any() or (options.version != 1 and has_repeats(ids))):
        return None, None
    if missing.any():
        where = table.cell_namer(name)(int(missing.argmax()))
        raise FormatError(f"{where}: an edge id must be an integer")
    if options.version != 1:
        table.refuse_repeats(name, ids, "; only version 1 lets edge ids repeat")
    return name, ids


def _costs(table: InputTable, chosen: CostColumns, count: int, drawing: Drawing | None) -> Array:
    if chosen.cost is not None:
        found = table.costs(chosen.cost)
        return found if drawing is None else drawing.shared(found)
    if drawing is None or not chosen.is_measured:
        return np.ones(count, int)
    log_reading(costs=f"the lines' lengths, in {drawing.unit}")
    if drawing.doubt and advice.costs_matter():
        warn(drawing.doubt)
    for row in np.flatnonzero(np.isnan(drawing.lengths))[:1].tolist():
        raise FormatError(f"{table.name_of_row(row)} has no line to measure")
    return drawing.lengths


def _costs_both_ways(
    table: InputTable,
    chosen: CostColumns,
    stated: Stated | None,
    options: EdgeOptions,
    drawing: Drawing | None,
) -> tuple[Array, Array]:
    """The costs there and back, which are negative where a direction is closed."""
    count = table.row_count
    codes = np.full(count, BOTH)
    # Beside a back cost, "directed" is said of the graph, and closes no way back.
    if stated is not None and not is_one_of(stated.column, names.DIRECTED_NAMES):
        codes = np.where(stated.codes == UNSTATED, BOTH, stated.codes)
    may_run = codes & FORWARD > 0, codes & BACKWARD > 0
    if chosen.cost and chosen.back_cost and chosen.back_cost in table.columns:
        pair = chosen.cost, chosen.back_cost
        there, back = costs.read_pair(table, pair, bool(options.back_cost), may_run)
        return (there, back) if drawing is None else (drawing.shared(there), drawing.shared(back))
    there = back = _costs(table, chosen, count, drawing)
    if chosen.openings:
        forward, backward = costs.read_pair(table, chosen.openings, False, may_run)
        may_run = (forward >= 0) & (forward < np.inf), (backward >= 0) & (backward < np.inf)
    else:
        is_length = chosen.back_cost not in table.columns
        way_back = CostColumns(None if is_length else chosen.back_cost, is_measured=is_length)
        back = _costs(table, way_back, count, drawing)
    return np.where(may_run[0], there, -1), np.where(may_run[1], back, -1)


def _overruled(
    there: Array, back: Array, options: EdgeOptions, drawing: Drawing | None
) -> tuple[Array, Array]:
    """The costs there and back, where `directed` is said of all edges and no back cost is named."""
    if options.back_cost or not isinstance(options.directed, bool):
        return there, back
    if drawing is not None and options.cost:  # beside which a layer's back cost has always held
        if (back >= 0).any() if options.directed else ((there < 0) | (back < 0)).any():
            warn(
                f"the column of back costs gave the directions, in spite of "
                f"{advice.spelt('directed', options.directed)}"
                + advice.remedy("; say {} to read none", "back_cost", False)
            )
        return there, back
    if options.directed:
        return there, np.full(len(back), -1)
    return np.where(there < 0, back, there), np.where(back < 0, there, back)


def _is_edge_table(
    table: InputTable, chosen: CostColumns, options: EdgeOptions, drawing: Drawing | None
) -> bool:
    """Whether a layer has all that a table of edges has: its own ids, and costs by that name."""
    if drawing is None or not drawing.has_node_ids:
        return False
    has_costs = options.cost is None and is_one_of(chosen.cost or "", ["cost", "weight"])
    return has_costs or drawing.is_table or table.is_ours


def _warn_of_default(
    end_names: list[str], chosen: CostColumns, codes: Array, is_edge_table: bool
) -> None:
    """A layer with ids may be a map of two-way lines, or a table of one-way edges, as of rivers."""
    is_neutral = not end_names or (
        not chosen.cost and is_one_of(end_names[0], names.SOURCE_NAMES[0])
    )
    if not (is_neutral or is_edge_table) and (codes == BOTH).any():
        warn(
            "no column gives the directions, so every line was taken as two-way"
            + advice.remedy("; say {} if each runs only from source to target", "directed", True)
            + advice.remedy(", or else {}", "directed", False)
        )


def _refuse_two_way(table: InputTable, stated: Stated | None, version: int | None) -> None:
    if version in (1, 2) and stated is not None and stated.convention is Convention.DIRECTED:
        for row in np.flatnonzero(stated.codes == BOTH)[:1].tolist():
            raise FormatError(
                f"{table.cell_namer(stated.column)(row)}: version {version} has no two-way edges; "
                "load it as version 3"
            )


def _columns_used_up(
    chosen: CostColumns, stated: Stated | None, options: EdgeOptions, keeps_columns: bool
) -> list[str | None]:
    """Those that would say nothing more as attributes. A column such as "length" stays one."""
    cost_only = names.BACK_COST_NAMES if keeps_columns else (*names.COST_ONLY_NAMES, "column 3")
    used_up: list[str | None] = [
        name for name in (chosen.cost, chosen.back_cost) if name and is_one_of(name, cost_only)
    ]
    if stated and (options.directed or stated.convention is Convention.DIRECTED):
        used_up.append(stated.column)
    return used_up


def _warn_of_closed_rows(is_closed: Array, name_of: ItemNamer) -> None:
    if is_closed.any():
        first = name_of(int(is_closed.argmax()))
        warn(f"{is_closed.sum():,} rows are closed both ways and give no edge, from {first}")


def _apply_codes(edges: EdgeList, codes: Array, name_of: ItemNamer) -> None:
    edges.one_way = codes != BOTH
    if (codes & FORWARD == 0).any():
        _warn_of_closed_rows(codes == CLOSED, name_of)
        rows = np.flatnonzero(codes != CLOSED)
        edges.select(rows, codes[rows] == BACKWARD)
        _swap_directional_columns(edges, codes[rows] == BACKWARD)


def _apply_back_costs(edges: EdgeList, back_costs: Array, name_of: ItemNamer) -> None:
    """An edge for each open direction. A negative cost closes one, as in pgRouting."""
    has_forward, has_backward = edges.costs >= 0, back_costs >= 0
    _warn_of_closed_rows(~(has_forward | has_backward), name_of)
    edges.split_directions(back_costs, has_forward, has_backward)
    assert edges.ids is not None
    _swap_directional_columns(edges, edges.ids < 0)


def _swap_directional_columns(edges: EdgeList, is_backward: Array) -> None:
    """On an edge that runs against its row, `time` gets the value of `reverse_time`, and so on."""
    for forward, backward in names.directional_pairs(edges.attrs):
        there, back = edges.attrs[forward], edges.attrs[backward]
        if there.kind != back.kind and {there.kind.kind, back.kind.kind} <= {*"iuf"}:
            there, back = (
                Column(kinds.FLOAT, np.asarray(each.values, float), each.missing)
                for each in (there, back)
            )
        if there.kind == back.kind:
            both, rows = there.joined(back), np.arange(len(there))
            edges.attrs[forward] = both.take(rows + len(rows) * is_backward)
            edges.attrs[backward] = both.take(rows + len(rows) * ~is_backward)
