"""Any graph as a Stanford GraphBase file.

A graph that was read from one has the rest of that file in its metadata. Its nodes and edges are
merged with the spare records by number, and all are numbered afresh, which changes nothing unless
the graph was edited.
"""

from __future__ import annotations

import json
import re
import textwrap
from itertools import pairwise
from typing import Any

from dgl import kinds
from dgl.errors import CostError, FormatError, warn_of_loss
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.formats.graphbase import syntax as gb
from dgl.formats.graphbase.reader import KEY, NAME, ORDER
from dgl.formats.graphbase.syntax import Record, Records, Value
from dgl.formats.tables.export import Export, metadata_left_out
from dgl.values import INT_MAX, show

BAD_TYPE, CUT, NO_VERTEX, NO_ARC, BAD_CHARACTER, LEFT_OUT, RESHAPED = (1 << k for k in range(7))
_FOREIGN = re.compile("[^" + re.escape(re.sub(r'["\\\n]', "", gb.ALPHABET)) + "]")
_NO_REST = {"comments": [], "types": "Z" * 14, "graph": ["dgl", 0, 0], "arc_count": 0}


def encode(contents: Contents) -> list[memoryview]:
    writer = _Writer(contents)
    lines = list(gb.unparse(writer.records()))
    for change in writer.changes:
        plain = _FOREIGN.sub("?", change)
        lines += textwrap.wrap(plain, 78, initial_indent="> ", subsequent_indent=">   ")
    warn_of_loss(writer.changes, sum(set(writer.changes.values())))
    return [memoryview("\n".join([*lines, ""]).encode())]


def _rest(contents: Contents) -> dict[str, Any]:
    """What the reader put in the metadata. Anyone may have changed it since."""
    try:
        rest = {**_NO_REST, **json.loads(contents.metadata.texts().get(KEY, "{}"))}
        for name in ("beyond", "vertices", "arcs"):
            rest[name] = {int(number): value for number, value in rest.get(name, ())}
        rest["types"], rest["graph"] = rest["types"].ljust(14, "Z")[:14], [*rest["graph"], 0, 0, 0]
        rest["arc_count"] = int(rest["graph"][2]) - int(rest["arc_count"])
        if not all(re.fullmatch(r"\*(?! GraphBase graph).{0,78}", c) for c in rest["comments"]):
            raise ValueError("a comment is no comment")
        if not all(type(r) is list for name in ("vertices", "arcs") for r in rest[name].values()):
            raise ValueError("a record is no list")
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise FormatError(f"the metadata {KEY!r} is damaged: {error}") from None
    return rest


class _Writer:
    def __init__(self, contents: Contents) -> None:
        self.changes: dict[str, int] = {}  # each with its bit
        self._contents, self._rest = contents, _rest(contents)
        self._types = list(re.sub("[^ISVA]", "Z", self._rest["types"]))
        if "".join(self._types) != self._rest["types"]:
            self.changes["a bad type letter became Z"] = BAD_TYPE
        self._old_types = "".join(self._types)
        self._ids = contents.topology.nodes.array.tolist()
        self._numbers: dict[str, dict[Any, int]] = {}  # from ids and old numbers to new ones
        self.changes |= dict.fromkeys(metadata_left_out(contents, but=[KEY]), LEFT_OUT)

    def records(self) -> Records:
        export = Export(self._contents)
        sources, targets, rows = (array.tolist() for array in export.one_way_arcs())
        self.changes |= dict.fromkeys(export.losses, RESHAPED)
        names, node_fields, edge_fields, orders = self._attributes()
        inner, vertex_order = self._number_vertices(sources)
        arc_order = self._number_arcs(rows)
        firsts, nexts = _chains(sources, [orders[row] for row in rows], arc_order)
        costs, types = self._costs(), "".join(self._types)
        graph_types, vertex_types, arc_types = gb.layouts(types)
        vertices, arcs = [], []
        for key, position in vertex_order:
            if position is None:
                vertices.append(self._fitted(vertex_types, self._spare("vertices", key)))
                continue
            stray = None if len(vertices) < inner else self._rest["beyond"][key]
            record = [names[position], stray, *(field[position] for field in node_fields)]
            vertices.append(self._fitted(vertex_types, record))
            vertices[-1][1] = firsts.get(position, vertices[-1][1])
        for key, arc in arc_order:
            if arc is None:
                arcs.append(self._fitted(arc_types, self._spare("arcs", key)))
                continue
            record = [self._ids[targets[arc]], None, costs[rows[arc]]]
            arcs.append(
                self._fitted(arc_types, record + [field[rows[arc]] for field in edge_fields])
            )
            arcs[-1][1] = nexts.get(arc)
        title, _, _, *fields = self._rest["graph"]
        graph = [self._text(title, gb.MAX_ID), inner, len(rows) + self._rest["arc_count"], *fields]
        return Records(
            self._rest["comments"], types, self._fitted(graph_types, graph), vertices, arcs
        )

    def _costs(self) -> list[int]:
        costs = self._contents.costs.by_row(self._contents.topology).tolist()
        for row, cost in enumerate(costs):
            if isinstance(cost, float) and not (cost.is_integer() and abs(cost) <= INT_MAX):
                raise CostError(
                    f"{FlatGraph(self._contents)._parts.reader.name(row)} costs {cost}, and "
                    "GraphBase has only integers; remove closed edges, and scale and round the "
                    "costs, as in graph.with_costs((graph.to_arrays()[2] * 100).round())"
                )
        return list(map(int, costs))

    def _number_vertices(self, sources: list[int]) -> tuple[int, list[tuple[Any, int | None]]]:
        """The graph's n, and each record's old number or id, with its position unless spare."""
        heads, beyond = set(sources), self._rest["beyond"]
        tails = set(self._contents.topology.out_node.tolist())
        inner: list[tuple[Any, int | None]] = []
        outer: list[tuple[Any, int | None]] = [(key, None) for key in self._rest["vertices"]]
        for position, node in enumerate(self._ids):
            is_outer = node in beyond and position in tails and position not in heads
            (outer if is_outer else inner).append((node, position))
        order = inner + sorted(outer, key=lambda each: each[0])
        self._number("V", order, "the nodes were renumbered from 0, in id order")
        return len(inner), order

    def _number_arcs(self, rows: list[int]) -> list[tuple[Any, int | None]]:
        ids = self._contents.topology.edges.array.tolist()
        order: list[tuple[Any, int | None]] = [(ids[row], arc) for arc, row in enumerate(rows)]
        order += [(key, None) for key in self._rest["arcs"]]
        order.sort(key=lambda each: each[0])
        self._number("A", order, "the edges were renumbered from 0, in id order")
        return order

    def _number(self, letter: str, order: list[tuple[Any, int | None]], change: str) -> None:
        numbers = self._numbers[letter] = {}
        for number, (key, own) in enumerate(order):
            if own is not None or key not in numbers:  # a node or an edge outranks a spare record
                numbers[key] = number
            if own is not None and key != number:
                self.changes[change] = RESHAPED

    def _attributes(self) -> tuple[list[Any], list[list[Any]], list[list[Any]], list[Any]]:
        """The names, the utility fields of the nodes and of the edges, and the edges' order."""
        nodes, edges = dict(self._contents.nodes.columns), dict(self._contents.edges.columns)
        names = [str(node) for node in self._ids]
        if NAME in nodes and nodes[NAME].kind == kinds.TEXT:
            names = nodes.pop(NAME).array(False).tolist()
            if not self._rest_is_own() and self._ids != list(range(len(names))):
                nodes = {"id": Column.from_items(self._ids, str), **nodes}
        orders = [None] * self._contents.topology.edges.count
        if self._rest_is_own() and ORDER in edges and edges[ORDER].kind == kinds.INTEGER:
            orders = edges.pop(ORDER).array(False).tolist()
        node_fields = self._fields("node", nodes, gb.VERTEX_FIELDS, 0, len(names))
        return (
            names,
            node_fields,
            self._fields("edge", edges, gb.ARC_FIELDS, 6, len(orders)),
            orders,
        )

    def _rest_is_own(self) -> bool:
        return KEY in self._contents.metadata.texts()

    def _fields(
        self, what: str, columns: dict[str, Column], names: str, start: int, count: int
    ) -> list[list[Any]]:
        """A column goes to the field of its name, or else to one that is free."""
        types, fields = self._types, {}
        slots = {name: slot for slot, name in enumerate(names, start)}
        free = [name for name in names if name not in columns and types[slots[name]] == "Z"]
        for name, column in columns.items():
            kind, label = column.kind, f"the {what} column {show(name)}"
            if (kind.kind not in "biuf" and kind != kinds.TEXT) or not (name in slots or free):
                self.changes[f"{label} was left out"] = LEFT_OUT
                continue
            field = name if name in slots else free.pop(0)
            values = fields[field] = column.array(False).tolist()
            is_whole = kind.kind in "bi" or (kind.kind == "u" and kind.itemsize < 8)
            if not is_whole or types[slots[field]] in "ZS":
                types[slots[field]] = "I" if is_whole else "S"
            if field != name or kind.kind not in "iU":
                how = "integer" if is_whole else "string"
                self.changes[f"{label} became the {how} field {field}"] = RESHAPED
            if None in values and types[slots[field]] in "IS":
                self.changes[f"missing values in {label} became 0 or empty"] = RESHAPED
        return [fields.get(name, [None] * count) for name in names if types[slots[name]] != "Z"]

    def _spare(self, section: str, key: int) -> list[Any]:
        """A spare record, with a value for each field that there is now."""
        record, (fixed, *span) = (
            self._rest[section][key],
            (2, 0, 6) if section == "vertices" else (3, 6, 8),
        )
        values, moved = iter(record[fixed:]), []
        for old, new in zip(self._old_types[slice(*span)], self._types[slice(*span)], strict=True):
            value = None if old == "Z" else next(values, None)
            if old != new and value:
                self.changes["data in a spare record was left out"] = LEFT_OUT
            moved += [value if old == new else None] * (new != "Z")
        return [*record[:fixed], *moved]

    def _fitted(self, types: str, values: list[Any]) -> Record:
        return list(map(self._value, types, [*values, *[None] * len(types)]))

    def _value(self, letter: str, value: Any) -> Value:
        if letter == "S":
            return self._text("" if value is None else value, gb.MAX_STRING)
        if letter == "I":
            return int(value) if isinstance(value, int) and value.bit_length() < 65 else 0
        if value is None or (letter == "V" and value == gb.ONE and value not in self._numbers["V"]):
            return value if value is None else gb.ONE
        number = self._numbers[letter].get(value) if isinstance(value, int | str) else None
        if number is None:
            what, bit = ("vertex", NO_VERTEX) if letter == "V" else ("arc", NO_ARC)
            self.changes[f"a reference that led to no {what} became 0"] = bit
        return number

    def _text(self, value: object, most: int) -> str:
        text, count = _FOREIGN.subn("?", str(value)[:most])
        if len(str(value)) > most:
            self.changes[f"a string was cut to {most} characters"] = CUT
        if count:
            self.changes["a character that GraphBase lacks became ?"] = BAD_CHARACTER
        return text


def _chains(
    sources: list[int], orders: list[Any], arc_order: list[tuple[Any, int | None]]
) -> tuple[dict[int, int], dict[int, int]]:
    """The record of each position's first arc, and of each arc's next."""
    links = sorted(
        (sources[arc], kinds.sort_key(orders[arc]), number, arc)
        for number, (_, arc) in enumerate(arc_order)
        if arc is not None
    )
    firsts = {source: number for source, _, number, _ in reversed(links)}
    return firsts, {a[3]: b[2] for a, b in pairwise(links) if a[0] == b[0]}
