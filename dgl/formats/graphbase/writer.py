"""Any graph as a Stanford GraphBase file.

A graph that was read from one has the remainder of that file in its metadata, including the *spare*
records, which are no node or edge. The nodes and edges are merged with those by number, and all are
numbered afresh, which changes nothing unless the graph was edited.
"""

from __future__ import annotations

import json
import re
import textwrap
from itertools import chain, pairwise, repeat
from typing import Any, NamedTuple

from dgl import kinds
from dgl.errors import CostError, FormatError, warn_of_loss
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.formats.graphbase import syntax as gb
from dgl.formats.graphbase.reader import METADATA_KEY, NAME, ORDER
from dgl.formats.graphbase.syntax import Record, Records, Value
from dgl.formats.tables.export import Export, metadata_left_out
from dgl.storage import storage_of
from dgl.values import INT_MAX, show

# The bits of the LossWarning. docs/graphbase.md gives their meanings.
BAD_TYPE, CUT, NO_VERTEX, NO_ARC, BAD_CHARACTER, LEFT_OUT, RESHAPED = (1 << k for k in range(7))
_UNWRITABLE = re.compile("[^" + re.escape(re.sub(r'["\\\n]', "", gb.ALPHABET)) + "]")
_EMPTY_REMAINDER = {
    "comments": [],
    "types": "Z" * gb.TYPE_COUNT,
    "graph": ["dgl", 0, 0],
    "arc_count": 0,
}


class _RecordOrigin(NamedTuple):
    """What a vertex or an arc record of the new file is made from."""

    key: Any  # the id of the node or edge, or a spare record's old number
    item: int | None  # the node's position or the arc's index, or None for a spare record


class _Attributes(NamedTuple):
    """The graph's columns as values of GraphBase's fields, by node position or by edge row."""

    names: list[str | None]
    node_fields: list[list[Any]]  # a list for each utility field that is in use
    edge_fields: list[list[Any]]
    chain_orders: list[Any]  # each edge's index in its vertex's chain, or None


def encode(contents: Contents) -> list[memoryview]:
    """The file. What had to change is listed after its checksum, and in a warning."""
    builder = _RecordBuilder(contents)
    lines = list(gb.unparse(builder.records()))
    for change in builder.changes:
        writable = _UNWRITABLE.sub("?", change)
        lines += textwrap.wrap(
            writable, gb.LINE_WIDTH, initial_indent="> ", subsequent_indent=">   "
        )
    warn_of_loss(builder.changes, sum(set(builder.changes.values())))
    return [memoryview("\n".join([*lines, ""]).encode())]


def _read_remainder(contents: Contents) -> dict[str, Any]:
    """What the reader put in the metadata, checked, because anyone may have changed it since.

    "beyond", "vertices" and "arcs" become dictionaries by record number. "extra_arcs" is how far
    the file's m exceeded the arcs in its chains.
    """
    try:
        remainder = {
            **_EMPTY_REMAINDER,
            **json.loads(contents.metadata.texts().get(METADATA_KEY, "{}")),
        }
        for name in ("beyond", "vertices", "arcs"):
            remainder[name] = {int(number): value for number, value in remainder.get(name, ())}
        remainder["types"] = remainder["types"].ljust(gb.TYPE_COUNT, "Z")[: gb.TYPE_COUNT]
        remainder["graph"] = [*remainder["graph"], 0, 0, 0]  # so that it has an id, n and m
        remainder["extra_arcs"] = int(remainder["graph"][gb.GRAPH_M]) - int(remainder["arc_count"])
        if not all(
            re.fullmatch(r"\*(?! GraphBase graph).{0,78}", comment)
            for comment in remainder["comments"]
        ):
            raise ValueError("a comment is no comment")
        if not all(
            type(record) is list
            for name in ("vertices", "arcs")
            for record in remainder[name].values()
        ):
            raise ValueError("a record is no list")
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise FormatError(f"the metadata {METADATA_KEY!r} is damaged: {error}") from None
    return remainder


class _RecordBuilder:
    """Turns a graph into the records of a file, and notes in `changes` what did not fit."""

    def __init__(self, contents: Contents) -> None:
        self.changes: dict[str, int] = {}  # each message, with its bit
        self._contents, self._remainder = contents, _read_remainder(contents)
        self._types = list(re.sub("[^ISVA]", "Z", self._remainder["types"]))
        if "".join(self._types) != self._remainder["types"]:
            self.changes["a bad type letter became Z"] = BAD_TYPE
        self._old_types = "".join(self._types)
        self._node_ids = contents.topology.nodes.array.tolist()
        # For "V" and for "A", the new record number of each id and each old number.
        self._new_numbers: dict[str, dict[Any, int]] = {}
        self.changes |= dict.fromkeys(metadata_left_out(contents, but=[METADATA_KEY]), LEFT_OUT)

    def records(self) -> Records:
        export = Export(self._contents)
        sources, targets, rows = (array.tolist() for array in export.one_way_arcs())
        self.changes |= dict.fromkeys(export.losses, RESHAPED)
        names, node_fields, edge_fields, chain_orders = self._attributes()
        vertex_count, vertex_origins = self._number_vertices(sources)
        arc_origins = self._number_arcs(rows)
        arc_orders = [chain_orders[row] for row in rows]
        first_arcs, next_arcs = _link_chains(sources, arc_orders, arc_origins)
        costs, types = self._costs(), "".join(self._types)
        graph_types, vertex_types, arc_types = gb.record_types(types)

        vertices: list[Record] = []
        for key, position in vertex_origins:
            if position is None:
                vertices.append(self._record(vertex_types, self._spare_values("vertices", key)))
                continue
            # A vertex beyond the first n has no edges, but may refer to a chain of spare arcs.
            spare_arc = None if len(vertices) < vertex_count else self._remainder["beyond"][key]
            utility = [field[position] for field in node_fields]
            record = self._record(vertex_types, [names[position], spare_arc, *utility])
            if position in first_arcs:
                record[gb.VERTEX_FIRST_ARC] = first_arcs[position]
            vertices.append(record)

        arcs: list[Record] = []
        for key, arc in arc_origins:
            if arc is None:
                arcs.append(self._record(arc_types, self._spare_values("arcs", key)))
                continue
            tip, row = self._node_ids[targets[arc]], rows[arc]
            utility = [field[row] for field in edge_fields]
            record = self._record(arc_types, [tip, None, costs[row], *utility])
            record[gb.ARC_NEXT] = next_arcs.get(arc)
            arcs.append(record)

        old_graph = self._remainder["graph"]
        graph_id = self._text(old_graph[gb.GRAPH_ID], gb.MAX_ID)
        arc_count = len(rows) + self._remainder["extra_arcs"]
        utility = old_graph[gb.GRAPH_UTILITY :]
        graph = self._record(graph_types, [graph_id, vertex_count, arc_count, *utility])
        return Records(self._remainder["comments"], types, graph, vertices, arcs)

    def _costs(self) -> list[int]:
        costs = self._contents.costs.by_row(self._contents.topology).tolist()
        for row, cost in enumerate(costs):
            if isinstance(cost, float) and not (cost.is_integer() and abs(cost) <= INT_MAX):
                raise CostError(
                    f"{storage_of(FlatGraph(self._contents)).reader().name(row)} costs {cost}, and "
                    "GraphBase has only integers; remove closed edges, and scale and round the "
                    "costs, as in graph.with_costs((graph.to_arrays()[2] * 100).round())"
                )
        return list(map(int, costs))

    def _number_vertices(self, sources: list[int]) -> tuple[int, list[_RecordOrigin]]:
        """The graph's n, and the vertex records in their new order.

        A node that lay beyond the first n stays there, while edges enter it and none leaves it.
        """
        has_out_edge = set(sources)
        has_in_edge = set(self._contents.topology.out_node.tolist())
        was_beyond = self._remainder["beyond"]
        first_n: list[_RecordOrigin] = []
        beyond = [_RecordOrigin(number, None) for number in self._remainder["vertices"]]
        for position, node in enumerate(self._node_ids):
            if node in was_beyond and position in has_in_edge and position not in has_out_edge:
                beyond.append(_RecordOrigin(node, position))
            else:
                first_n.append(_RecordOrigin(node, position))
        origins = first_n + sorted(beyond, key=lambda origin: origin.key)
        self._assign_numbers("V", origins, "the nodes were renumbered from 0, in id order")
        return len(first_n), origins

    def _number_arcs(self, rows: list[int]) -> list[_RecordOrigin]:
        """The arc records in their new order. `rows` has the edge row of each arc."""
        ids = self._contents.topology.edges.array.tolist()
        origins = [_RecordOrigin(ids[row], arc) for arc, row in enumerate(rows)]
        origins += [_RecordOrigin(number, None) for number in self._remainder["arcs"]]
        origins.sort(key=lambda origin: origin.key)
        self._assign_numbers("A", origins, "the edges were renumbered from 0, in id order")
        return origins

    def _assign_numbers(self, letter: str, origins: list[_RecordOrigin], change: str) -> None:
        """Number the records in order. `change` is noted if a node or an edge loses its id."""
        numbers = self._new_numbers[letter] = {}
        for number, (key, item) in enumerate(origins):
            if item is not None or key not in numbers:  # a node or an edge outranks a spare record
                numbers[key] = number
            if item is not None and key != number:
                self.changes[change] = RESHAPED

    def _attributes(self) -> _Attributes:
        """Assign the columns to fields, which also settles those fields' types."""
        nodes, edges = dict(self._contents.nodes.columns), dict(self._contents.edges.columns)
        names: list[str | None] = [str(node) for node in self._node_ids]
        if NAME in nodes and nodes[NAME].kind == kinds.TEXT:
            names = nodes.pop(NAME).array(False).tolist()
            if not self._was_read_from_graphbase() and self._node_ids != list(range(len(names))):
                nodes = {"id": Column.from_items(self._node_ids, str), **nodes}
        orders = [None] * self._contents.topology.edges.count
        if (
            self._was_read_from_graphbase()
            and ORDER in edges
            and edges[ORDER].kind == kinds.INTEGER
        ):
            orders = edges.pop(ORDER).array(False).tolist()
        return _Attributes(
            names,
            self._utility_fields("node", nodes, gb.VERTEX_FIELDS, gb.VERTEX_TYPES, len(names)),
            self._utility_fields("edge", edges, gb.ARC_FIELDS, gb.ARC_TYPES, len(orders)),
            orders,
        )

    def _was_read_from_graphbase(self) -> bool:
        return METADATA_KEY in self._contents.metadata.texts()

    def _utility_fields(
        self, what: str, columns: dict[str, Column], names: str, type_range: slice, count: int
    ) -> list[list[Any]]:
        """The values of each utility field in use, for the `count` nodes or edges.

        A column goes to the field of its own name, or else to one that is free.
        """
        types, fields = self._types, {}
        type_index = {name: index for index, name in enumerate(names, type_range.start)}
        free = [name for name in names if name not in columns and types[type_index[name]] == "Z"]
        for name, column in columns.items():
            kind, label = column.kind, f"the {what} column {show(name)}"
            if (kind.kind not in "biuf" and kind != kinds.TEXT) or not (name in type_index or free):
                self.changes[f"{label} was left out"] = LEFT_OUT
                continue
            field = name if name in type_index else free.pop(0)
            values = fields[field] = column.array(False).tolist()
            is_integer = kind.kind in "bi" or (kind.kind == "u" and kind.itemsize < 8)
            if not is_integer or types[type_index[field]] in "ZS":
                types[type_index[field]] = "I" if is_integer else "S"
            if field != name or kind.kind not in "iU":
                how = "integer" if is_integer else "string"
                self.changes[f"{label} became the {how} field {field}"] = RESHAPED
            if None in values and types[type_index[field]] in "IS":
                self.changes[f"missing values in {label} became 0 or empty"] = RESHAPED
        return [
            fields.get(name, [None] * count) for name in names if types[type_index[name]] != "Z"
        ]

    def _spare_values(self, section: str, number: int) -> list[Any]:
        """A spare record of "vertices" or "arcs", with the utility fields that are now in use."""
        record = self._remainder[section][number]
        if section == "vertices":
            standard_count, type_range = gb.VERTEX_UTILITY, gb.VERTEX_TYPES
        else:
            standard_count, type_range = gb.ARC_UTILITY, gb.ARC_TYPES
        values, old_utility = record[:standard_count], iter(record[standard_count:])
        for old, new in zip(self._old_types[type_range], self._types[type_range], strict=True):
            value = None if old == "Z" else next(old_utility, None)
            if old != new and value:
                self.changes["data in a spare record was left out"] = LEFT_OUT
            if new != "Z":
                values.append(value if old == new else None)
        return list(values)

    def _record(self, types: str, values: list[Any]) -> Record:
        """A record with a value for each type letter, whether `values` has too few or too many."""
        return list(map(self._value, types, chain(values, repeat(None))))

    def _value(self, letter: str, value: Any) -> Value:
        """The value as a field of this type holds it. A reference gets its record's new number."""
        if letter == "S":
            return self._text("" if value is None else value, gb.MAX_STRING)
        if letter == "I":
            return int(value) if isinstance(value, int) and value.bit_length() < 65 else 0
        if value is None or (
            letter == "V" and value == gb.ONE and value not in self._new_numbers["V"]
        ):
            return value if value is None else gb.ONE
        number = self._new_numbers[letter].get(value) if isinstance(value, int | str) else None
        if number is None:
            what, bit = ("vertex", NO_VERTEX) if letter == "V" else ("arc", NO_ARC)
            self.changes[f"a reference that led to no {what} became 0"] = bit
        return number

    def _text(self, value: object, max_length: int) -> str:
        """The value as a string that the format can hold."""
        text, count = _UNWRITABLE.subn("?", str(value)[:max_length])
        if len(str(value)) > max_length:
            self.changes[f"a string was cut to {max_length} characters"] = CUT
        if count:
            self.changes["a character that GraphBase lacks became ?"] = BAD_CHARACTER
        return text


def _link_chains(
    sources: list[int], orders: list[Any], arc_origins: list[_RecordOrigin]
) -> tuple[dict[int, int], dict[int, int]]:
    """Link each node's arcs, by their `orders` and then by record number.

    Return the record number of the first arc by node position, and of the next arc by arc.
    """
    links = sorted(
        (sources[arc], kinds.sort_key(orders[arc]), number, arc)
        for number, (_, arc) in enumerate(arc_origins)
        if arc is not None
    )
    first_arcs = {source: number for source, _, number, _ in reversed(links)}
    next_arcs = {
        arc: next_number
        for (source, _, _, arc), (next_source, _, next_number, _) in pairwise(links)
        if source == next_source
    }
    return first_arcs, next_arcs
