"""Which columns hold an edge's two nodes, and their ids."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dgl.errors import InputError, warn
from dgl.flat.strings import Strings
from dgl.formats.edges.edge_list import NodeIds, end_numbers
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.io import advice
from dgl.formats.tables import names
from dgl.formats.tables.names import matching_columns
from dgl.formats.tables.table import InputTable, choice_error, has_repeats
from dgl.values import INT_MIN, Array, show

_OUTLET_MARKS = (0, -1, -9, -99, -999, -9999)  # in place of the next reach


class EndColumns(NamedTuple):
    """The columns of the sources and the targets."""

    source: str
    target: str
    are_reaches: bool = False  # each row is a reach of a river, and names the next


def find_end_columns(table: InputTable, options: EdgeOptions) -> EndColumns | None:
    """None if no option names them, and no pair of columns has the usual names."""
    if options.downstream:
        reach = table.require("source", options.source or options.id or None, names.REACH_NAMES)
        return EndColumns(reach, table.require("downstream", options.downstream, ()), True)
    if options.source or options.target or "source" in table.defaults:
        return require_end_columns(table, options)
    for rank in names.END_PAIRS:
        if pairs := _pairs_among(table.columns, rank):
            return _only_pair(table, pairs)
    usual = names.SOURCE_NAMES, names.TARGET_NAMES
    if all(names.has_column(table.columns, each) for each in usual):
        return require_end_columns(table, options)
    reaches = None if options.downstream is False else reach_columns(list(table.columns))
    return None if reaches is None else EndColumns(*reaches, are_reaches=True)


def require_end_columns(table: InputTable, options: EdgeOptions) -> EndColumns:
    """Each by its option, or by any of its usual names."""
    source = table.require("source", options.source or None, names.SOURCE_NAMES)
    target = table.require("target", options.target or None, names.TARGET_NAMES)
    are_reaches = options.downstream is None and reach_columns([source, target]) == (source, target)
    if options.downstream is None and options.source and not are_reaches:
        are_reaches = names.is_one_of(target, [following for _, following in names.REACH_PAIRS])
    return EndColumns(source, target, are_reaches)


def reach_columns(columns: list[str]) -> tuple[str, str] | None:
    """The column of a reach's id and that of the next reach's, if these are a river's columns."""
    if pairs := _pairs_among(columns, names.REACH_PAIRS):
        return pairs[0]
    reaches = matching_columns(columns, [name for rank in names.REACH_NAMES for name in rank])
    following = matching_columns(columns, names.DOWNSTREAM_NAMES[0])
    return (reaches[0], following[0]) if reaches and following else None


def _pairs_among(columns: Iterable[str], usual: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return [
        (source, target)
        for source_name, target_name in usual
        for source in matching_columns(columns, [source_name])
        for target in matching_columns(columns, [target_name])
    ]


def _only_pair(table: InputTable, pairs: list[tuple[str, str]]) -> EndColumns:
    """The first pair, if each other names the same two nodes in every row.

    So OSMnx's `from` and `to`, which give a street's direction, win over its `u` and `v`.
    """
    first, *others = pairs
    for other in others:
        if all(map(table.have_same_values, first, other)):
            continue
        is_osmnx = [names.normalized(pair[0]) for pair in (first, other)] == ["from", "u"]
        if not (is_osmnx and _join_same_nodes(table, first, other)):
            side = int(table.have_same_values(first[0], other[0]))
            raise choice_error(("source", "target")[side], first[side], other[side])
    if not others:
        for option, chosen, usual in zip(
            ("source", "target"), first, (names.SOURCE_NAMES, names.TARGET_NAMES), strict=True
        ):
            _refuse_rival(table, option, chosen, matching_columns(table.columns, usual[0]))
    return EndColumns(*first)


def _refuse_rival(table: InputTable, option: str, chosen: str, candidates: list[str]) -> None:
    """Ask if another column has a name that is as usual, and holds the same kind of value.

    A `source` of text beside a `u` and a `v` of numbers only says where the data came from.
    """
    if chosen in candidates and len(candidates) > 1:
        is_text = table.numbers(chosen) is None
        table.only_one(option, [c for c in candidates if (table.numbers(c) is None) == is_text])


def _join_same_nodes(table: InputTable, first: tuple[str, str], second: tuple[str, str]) -> bool:
    if any(table.blanks(name).any() for name in (*first, *second)):
        return False
    a, b, c, d = table.node_ids([*first, *second], None)
    numbers: dict[bytes, int] = {}
    a, b, c, d = (x.numbered(numbers) if isinstance(x, Strings) else x for x in (a, b, c, d))
    return bool((((a == c) & (b == d)) | ((a == d) & (b == c))).all())


def read_ends(table: InputTable, columns: EndColumns, options: EdgeOptions) -> list[NodeIds]:
    """The sources and the targets."""
    as_text = options.text_ids or None
    if columns.are_reaches:
        return _read_reaches(table, columns, as_text)
    sources, targets = table.node_ids(columns[:2], as_text)
    is_unusual = not names.has_column([columns.target], names.TARGET_NAMES)
    if options.target and is_unusual and options.downstream is None:
        _warn_if_reaches(sources, targets, columns.target)
    return [sources, targets]


def _read_reaches(table: InputTable, columns: EndColumns, as_text: bool | None) -> list[NodeIds]:
    """A reach runs from the node that has its id to that of the next reach.

    One that has no next reach ends at a node of its own, so that basins stay apart.
    """
    (reaches,) = table.node_ids([columns.source], as_text)
    rows = np.flatnonzero(~table.blanks(columns.target))
    (named,) = table.take(rows, [columns.target]).node_ids(
        [columns.target], isinstance(reaches, Strings)
    )
    if isinstance(reaches, Strings):
        following = dict(zip(rows.tolist(), named.tolist(), strict=True))
        ids = reaches.tolist()
        marks = {*map(str, _OUTLET_MARKS)} - {*ids}
        targets = [
            f"{reach} outlet"
            if (each := following.get(row, reach)) == reach or each in marks
            else each
            for row, reach in enumerate(ids)
        ]
        return [reaches, Strings.pack(targets, is_text=True)]
    sources = reaches.astype(np.int64)
    following_ids = sources.copy()
    following_ids[rows] = np.asarray(named)
    # A mark is a reach's id only if exactly one row has it. NHDPlus also puts 0 above headwaters.
    unused = [mark for mark in _OUTLET_MARKS if np.count_nonzero(sources == mark) != 1]
    is_outlet, is_head = (
        np.isin(following_ids, unused) | (following_ids == sources),
        np.isin(sources, unused),
    )
    following_ids[is_outlet] = _new_ids(
        sources[is_outlet], np.r_[sources[~is_head], following_ids[~is_outlet]]
    )
    sources[is_head] = _ids_below(np.r_[sources, following_ids], int(is_head.sum()))
    return [sources, following_ids]


def _new_ids(last_reaches: Array, taken: Array) -> Array:
    """The ids of outlets: those of their reaches negated, where these are free."""
    if min(taken.min(initial=1), last_reaches.min(initial=1)) > 0:
        return -last_reaches
    return _ids_below(taken, len(last_reaches))


def _ids_below(taken: Array, count: int) -> Array:
    lowest = min(int(taken.min(initial=0)), 0)
    if count and lowest - count < INT_MIN:
        raise InputError("no integer below the reaches' ids is left for their outlets")
    return lowest - 1 - np.arange(count)


def _warn_if_reaches(sources: NodeIds, targets: NodeIds, column: str) -> None:
    """In a table of rivers each source stands once, and several rows lead to a 0."""
    if isinstance(sources, Strings) or has_repeats(sources):
        return
    for mark in _OUTLET_MARKS:
        if np.count_nonzero(targets == mark) > 1 and mark not in sources:
            warn(
                f"the id {mark} in the column {show(column)} was taken for one node"
                + advice.remedy("; if it marks the outlets of rivers, say {}", "downstream", column)
                + advice.remedy(", and if not, {}", "downstream", False)
            )


def opposite_rows(
    sources: NodeIds, targets: NodeIds, among: Array, measures: Array | None = None
) -> Array:
    """Which of the rows in the mask `among` pair off with one that runs the other way.

    With `measures`, the two must also have the same one, to six digits. Loops pair off too.
    """
    rows = np.flatnonzero(among)
    tails, heads = end_numbers(sources.take(rows), targets.take(rows))
    keys = np.minimum(tails, heads) << 32 | np.maximum(tails, heads)
    values = (
        np.zeros(len(rows)) if measures is None else np.nan_to_num(measures[rows].astype(float))
    )
    order = np.lexsort((values, keys))
    keys, values, tails, heads = keys[order], values[order], tails[order], heads[order]
    begins_group = np.ones(len(rows), bool)
    begins_group[1:] = (keys[1:] != keys[:-1]) | ~np.isclose(values[1:], values[:-1], 1e-6, 0)
    group = np.cumsum(begins_group) - 1
    starts = np.flatnonzero(begins_group)
    # Within a group, the k-th row that runs one way pairs with the k-th that runs the other.
    place = np.arange(len(rows)) - starts[group]
    is_upward = np.where(tails == heads, place % 2 == 0, tails < heads)
    upward_before = np.cumsum(is_upward) - is_upward
    upward_before -= upward_before[starts][group]
    upward_count, count = np.bincount(group, is_upward)[group], np.bincount(group)[group]
    has_partner = np.where(
        is_upward, upward_before < count - upward_count, place - upward_before < upward_count
    )
    paired = np.zeros(len(among), bool)
    paired[rows[order[has_partner]]] = True
    return paired
