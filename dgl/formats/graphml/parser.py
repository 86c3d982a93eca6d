"""GraphML's XML, parsed by expat. An entity declaration is refused, so none is expanded."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from dgl.errors import FormatError
from dgl.formats.tables import spelling
from dgl.formats.tables.table import InputTable
from dgl.formats.tables.table_builder import TableBuilder
from dgl.values import show

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_BOOLS = {**spelling.BOOLS, "1": True, "0": False}
_CONVERTERS: dict[str, Callable[[str], Any]] = {
    "boolean": lambda text: _BOOLS[text.strip().lower()],
    **dict.fromkeys(("int", "integer", "long"), int),
    **dict.fromkeys(("float", "double"), float),
    "string": str,
}
_MAX_DEPTH = 200
_YED_NAMESPACE = "http://www.yworks.com/xml/graphml"
_LABEL = "yEd label"


class _Key(NamedTuple):
    """A declared attribute. `domain` is what it is for: "node", "edge", "graph" or "all"."""

    name: str
    type: str
    domain: str


# An element whose end has not come yet: its tag, its XML attributes, the values of its <data> so
# far, and its line. It is a bare tuple, because one is made for every element.
_OpenElement = tuple[str, dict[str, str], dict[str, Any], int]


class GraphMLParser:
    """Collects a file's keys, nodes and edges, in the file's order, from expat's events."""

    def __init__(self) -> None:
        from xml.parsers import expat

        self.keys: dict[str, _Key] = {}
        self.attributes = {what: TableBuilder(what) for what in ("node", "edge")}
        self.lines: dict[str, list[int]] = {"node": [], "edge": []}
        self.graph_attributes: dict[str, Any] = {}
        self.node_ids: list[str] = []
        self.edge_ids: list[str] = []
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.one_way: list[bool] = []
        self.losses: list[str] = []
        self.is_neo4j = False  # whose APOC export leaves keys undeclared
        self.drawn_labels = self.edges_without_arrows = 0  # in yEd's drawing
        # Whether edges are directed by default, in the outermost graph and each open nested one.
        self.directed_defaults: list[bool] = []
        self._open_elements: list[_OpenElement] = []
        self._key_defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self._text: list[str] | None = None  # inside a <data> or a <default>, its text so far
        self._expat_error = expat.ExpatError
        parser = self._expat = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def parse(self, chunks: Iterator[str]) -> None:
        try:
            for index, chunk in enumerate(chunks):
                self._expat.Parse(chunk if index else chunk.lstrip())
            self._expat.Parse("", True)
        except self._expat_error as error:
            raise FormatError(f"line {error.lineno}: not sound XML: {error}") from None
        if not self.directed_defaults:
            raise FormatError("not a GraphML file: it has no <graph>")

    def table(self, what: str) -> InputTable:
        """The attributes of each "node" or each "edge". It can be taken once."""
        return self.attributes[what].table(lambda row: f"line {self.lines[what][row]}", self.losses)

    def _characters(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _error(self, message: str) -> FormatError:
        return FormatError(f"line {self._expat.CurrentLineNumber}: {message}")

    def _refuse_entity(self, name: str, *_: Any) -> None:
        raise self._error(f"the file has the entity {show(name)}, and entities are not expanded")

    def _start(self, tag: str, attrs: dict[str, str]) -> None:
        namespace, _, tag = tag.rpartition(" ")
        if self._text is not None or not (namespace or NAMESPACE).startswith(NAMESPACE):
            tag = self._start_drawing(tag if namespace == _YED_NAMESPACE else "", attrs)
        elif tag in self.attributes:
            self.is_neo4j |= ("labels" if tag == "node" else "label") in attrs
        elif tag in ("data", "default"):
            self._text = []
        elif tag == "key":
            key_id, kind = self._required(attrs, "id"), attrs.get("attr.type", "string")
            name = attrs.get("attr.name", key_id)
            self.keys[key_id] = _Key(
                name, kind if kind in _CONVERTERS else "string", attrs.get("for", "all")
            )
        elif tag == "graph":
            if self.directed_defaults and len(self._open_elements) < 2:
                raise self._error("the file holds a second graph; only files of one are read")
            if self.directed_defaults:
                self.losses.append("nested graphs were merged into one")
            self.directed_defaults.append(attrs.get("edgedefault", "directed") != "undirected")
        elif tag == "hyperedge":
            raise self._error("a hyperedge cannot be stored")
        elif tag in ("port", "desc"):
            self.losses.append(f"<{tag}> was left out")
        if len(self._open_elements) == _MAX_DEPTH:
            raise self._error(f"elements are nested more than {_MAX_DEPTH} deep")
        self._open_elements.append((tag, attrs, {}, self._expat.CurrentLineNumber))

    def _start_drawing(self, tag: str, attrs: dict[str, str]) -> str:
        """For an element that is not GraphML's. Return the tag by which its end will be known."""
        self._keep_label()  # whose text stands before its first child
        self._text = None
        self.losses.append("XML inside <data>, such as yEd's drawing, was left out")
        if tag == "Arrows" and attrs.get("source") == attrs.get("target") == "none":
            self.edges_without_arrows += 1
        if tag not in ("NodeLabel", "EdgeLabel"):
            return ""
        self._text = []
        return _LABEL

    def _keep_label(self) -> None:
        """If the innermost element is a label in yEd's drawing, give it to its node or edge."""
        is_label = self._text and self._open_elements[-1][0] == _LABEL
        if is_label and (label := "".join(self._text or ()).strip()):
            owners = (each for each in reversed(self._open_elements) if each[0] in self.attributes)
            for _, _, data, _ in islice(owners, 1):
                data.setdefault("label", label)
                self.drawn_labels += 1

    def _end(self, _: str) -> None:
        if self._open_elements[-1][0] == _LABEL:
            self._keep_label()
        tag, attrs, data, line = self._open_elements.pop()
        if tag in ("data", "default") and self._text is not None and self._open_elements:
            self._store_value(tag, attrs, "".join(self._text))
        self._text = None
        if tag == "graph" and len(self.directed_defaults) > 1:
            self.directed_defaults.pop()
        elif tag in ("graph", "graphml"):
            self.graph_attributes |= data
        elif tag in self.attributes and self.directed_defaults:
            self.attributes[tag].add(self._key_defaults[tag] | data)
            self.lines[tag].append(line)
            self._add_node_or_edge(tag, attrs)

    def _add_node_or_edge(self, tag: str, attrs: dict[str, str]) -> None:
        if tag == "node":
            self.node_ids.append(self._required(attrs, "id"))
            return
        self.edge_ids.append(attrs.get("id", ""))
        self.one_way.append(
            _BOOLS.get(attrs.get("directed", "").lower(), self.directed_defaults[-1])
        )
        self.sources.append(self._required(attrs, "source"))
        self.targets.append(self._required(attrs, "target"))

    def _store_value(self, tag: str, attrs: dict[str, str], text: str) -> None:
        """Convert the text of a <data> or a <default> to its key's type, and keep it."""
        _, parent_attrs, parent_data, _ = self._open_elements[-1]
        key_id = parent_attrs.get("id") if tag == "default" else attrs.get("key")
        if self.is_neo4j and key_id is not None:
            self.keys.setdefault(key_id, _Key(key_id, "string", "all"))
        if key_id not in self.keys:
            raise self._error(f"the key {show(key_id)} is not declared")
        key = self.keys[key_id]
        try:
            value = _CONVERTERS[key.type](text) if text.strip() or key.type == "string" else None
        except (ValueError, KeyError):
            raise self._error(
                f"{show(key.name)} is declared {key.type}, unlike {show(text)}"
            ) from None
        if tag == "default":
            for what, defaults in self._key_defaults.items():
                if key.domain in (what, "all"):
                    defaults[key.name] = value
        else:
            parent_data[key.name] = value

    def _required(self, attrs: dict[str, str], name: str) -> str:
        if name not in attrs:
            raise self._error(f"the attribute {name} is missing")
        return attrs[name]
