"""A CSV edge list, with an optional CSV table of nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from dgl.errors import FormatError, InputError
from dgl.flat import arrays, inputs
from dgl.flat.contents import Contents
from dgl.formats import csv_cells, files
from dgl.formats.csv_table import DELIMITERS, Table
from dgl.values import NodeId, as_version, show

_SOURCES, _TARGETS = ("source", "from", "src", "u"), ("target", "to", "dst", "v")
_COSTS = ("cost", "weight", "length")
NODE_IDS = ("id", "node", "node_id", "osmid")
_DIRECTED = {
    "true": True,
    "yes": True,
    "1": True,
    "false": False,
    "no": False,
    "0": False,
    "": None,
}


def recognise(preview: list[str]) -> bool:
    """Whether it could be a table. That is weak evidence, and asked for last."""
    first = "".join(preview[:3])
    return any(mark in first for mark in DELIMITERS) and first.replace("\t", "").isprintable()


def read(
    file: files.Source,
    *,
    source: str | None = None,
    target: str | None = None,
    cost: str | None = None,
    id: str | None = None,
    directed: str | None = None,
    nodes: files.File | None = None,
    node_id: str | None = None,
    text_ids: bool = False,
    version: int = 2,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Contents:
    """docs/formats.md gives the meaning and the default of each option."""
    version = as_version(version)
    for name in (source, target, cost, id, directed, node_id):
        if name is not None and not isinstance(name, str):
            raise InputError(f"a column's name must be a string, not {show(name)}")
    parse = partial(Table, encoding=encoding, delimiter=delimiter, decimal=decimal)
    wanted = _names(source, _SOURCES), _names(target, _TARGETS)
    edges = parse(file, wanted)
    ends = [_column(edges, names) for names in wanted]
    integers = not text_ids and csv_cells.all_integer_ids(*(edges.columns[end] for end in ends))
    as_id: Callable[[str], NodeId]
    as_id = csv_cells.as_integer_id if integers else csv_cells.as_text_id
    sources, targets = (edges.convert(end, as_id) for end in ends)
    node_ids: list[Any] = []
    node_attrs = {}
    if nodes is not None:
        with files.reading(nodes) as node_file:
            table = parse(node_file, [_names(node_id, NODE_IDS)])
            key = _column(table, _names(node_id, NODE_IDS))
            if not sources and not text_ids and csv_cells.all_integer_ids(table.columns[key]):
                as_id = csv_cells.as_integer_id
            node_ids = table.convert(key, as_id)
            _refuse_repeats(table, key, node_ids, "")
            node_attrs = table.attributes(without={key})
    cost = edges.find(_COSTS) if cost is None else edges.require(cost)
    id, edge_ids = _edge_ids(edges, id, version)
    directed, one_way = _directions(edges, directed, version)
    # A column such as "length" says what it is, and stays an attribute beside being the cost.
    used = {*ends, id, directed, cost if cost == edges.find(["cost"]) else None}
    return arrays.build(
        sources,
        targets,
        1 if cost is None else _costs(edges, cost),
        version=version,
        ids=edge_ids,
        nodes=node_ids,
        directed=one_way,
        node_attrs=node_attrs,
        edge_attrs=edges.attributes(without=used),
    )


def _names(given: str | None, usual: Sequence[str]) -> Sequence[str]:
    return usual if given is None else [given]


def _column(table: Table, names: Sequence[str]) -> str:
    return table.find(names) or table.require(names[0])


def _costs(edges: Table, name: str) -> Any:
    costs = edges.costs(name)
    try:
        return inputs.as_costs(costs, name, len(costs), edges.place(name))
    except InputError as error:
        raise FormatError(str(error)) from None


def _edge_ids(edges: Table, given: str | None, version: int) -> tuple[str | None, Any]:
    """A column that is merely called "id" gives the edge ids only if it can."""
    name = edges.find(["id"]) if given is None else edges.require(given)
    if name is None:
        return None, None
    ids = edges.convert(name, csv_cells.integer_id)
    if given is None and (None in ids or (version > 1 and len(set(ids)) < len(ids))):
        return None, None
    if None in ids:
        raise FormatError(f"{edges.place(name)(ids.index(None))}: an edge id must be an integer")
    if version > 1:
        _refuse_repeats(edges, name, ids, "; only version 1 lets edge ids repeat")
    return name, ids


def _directions(edges: Table, given: str | None, version: int) -> tuple[str | None, Any]:
    name = edges.find(["directed"]) if given is None else edges.require(given)
    if name is None:
        return None, None

    def direction(cell: str) -> bool | None:
        if cell.lower() not in _DIRECTED:
            raise InputError(f"expected true or false, not {show(cell)}")
        if _DIRECTED[cell.lower()] is False and version < 3:
            raise InputError(f"version {version} has no two-way edges; load it as version 3")
        return _DIRECTED[cell.lower()]

    return name, edges.convert(name, direction)


def _refuse_repeats(table: Table, name: str, ids: Sequence[Any], remedy: str) -> None:
    seen: dict[Any, int] = {}
    for row, value in enumerate(ids):
        if seen.setdefault(value, row) != row:
            raise FormatError(
                f"{table.place(name)(row)}: the id {show(value)} is also on line "
                f"{table.line(seen[value])}{remedy}"
            )
