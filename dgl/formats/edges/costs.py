"""Which columns price an edge, there and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dgl.errors import warn
from dgl.flat.columns import Column
from dgl.formats.edges.drawing import Drawing
from dgl.formats.edges.options import GEODESIC_LENGTH, PLANAR_LENGTH, ColumnOption, EdgeOptions
from dgl.formats.io import advice
from dgl.formats.tables import names
from dgl.formats.tables.names import is_one_of, matching_columns
from dgl.formats.tables.table import InputTable
from dgl.spatial.geometry import GEOMETRY
from dgl.values import Array, show

_USUAL_NAMES = tuple(dict.fromkeys(name for rank in names.COST_NAMES for name in rank))
_AMOUNT_NAMES = (*names.LENGTH_NAMES, *names.DURATION_NAMES)
_COST_LIKE_NAMES = (*_USUAL_NAMES, *_AMOUNT_NAMES, "time", "duration")
_NO_COST_NAMES = (
    *["key", "index", "unnamed0", "column1", "number", "no", "code", "class", "year", "color"],
    *["x", "y", "z", "x1", "y1", "x2", "y2", "lon", "lat", "lanes", *names.DIRECTION_NAMES],
)
_DRAWING_PREFIXES = ("viz.", "graphics.")  # of the columns in which GEXF and GML keep a picture
# What programs without infinity write for a closed direction. osm2po's is a million.
_CLOSED_MARKS = (*(10**n for n in range(6, 13)), *(10**n - 1 for n in range(5, 13)), 2**31 - 1)
_MARK_RATIO = 100  # such a mark is at least this many times the cost of the open direction
_METRES_IN_UNITS = np.array([1, 1000, 1609.344, 0.3048])  # in a metre, kilometre, mile and foot


class CostColumns(NamedTuple):
    """The columns that price the rows."""

    cost: str | None  # None: every edge costs 1, or in a layer the length of its line
    back_cost: str | None = None
    # Another cost and its back cost, which say only which directions are open.
    openings: tuple[str, str] | None = None
    is_measured: bool = False


def choose_costs(
    table: InputTable, options: EdgeOptions, taken: Sequence[str], drawing: Drawing | None
) -> CostColumns:
    """`taken` has the columns that other options use."""
    free = [name for name in table.columns if name not in taken]
    if drawing is None:
        cost, is_measured = choose_cost(table, options.cost, free), False
    else:
        cost = _choose_layer_cost(table, options.cost, free, drawing)
        is_measured = cost is None and options.cost is not False
    if options.back_cost:
        is_length = drawing is not None and _asks_for_length(table, options.back_cost)
        back_cost = (
            PLANAR_LENGTH if is_length else table.require("back_cost", options.back_cost, ())
        )
        return CostColumns(cost, back_cost, None, is_measured)
    if options.back_cost is False or table.is_ours:
        return CostColumns(cost, None, None, is_measured)
    pairs = cost_pairs(table, free, cost)
    if not pairs:
        _warn_of_cut_pair(free)
    if cost in pairs:
        return CostColumns(cost, pairs[cost])
    return CostColumns(cost, None, next(iter(pairs.items()), None), is_measured)


def choose_cost(table: InputTable, given: ColumnOption, columns: Sequence[str]) -> str | None:
    """The column of costs among these, or None if every edge is to cost 1."""
    if given is False:
        return None
    if given is not None or "cost" in table.defaults:
        return table.find("cost", given, ())
    if usual := _usual_costs(columns):
        return table.only_one("cost", usual) if advice.costs_matter() else usual[0]
    return _likeliest_amount(table, columns, (*_AMOUNT_NAMES, *names.SHAPE_LENGTH_NAMES))


def _usual_costs(columns: Sequence[str]) -> list[str]:
    has_cost = bool(matching_columns(columns, ["cost"]))
    return matching_columns(columns, names.COST_NAMES[0 if has_cost else 1])


def _likeliest_amount(
    table: InputTable, columns: Sequence[str], usual: Sequence[str]
) -> str | None:
    """The forward one of two costs, else a length or a time whose name has a unit."""
    forward = [name for name, _ in names.directional_pairs(columns) if _is_cost_like(name)]
    candidates = dict.fromkeys([*forward, *matching_columns(columns, usual)])
    usable = [name for name in candidates if _holds_costs(table, name, name in forward)]
    if not usable:
        return None
    # Beside a length in a known unit, that of the shape is no rival.
    rivals = [name for name in usable[1:] if not is_one_of(name, names.SHAPE_LENGTH_NAMES)]
    if rivals and advice.costs_matter():
        warn(
            f"the costs are from the column {show(usable[0])}, though {_listed(rivals)} may be "
            "meant" + advice.remedy("; choose with {}", "cost")
        )
    return usable[0]


def _is_cost_like(name: str) -> bool:
    return is_one_of(names.without_direction_mark(name), _COST_LIKE_NAMES)


def _holds_costs(table: InputTable, name: str, may_be_closed: bool = False) -> bool:
    values = table.numbers(name)
    return values is not None and (may_be_closed or bool((values >= 0).all()))


def _listed(columns: Sequence[str]) -> str:
    return " or ".join(map(show, columns[:5]))


def _asks_for_length(table: InputTable, given: str) -> bool:
    is_length = given in ("length", PLANAR_LENGTH, GEODESIC_LENGTH)
    return is_length and not matching_columns(table.columns, [given])


def _choose_layer_cost(
    table: InputTable, given: ColumnOption, columns: Sequence[str], drawing: Drawing
) -> str | None:
    """As `choose_cost`, where None is the lines' length, which is also the answer in doubt."""
    if isinstance(given, str) and _asks_for_length(table, given):
        return None
    if given is not None or "cost" in table.defaults:
        return choose_cost(table, given, columns)
    paired = [name for name, _ in names.directional_pairs(columns)]
    usual = [name for name in _usual_costs(columns) if table.numbers(name) is not None]
    chosen = None
    if usual and (drawing.has_node_ids or usual[0] in paired):
        agree = all(table.have_same_values(usual[0], other) for other in usual[1:])
        is_whole = usual[0] in paired or not table.blanks(usual[0]).any()
        chosen = usual[0] if agree and is_whole else None
    elif not usual:
        chosen = _likeliest_amount(table, columns, _AMOUNT_NAMES if drawing.has_node_ids else ())
    if chosen is None and advice.costs_matter():
        rivals = dict.fromkeys([*usual, *matching_columns(columns, names.LENGTH_NAMES)])
        if differing := [name for name in rivals if _differs(table.numbers(name), drawing)]:
            warn(
                f"the costs are the lines' lengths, and not the column {_listed(differing)}, which "
                "differs" + advice.remedy("; say {} for the column", "cost", differing[0])
                + advice.remedy(", or {} for the lines", "cost", PLANAR_LENGTH)
            )  # fmt: skip
    return chosen


def _differs(values: Array | None, drawing: Drawing) -> bool:
    """Whether the values are other than the lines' lengths in some unit, beyond rounding."""
    if values is None:
        return False
    values = drawing.shared(values)
    known = np.isfinite(values) & np.isfinite(drawing.lengths)
    values, lengths = values[known], drawing.lengths[known]
    errors = [np.abs(values * metres - lengths).sum() for metres in _METRES_IN_UNITS]
    return bool(min(errors) > 0.01 * lengths.sum())


def _warn_of_cut_pair(columns: Sequence[str]) -> None:
    """Of two names that a Shapefile cuts to the same, the second ends in _1."""
    for name in columns:
        twin = name[: names.CUT_LENGTH - 2] + "_1"
        if (
            len(name) == names.CUT_LENGTH
            and twin != name
            and twin in columns
            and _is_cost_like(name)
        ):
            warn(
                f"the columns {show(name)} and {show(twin)} have cut names, and may be the costs "
                "there and back"
                + advice.remedy("; say {} if they are", "back_cost", twin)
                + advice.remedy(", or else {}", "back_cost", False)
            )


def cost_pairs(table: InputTable, columns: Sequence[str], cost: str | None) -> dict[str, str]:
    """Each column of costs that has a back cost of its own, with that. pgRouting's comes first."""
    pairs = {
        forward: backward
        for forward, backward in names.directional_pairs(columns)
        if is_one_of(backward, names.BACK_COST_NAMES)
        or ((forward == cost or _is_cost_like(forward)) and _may_be_costs(table, forward, backward))
    }
    unpaired = matching_columns({*columns} - {*pairs.values(), cost or ""}, names.BACK_COST_NAMES)
    if unpaired and cost is not None and cost not in pairs:
        back_cost = table.only_one("back_cost", unpaired)
        pairs[_owner_of(table, back_cost, columns) or cost] = back_cost
    return dict(sorted(pairs.items(), key=lambda pair: not is_one_of(pair[0], ["cost"])))


def _may_be_costs(table: InputTable, forward: str, backward: str) -> bool:
    has_numbers = table.numbers(backward) is not None or table.blanks(backward).all()
    return bool(has_numbers) and table.numbers(forward) is not None


def _owner_of(table: InputTable, back_cost: str, columns: Sequence[str]) -> str | None:
    """Where no column is called "cost": the one that `reverse_cost` equals in most open rows."""
    back = table.numbers(back_cost)
    for name in columns if back is not None else ():
        if (
            name != back_cost
            and _is_cost_like(name)
            and (values := table.numbers(name)) is not None
        ):
            assert back is not None
            if 2 * np.count_nonzero(values == back) > np.count_nonzero(back >= 0):
                return name
    return None


def read_pair(
    table: InputTable, pair: tuple[str, str], is_named: bool, may_run: tuple[Array, Array]
) -> list[Array]:
    """The costs there and back, which are negative where a direction is closed.

    A cell may be empty in a direction that `may_run` rules out. `is_named` says that the user
    named the back cost, and so wants its values as they stand.
    """
    is_strict = is_named or is_one_of(pair[1], names.BACK_COST_NAMES)
    both = []
    for name, is_open in zip(pair, may_run, strict=True):
        is_read = is_open if is_strict else is_open & ~table.blanks(name)
        if empty := np.count_nonzero(is_open & ~is_read):
            warn(
                f"{empty:,} rows have no {show(name)}, and were taken as closed that way"
                + advice.remedy("; {} reads no way back", "back_cost", False)
            )
        both.append(costs_where(table, name, is_read, -1))
    for side, name in enumerate(pair):
        costs, others = both[side], both[1 - side]
        is_mark = np.isin(costs, _CLOSED_MARKS) & (costs / _MARK_RATIO >= others) & (others >= 0)
        if is_mark.any():
            _warn_of_marks(table, name, costs, is_mark, pair[1] if not is_named else None)
            both[side] = costs if is_named else np.where(is_mark, -1, costs)
    return both


def _warn_of_marks(
    table: InputTable, name: str, costs: Array, is_mark: Array, back_cost: str | None
) -> None:
    row = int(is_mark.argmax())
    found = (
        f"the column {show(name)} has {int(costs[row])} in {np.count_nonzero(is_mark):,} rows, "
        f'from {table.name_of_row(row)}, by which osm2po and other tools mean "closed"'
    )
    if back_cost is None:
        warn(
            f"{found}; they stay open at that cost"
            + advice.remedy(", since {} names the column", "back_cost")
        )
    else:
        warn(
            f"{found}; those directions give no edge"
            + advice.remedy("; {} keeps them open at that cost", "back_cost", back_cost)
        )


def costs_where(table: InputTable, name: str, is_read: Array, otherwise: int) -> Array:
    """The column's costs in the rows of a mask. The other rows are not looked at."""
    if is_read.all():
        return table.costs(name)
    found = table.take(np.flatnonzero(is_read), [name]).costs(name)
    costs = np.full(len(is_read), otherwise, float if found.dtype.kind == "f" else np.int64)
    costs[is_read] = found
    return costs


def warn_if_costs_are_missed(attrs: Mapping[str, Column]) -> None:
    """For a graph whose edges cost 1, since no column has a usual name of costs."""
    if not advice.costs_matter():
        return
    candidates = [name for name, column in attrs.items() if _may_be_meant(name, column)]
    candidates.sort(key=lambda name: not _is_cost_like(name))
    if not candidates and GEOMETRY in attrs and len(attrs[GEOMETRY]):
        warn(
            f"every edge costs 1, and not the length of its {GEOMETRY!r}"
            + advice.remedy("; say {} to measure the lines", "cost", PLANAR_LENGTH)
            + advice.remedy(", or else {}", "cost", False)
        )
    if candidates:
        warn(
            f"every edge costs 1, though the column {_listed(candidates)} may hold the costs"
            + advice.remedy("; say {} if it does", "cost", candidates[0])
            + advice.remedy(", or else {}", "cost", False)
        )


def _may_be_meant(name: str, column: Column) -> bool:
    """Whether the column is named like costs, or has numbers that could be."""
    if not len(column) or column.gaps().all():
        return False
    if _is_cost_like(name):
        return True
    is_label = names.normalized(name).endswith("id") or is_one_of(name, _NO_COST_NAMES)
    is_label |= name.lower().startswith((*_DRAWING_PREFIXES, "next_", "main_"))
    if is_label or column.kind.kind not in "iuf" or column.missing is not None:
        return False
    values = np.asarray(column.values)
    return bool((values >= 0).all() and (values != 1).any())
