"""Which way each row of a table may be travelled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dgl.errors import FormatError, InputError, warn
from dgl.formats.edges import direction_codes
from dgl.formats.edges.direction_codes import BOTH, FORWARD, UNSTATED, Convention
from dgl.formats.edges.drawing import Drawing
from dgl.formats.edges.edge_list import EdgeList, end_numbers
from dgl.formats.edges.ends import opposite_rows
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.io import advice
from dgl.formats.tables import names
from dgl.formats.tables.hints import may_be_directions
from dgl.formats.tables.names import is_one_of, matching_columns
from dgl.formats.tables.table import InputTable
from dgl.values import Array, show

# Where this share of the rows has an opposite one, the table has a row for each direction.
_SHARE_OF_PAIRS = 1 / 3
_SAMPLE_SIZE = 64  # rows that show what a column of text is about
_OSM_ONE_WAY = {"junction": ("roundabout", "circular"), "highway": ("motorway",)}


class Stated(NamedTuple):
    """A column of directions."""

    column: str
    convention: Convention
    codes: Array  # by row


def find_directions(
    table: InputTable, options: EdgeOptions, taken: Sequence[str | None]
) -> Stated | None:
    """The column that the options name, or else the first that has a usual name and such values."""
    if isinstance(options.directed, bool):
        return None
    given_codes = direction_codes.given_codes(options.direction_codes)
    if options.directed is not None or "directed" in table.defaults:
        return _read(table, table.require("directed", options.directed, ()), given_codes, True)
    free = [name for name in table.columns if name not in taken]
    for name in matching_columns(free, names.DIRECTION_NAMES):
        is_sure = is_one_of(name, names.DIRECTED_NAMES) or bool(given_codes)
        if stated := _read(table, name, given_codes, is_sure):
            return stated
    if given_codes:
        raise InputError(
            "there are direction codes, and no column of directions"
            + advice.remedy("; name it with {}", "directed")
        )
    if suspect := next(
        (name for name in free if may_be_directions(name, table.columns[name])), None
    ):
        warn(
            f"the column {show(suspect)} may give the directions, and was not used"
            + advice.remedy("; say {} if it does", "directed", suspect)
            + advice.remedy(", or else {}", "directed", True)
            + advice.remedy(" or {}", "directed", False)
        )
    return None


def _read(table: InputTable, name: str, given: dict[str, int], is_sure: bool) -> Stated | None:
    """None if the column turns out to hold something else. That is an error if `is_sure`."""
    convention = Convention.of(name)
    if not is_sure and convention is Convention.EDGE_TYPE:
        sample = table.take(np.arange(min(table.row_count, _SAMPLE_SIZE)), [name]).distinct(name)[1]
        if not any("directed" in cell.lower() or not cell for cell in sample):
            return None  # spares a long column of other things
    row_cells, cells = table.distinct(name)
    is_used = np.bincount(row_cells, minlength=len(cells)) > 0
    keys = [direction_codes.as_key(cell) for cell in cells]
    used = {key for key, is_there in zip(keys, is_used, strict=True) if is_there}
    is_geofabrik = bool(matching_columns(table.columns, ["fclass"]))
    has_letters = is_geofabrik or is_one_of(name, ["dir_travel"])
    meanings = direction_codes.codes_for(convention, used, has_letters)
    if is_one_of(name, ["dir_flag"]):  # GMNS: the sign says only which way the line is drawn
        meanings["-1"] = FORWARD
    if is_one_of(name, ["flow_dir"]):  # NHD: where the flow is not known, nothing runs upstream
        meanings |= {"0": FORWARD, "uninitialized": FORWARD}
    meanings |= given
    codes = np.array([meanings.get(key, -1) for key in keys], np.int8)[row_cells]
    if convention is Convention.ONE_WAY and "" in used and "" not in given:
        codes[table.blanks(name) & _implied_one_way(table)] = FORWARD

    is_unknown = codes < 0
    may_be_other = convention in (Convention.VAGUE, Convention.EDGE_TYPE) and not is_sure
    if is_unknown.any():
        row = int(is_unknown.argmax())
        problem = f"{table.cell_namer(name)(row)}: {show(cells[row_cells[row]])} is no direction"
        remedy = advice.remedy("; say what each value means with {}", "direction_codes")
        if is_sure:
            raise FormatError(f"{problem}, such as true or false{remedy}")
        if may_be_other:
            if convention is Convention.VAGUE and _may_be_codes(used) and len(used) > 1:
                warn(f"{problem} that dgl knows, so the column was not used{remedy}")
                return None
            if 2 * np.count_nonzero(is_unknown) >= np.count_nonzero(codes != UNSTATED):
                return None
        warn(f"{problem} that dgl knows, so {is_unknown.sum():,} rows have the default{remedy}")
        codes[is_unknown] = UNSTATED
    if may_be_other and (codes == UNSTATED).all():
        return None
    if not is_sure and (doubt := _doubt(table, convention, used, cells, meanings)):
        warn(
            f"in the column {show(name)}, {doubt}"
            + advice.remedy("; say {} if that is right", "directed", name)
            + advice.remedy(", or else what each value means with {}", "direction_codes")
        )
    return Stated(name, convention, codes)


def _may_be_codes(keys: set[str]) -> bool:
    """Whether they are small numbers, unlike bearings and the points of the compass."""
    return all(len(key.lstrip("-")) <= 1 and not key.isalpha() for key in keys)


def _doubt(
    table: InputTable,
    convention: Convention,
    keys: set[str],
    cells: list[str],
    meanings: dict[str, int],
) -> str:
    """What was guessed, where programs differ on what these values mean."""
    if {"T", "F"} & {*cells} and meanings.get("f") == BOTH:
        return "T and F were taken for true and false, though some maps mean backward and forward"
    if {"ft", "tf"} & keys and "n" in keys and meanings["n"] == BOTH:
        return 'N was taken for two-way, though ArcGIS means "no travel"'
    if convention is Convention.ONE_WAY and "2" in keys and not _is_osm2pgrouting(table):
        return "2 was taken for two-way, though some maps mean backward"
    is_aequilibrae = bool(matching_columns(table.columns, ["a_node", "from_node_id"]))
    if (
        convention is Convention.VAGUE
        and "0" in keys
        and meanings["0"] == BOTH
        and "-1" not in keys
        and not is_aequilibrae
    ):
        return "0 was taken for two-way, and 1 for one-way"
    return ""


def _is_osm2pgrouting(table: InputTable) -> bool:
    return bool(matching_columns(table.columns, ["source_osm", "reverse_cost"]))


def _implied_one_way(table: InputTable) -> Array:
    """The rows that OpenStreetMap holds to be one-way without a `oneway` tag."""
    implied = np.zeros(table.row_count, bool)
    for name, values in _OSM_ONE_WAY.items():
        if name in table.columns:
            row_cells, cells = table.distinct(name)
            implied |= np.isin(cells, values)[row_cells]
    return implied


def final_codes(
    table: InputTable,
    edges: EdgeList,
    stated: Stated | None,
    options: EdgeOptions,
    drawing: Drawing | None,
    is_edge_table: bool,
) -> Array:
    """The direction of each row, where there are no back costs.

    `is_edge_table` says that a layer's rows are one-way by default, as a table's are.
    """
    count = len(edges.costs)
    if isinstance(options.directed, bool):
        return np.full(count, FORWARD if options.directed else BOTH, np.int8)
    is_one_way = (drawing is None or is_edge_table) and options.version != 3
    default = FORWARD if is_one_way else BOTH
    if stated is not None:
        is_unstated = stated.codes == UNSTATED
        if stated.convention is Convention.TWO_WAY:
            default = FORWARD
        codes = np.where(is_unstated, default, stated.codes).astype(np.int8)
        if stated.convention is not Convention.DIRECTED:
            codes[_already_paired(table, edges, codes == BOTH, stated, drawing)] = FORWARD
        return codes
    codes = np.full(count, default, np.int8)
    if drawing is not None:
        _judge_layer(edges, codes, options, drawing, is_edge_table)
    elif default == FORWARD and (comment := direction_codes.two_way_comment(table.comments)):
        _follow_comment(edges, codes, *comment)
    return codes


def _already_paired(
    table: InputTable, edges: EdgeList, is_two_way: Array, stated: Stated, drawing: Drawing | None
) -> Array:
    """The two-way rows whose way back has a row of its own, as in the tables of OSMnx.

    Two different streets may join the same nodes, so a pair must also be equally long.
    """
    if drawing is not None:
        return opposite_rows(edges.sources, edges.targets, is_two_way, drawing.lengths)
    if stated.convention is Convention.ONE_WAY:
        paired = opposite_rows(edges.sources, edges.targets, is_two_way)
        if 2 * paired.sum() > is_two_way.sum():  # then the way back may well have another cost
            return paired
    lengths = map(table.numbers, matching_columns(table.columns, names.LENGTH_NAMES))
    measures = next((values for values in lengths if values is not None), edges.costs)
    return opposite_rows(edges.sources, edges.targets, is_two_way, measures)


def _follow_comment(edges: EdgeList, codes: Array, comment: str, is_declaration: bool) -> None:
    paired = opposite_rows(edges.sources, edges.targets, codes == FORWARD, edges.costs)
    if is_declaration:
        codes[~paired] = BOTH
    elif np.count_nonzero(paired) < _SHARE_OF_PAIRS * len(paired):
        warn(
            f"each row was taken for a one-way edge, though the file says {show(comment)}"
            + advice.remedy("; say {} if they run both ways", "directed", False)
            + advice.remedy(", or else {}", "directed", True)
        )


def _judge_layer(
    edges: EdgeList, codes: Array, options: EdgeOptions, drawing: Drawing, is_edge_table: bool
) -> None:
    """For a layer without a column of directions."""
    if is_edge_table or options.version == 3 or not len(codes):
        return
    paired = opposite_rows(edges.sources, edges.targets, codes == BOTH, drawing.lengths)
    paired &= np.not_equal(*end_numbers(edges.sources, edges.targets))  # loops prove nothing
    if paired.mean() < _SHARE_OF_PAIRS:
        return
    if drawing.has_node_ids:
        codes[:] = FORWARD
    elif not paired.all():
        warn(
            f"every line was taken as two-way, though {np.count_nonzero(paired):,} of "
            f"{len(paired):,} are drawn once in each direction"
            + advice.remedy("; say {} if each runs only as it is drawn", "directed", True)
            + advice.remedy(", or else {}", "directed", False)
        )
