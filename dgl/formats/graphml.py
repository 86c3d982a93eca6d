"""GraphML, parsed by expat. An entity declaration is refused, so none is expanded or fetched."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, warn_of_loss
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.formats.io import text
from dgl.formats.io.source import Source
from dgl.formats.tables import cells, spelling
from dgl.formats.tables.edge_table import Edges, announce
from dgl.formats.tables.export import Export, batches, encoded
from dgl.formats.tables.loose import Gathered, edge_costs
from dgl.formats.tables.table import Table, has_repeats
from dgl.metadata import NO_METADATA
from dgl.values import show

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_TEXT_IDS = "dgl.text_ids"  # a graph's attribute, where its node ids only look like integers
_BOOLS = {**spelling.BOOLS, "1": True, "0": False}
_READERS: dict[str, Callable[[str], Any]] = {
    "boolean": lambda text: _BOOLS[text.strip().lower()],
    **dict.fromkeys(("int", "integer", "long"), int),
    **dict.fromkeys(("float", "double"), float),
    "string": str,
}
_TYPES = {kinds.BOOL: "boolean", kinds.INTEGER: "long", kinds.FLOAT: "double", kinds.TEXT: "string"}
_ILLEGAL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ESCAPES = str.maketrans({character: f"&#{ord(character)};" for character in '&<>"\t\n\r'})
_DEEPEST = 200


def recognise(preview: list[str]) -> bool:
    return bool(preview) and preview[0].startswith("<") and "<graphml" in "".join(preview)


def read(
    source: Source,
    *,
    cost: str | None = None,
    text_ids: bool = False,
    version: int | None = None,
    encoding: str | None = None,
) -> Contents:
    found = _Parser()
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", source.look_ahead(200))
    named = declared[1].decode() if declared and b"16" not in declared[1] else None
    found.parse(text.chunks(source, encoding or named))
    nodes = found.items["node"].table(lambda row: f"line {found.lines['node'][row]}", found.losses)
    edges = found.items["edge"].table(lambda row: f"line {found.lines['edge'][row]}", found.losses)
    texts = {name: str(value) for name, value in found.graph.items()}
    if "crs" in texts and all(key.type == "string" for key in found.keys.values()):
        _find_types(nodes, edges)  # OSMnx wrote it
    ids = _node_ids(found, bool(texts.pop(_TEXT_IDS, None)) or text_ids)
    nodes.refuse_repeats("id", ids[0])
    if "e0" in found.keys and found.keys["e0"].name == "cost" and "cost" in edges.columns:
        edges.defaults["cost"] = "cost"  # we wrote it
    cost, costs = edge_costs(edges, cost, len(found.one_way))
    announce(cost=cost)
    listed = Edges(ids[1], ids[2], costs, None, np.array(found.one_way, bool), edges.columns)
    labels = Strings.pack(found.edge_ids, is_text=True)
    numbers = _integers(labels)
    if numbers is not None and (version == 1 or not has_repeats(numbers)):
        listed.ids = numbers
    elif len(labels.data):
        edges.columns.setdefault("id", cells.typed(labels, None))
    warn_of_loss(dict.fromkeys(found.losses))
    version = version or (None if found.defaults[0] else 3)
    return replace(
        listed.build(version, ids[0], nodes.columns), metadata=NO_METADATA.with_texts(texts)
    )


def _find_types(*tables: Table) -> None:
    for table in tables:
        for name, column in table.columns.items():
            typed = (
                cells.typed(column.values, None) if isinstance(column.values, Strings) else column
            )
            table.columns[name] = column if typed.kind == kinds.TEXT else typed


def _integers(texts: Strings) -> Any:
    numbers = cells.integers(texts)
    return None if numbers is None or numbers[1].any() or len(texts.rows_with(b".")) else numbers[0]


def _node_ids(found: _Parser, as_text: bool) -> list[Any]:
    """The ids of the nodes, of the sources and of the targets."""
    texts = [Strings.pack(ids, is_text=True) for ids in (found.node_ids, *found.ends)]
    numbers = [None if as_text else _integers(each) for each in texts]
    return texts if any(each is None for each in numbers) else numbers


class _Key(NamedTuple):
    name: str
    type: str
    domain: str


class _Parser:
    def __init__(self) -> None:
        from xml.parsers import expat

        self.keys: dict[str, _Key] = {}
        self.items = {what: Gathered(what) for what in ("node", "edge")}
        self.lines: dict[str, list[int]] = {"node": [], "edge": []}
        self.graph: dict[str, Any] = {}
        self.node_ids, self.edge_ids, self.losses = list[str](), list[str](), list[str]()
        self.ends, self.one_way = (list[str](), list[str]()), list[bool]()
        self.defaults: list[bool] = []  # whether edges are directed, in each graph that is open
        self._open: list[tuple[str, dict[str, str], dict[str, Any], int]] = []
        self._usual: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}  # the keys' defaults
        self._text: list[str] | None = None
        self._error = expat.ExpatError
        parser = self._expat = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def parse(self, pieces: Iterator[str]) -> None:
        try:
            for index, piece in enumerate(pieces):
                self._expat.Parse(piece if index else piece.lstrip())
            self._expat.Parse("", True)
        except self._error as error:
            raise FormatError(f"line {error.lineno}: not sound XML: {error}") from None
        if not self.defaults:
            raise FormatError("not a GraphML file: it has no <graph>")

    def _characters(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _fail(self, message: str) -> FormatError:
        return FormatError(f"line {self._expat.CurrentLineNumber}: {message}")

    def _refuse_entity(self, name: str, *_: Any) -> None:
        raise self._fail(f"the file has the entity {show(name)}, and entities are not expanded")

    def _start(self, tag: str, attrs: dict[str, str]) -> None:
        space, _, tag = tag.rpartition(" ")
        if self._text is not None or not (space or _NAMESPACE).startswith(_NAMESPACE):
            tag, self._text = "", None
            self.losses.append("XML inside <data>, such as yEd's drawing, was left out")
        elif tag in ("data", "default"):
            self._text = []
        elif tag == "key":
            key_id, kind = self._needed(attrs, "id"), attrs.get("attr.type", "string")
            name = attrs.get("attr.name", key_id)
            self.keys[key_id] = _Key(
                name, kind if kind in _READERS else "string", attrs.get("for", "all")
            )
        elif tag == "graph":
            if self.defaults and len(self._open) < 2:
                raise self._fail("the file holds a second graph; only files of one are read")
            self.losses += ["nested graphs were merged into one"] * bool(self.defaults)
            self.defaults.append(attrs.get("edgedefault", "directed") != "undirected")
        elif tag == "hyperedge":
            raise self._fail("a hyperedge cannot be stored")
        elif tag in ("port", "desc"):
            self.losses.append(f"<{tag}> was left out")
        if len(self._open) == _DEEPEST:
            raise self._fail(f"elements are nested more than {_DEEPEST} deep")
        self._open.append((tag, attrs, {}, self._expat.CurrentLineNumber))

    def _end(self, _: str) -> None:
        tag, attrs, data, line = self._open.pop()
        if tag in ("data", "default") and self._text is not None and self._open:
            self._value(tag, attrs, "".join(self._text))
        self._text = None
        if tag == "graph" and len(self.defaults) > 1:
            self.defaults.pop()
        elif tag in ("graph", "graphml"):
            self.graph |= data
        elif tag in self.items and self.defaults:
            self.items[tag].add(self._usual[tag] | data)
            self.lines[tag].append(line)
            self._structure(tag, attrs)

    def _structure(self, tag: str, attrs: dict[str, str]) -> None:
        if tag == "node":
            self.node_ids.append(self._needed(attrs, "id"))
            return
        self.edge_ids.append(attrs.get("id", ""))
        self.one_way.append(_BOOLS.get(attrs.get("directed", "").lower(), self.defaults[-1]))
        for end, name in zip(self.ends, ("source", "target"), strict=True):
            end.append(self._needed(attrs, name))

    def _value(self, tag: str, attrs: dict[str, str], text: str) -> None:
        _, owner, data, _ = self._open[-1]
        key_id = owner.get("id") if tag == "default" else attrs.get("key")
        if key_id not in self.keys:
            raise self._fail(f"the key {show(key_id)} is not declared")
        key = self.keys[key_id]
        try:
            value = _READERS[key.type](text) if text.strip() or key.type == "string" else None
        except (ValueError, KeyError):
            raise self._fail(
                f"{show(key.name)} is declared {key.type}, unlike {show(text)}"
            ) from None
        if tag == "default":
            for what in self._usual.keys() & ({key.domain} if key.domain != "all" else self._usual):
                self._usual[what][key.name] = value
        else:
            data[key.name] = value

    def _needed(self, attrs: dict[str, str], name: str) -> str:
        if name not in attrs:
            raise self._fail(f"the attribute {name} is missing")
        return attrs[name]


def encode(contents: Contents) -> Iterator[memoryview]:
    export, texts = Export(contents), contents.metadata.texts()
    export.without_notes(but=texts)
    own, stored = export.edge_columns(), contents.topology.nodes.stored
    if isinstance(stored, Strings) and _integers(stored) is not None:
        texts[_TEXT_IDS] = "true"
    tables = {
        "graph": {name: Column.from_fitted(kinds.TEXT, [value]) for name, value in texts.items()},
        "node": export.plain("node", export.attributes("node")),
        "edge": {"cost": own["cost"], **export.plain("edge", export.attributes("edge", ["cost"]))},
    }
    columns = [(what, name, c) for what, table in tables.items() for name, c in table.items()]
    packed = [
        each for each in (stored, *(c.values for *_, c in columns)) if isinstance(each, Strings)
    ]
    if any(
        map(
            _ILLEGAL.search,
            [*(name for _, name, _ in columns), *(p.data.tobytes().decode() for p in packed)],
        )
    ):
        export.losses.append("control characters, which XML lacks, became \\x escapes")
    warn_of_loss(export.losses)
    directed = contents.topology.version < 3 or bool(export.one_way.all() and len(export.costs))
    yield encoded(_head(tables, directed) + _data("g", list(texts.values())) + "\n")
    for batch in batches(contents.topology.nodes.array, *tables["node"].values()):
        nodes = (
            f'<node id="{_xml(n)}">{_data("n", row)}</node>\n'
            for n, *row in zip(*batch, strict=True)
        )
        yield encoded("".join(nodes))
    marks = np.where(export.one_way & (not directed), ' directed="true"', "")
    for batch in batches(own["id"], own["source"], own["target"], marks, *tables["edge"].values()):
        edges = (
            f'<edge id="{i}" source="{_xml(a)}" target="{_xml(b)}"{mark}>{_data("e", row)}</edge>\n'
            for i, a, b, mark, *row in zip(*batch, strict=True)
        )
        yield encoded("".join(edges))
    yield encoded("</graph>\n</graphml>\n")


def _head(tables: dict[str, dict[str, Column]], directed: bool) -> str:
    lines = [f'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="{_NAMESPACE}">\n']
    for what, table in tables.items():
        lines += (
            f'<key id="{what[0]}{k}" for="{what}" attr.name="{_xml(name)}" '
            f'attr.type="{_TYPES[c.kind]}"/>\n'
            for k, (name, c) in enumerate(table.items())
        )
    lines.append(f'<graph edgedefault="{"directed" if directed else "undirected"}">')
    return "".join(lines)


def _data(prefix: str, values: list[Any]) -> str:
    present = ((k, value) for k, value in enumerate(values) if value is not None)
    return "".join(f'<data key="{prefix}{k}">{_xml(value)}</data>' for k, value in present)


def _xml(value: object) -> str:
    if isinstance(value, str):
        return _ILLEGAL.sub(lambda found: ascii(found[0])[1:-1], value).translate(_ESCAPES)
    spelt = str(value)
    return {
        "True": "true",
        "False": "false",
        "inf": "Infinity",
        "-inf": "-Infinity",
        "nan": "NaN",
    }.get(spelt, spelt)
