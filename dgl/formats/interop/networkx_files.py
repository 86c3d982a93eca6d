"""GML, GEXF, Pajek and node-link JSON, through NetworkX's readers.

Those readers merge or refuse some edges that the formats allow, so each file is prepared for them.
"""

from __future__ import annotations

import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import FormatError, GraphError, warn, warn_of_loss
from dgl.extras import need
from dgl.flat.contents import Contents
from dgl.formats.edges.options import ColumnOption, EdgeOptions
from dgl.formats.interop.networkx_graphs import as_declared
from dgl.formats.io import advice, text
from dgl.formats.io.source import Source
from dgl.formats.tables import spelling
from dgl.objects.copying import are_ids
from dgl.values import NodeId, show

_GML = re.compile(r"""(?:(?:#.*|(?:Creator|Version)\s.*)\n)*(?:Creator\s+"[^"]*"\s*)?graph\s*\[""")
_GML_TOKEN = re.compile(
    r'"[^"]*"|#.*|(?P<opening>\bgraph\s*\[)|(?P<key>\b(?:multigraph\s+\d|key\s+\d+))'
    r"|(?<=\s)(?:(?P<digits>[+-]?\d+)(?=[eE][+-]?\d)|(?P<word>[+-]?Inf|NaN)(?=[\s\]]))"
)
_NODE_LINK = re.compile(r'\{(?s:.*?)"(?:nodes|links|edges)"\s*:\s*\[')
_MAX_NESTING = 8


class ParsedGraph(NamedTuple):
    """A file's content, with the edges in its order."""

    nodes: Mapping[Any, Mapping[str, Any]]
    edges: list[tuple[Any, Any, Mapping[str, Any]]]
    one_way: bool | list[bool]
    attributes: Mapping[str, Any]
    edge_ids: list[Any] | None = None
    is_direction_stated: bool = True


def is_gml(preview: list[str]) -> bool:
    return bool(_GML.match("\n".join(preview)))


def is_gexf(preview: list[str]) -> bool:
    return bool(preview) and preview[0].startswith("<") and "<gexf" in "".join(preview)


def is_node_link(preview: list[str]) -> bool:
    start = "".join(preview)
    return bool(_NODE_LINK.match(start)) and not re.search(
        r'"type"\s*:\s*"Feature|"osm3s"|"elements"\s*:\s*\[', start
    )


def reader(title: str, parse: Callable[[Any, str], ParsedGraph]) -> Callable[..., Contents]:
    """The `read` function for a format. `parse` is given NetworkX and the file's text."""

    def read(
        source: Source,
        *,
        cost: ColumnOption = None,
        directed: bool | None = None,
        text_ids: bool = False,
        version: int | None = None,
        encoding: str | None = None,
    ) -> Contents:
        networkx = need("networkx", "networkx")
        if source.look_ahead(1) in (b"<", b"{"):  # these may be one endless line
            content = "".join(text.chunks(source, encoding or text.xml_encoding(source)))
        else:
            content = "".join(text.blocks(source, encoding, "guess"))
        with _reading(networkx, title):
            parsed = parse(networkx, content)
        if not parsed.is_direction_stated and directed is None and parsed.edges:
            warn(
                "the file does not say whether it is directed, so each edge was taken as two-way"
                + advice.remedy("; say {} if they are one-way", "directed", True)
                + advice.remedy(", or else {}", "directed", False)
            )
        return _build(
            parsed, EdgeOptions(cost=cost, directed=directed, text_ids=text_ids, version=version)
        )

    return read


@contextmanager
def _reading(networkx: Any, title: str) -> Iterator[None]:
    """NetworkX meets a malformed file with whatever error comes of it."""
    try:
        yield
    except GraphError:
        raise
    except (networkx.NetworkXException, ValueError, SyntaxError) as error:
        raise FormatError(f"not a sound {title} file: {error}") from None
    except (
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        StopIteration,
        OverflowError,
    ) as error:
        raise FormatError(f"not a sound {title} file: {type(error).__name__} {error}") from None


def _build(parsed: ParsedGraph, options: EdgeOptions) -> Contents:
    ids, losses = _node_ids(list(parsed.nodes), options.text_ids), list[str]()
    nodes = {ids[node]: _flattened(data) for node, data in parsed.nodes.items()}
    edges = [(ids[source], ids[target], _flattened(data)) for source, target, data in parsed.edges]
    declared = as_declared(nodes, edges, parsed.one_way is not False, parsed.attributes, losses)
    declared.one_way = np.broadcast_to(np.array(parsed.one_way, bool), len(edges)).copy()
    numbers = [spelling.integer_id(str(each)) for each in parsed.edge_ids or ()]
    if numbers and are_ids(numbers, (int,)):
        declared.ids = np.array(numbers, np.int64)
        declared.edge_table.columns.pop("id", None)
    warn_of_loss(losses)
    return declared.build(options)


def _node_ids(nodes: list[Any], as_text: bool) -> dict[Any, NodeId]:
    """Integers if all are spelt as such, and else text."""
    texts = list(map(str, nodes))
    numbers = [spelling.integer_id(each) for each in texts]
    is_numbered = not as_text and list(map(str, numbers)) == texts and None not in numbers
    ids: list[Any] = numbers if is_numbered else texts
    if not are_ids(ids):
        raise FormatError(f"the node ids are not distinct as text: {show(nodes)}")
    return dict(zip(nodes, ids, strict=True))


def _flattened(data: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A record within a record gives columns such as `graphics.x`."""
    flat: dict[str, Any] = {}
    for name, value in data.items():
        if isinstance(value, dict) and prefix.count(".") < _MAX_NESTING:
            flat |= _flattened(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def by_labels(parsed: ParsedGraph) -> ParsedGraph:
    """With the nodes' labels for their ids, if each has one of its own, as in NetworkX."""
    labels = {node: data.get("label") for node, data in parsed.nodes.items()}
    texts = {
        str(label) for label in labels.values() if isinstance(label, str | int) and label != ""
    }
    if len(texts) < len(labels):
        return parsed
    nodes = {
        labels[node]: {name: value for name, value in data.items() if name != "label"}
        for node, data in parsed.nodes.items()
    }
    return parsed._replace(
        nodes=nodes, edges=[(labels[a], labels[b], data) for a, b, data in parsed.edges]
    )


def parse_gml(networkx: Any, content: str) -> ParsedGraph:
    def prepared(found: re.Match[str]) -> str:
        if found["opening"]:  # most writers allow parallel edges without saying so
            return found[0] + " multigraph 1 "
        if found["digits"]:  # NetworkX would read 1e-05 as 1, and an attribute e
            return found[0] + ".0"
        return "" if found["key"] else found[0].upper() if found["word"] else found[0]

    graph = networkx.parse_gml(_GML_TOKEN.sub(prepared, content), label=None)
    edges = list(graph.edges(data=True))
    edge_ids = [data.get("id") for _, _, data in edges]
    return by_labels(ParsedGraph(graph.nodes, edges, graph.is_directed(), graph.graph, edge_ids))


def parse_gexf(networkx: Any, content: str) -> ParsedGraph:
    """NetworkX has no graph with both kinds of edge, so it is given one that is all directed."""
    from xml.etree import ElementTree

    if "<!ENTITY" in content:
        raise FormatError("the file declares an entity, and entities are not expanded")
    root = ElementTree.fromstring(content.lstrip())
    graph_element = root.find("{*}graph")
    if graph_element is None:
        raise FormatError("not a GEXF file: it has no <graph>")
    default_type = graph_element.get("defaultedgetype", "undirected")
    graph_element.set("defaultedgetype", "directed")
    elements = graph_element.findall("{*}edges/{*}edge")
    one_way = [each.attrib.pop("type", default_type) == "directed" for each in elements]
    edge_ids = [each.get("id") for each in elements]
    for row, each in enumerate(elements):
        each.set("id", str(row))
    _use_known_namespaces(root)
    graph = networkx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
    node_defaults, edge_defaults = (
        graph.graph.pop(f"{each}_default", {}) for each in ("node", "edge")
    )
    edges = sorted(graph.edges(data=True), key=lambda edge: int(edge[2]["id"]))
    if len(edges) != len(elements):
        raise FormatError("two edges between the same nodes have the same networkx_key")
    has_weights = any("weight" in data for _, _, data in edges)
    edge_defaults = ({"weight": 1.0} if has_weights else {}) | edge_defaults
    if graph.graph.pop("mode", "") == "dynamic":
        warn("the graph changes over time, and its edges of all times were taken together")
    return ParsedGraph(
        {node: node_defaults | data for node, data in graph.nodes(data=True)},
        [
            (a, b, edge_defaults | data | {"id": id})
            for (a, b, data), id in zip(edges, edge_ids, strict=True)
        ],
        one_way if elements else default_type == "directed",
        graph.graph,
        edge_ids,
    )


def _use_known_namespaces(root: Any) -> None:
    """The versions of GEXF differ in little that we read, but NetworkX knows only some of them."""
    for element in root.iter():
        namespace, _, tag = element.tag.rpartition("}")
        suffix = "/viz" if namespace.endswith("/viz") else ""
        element.tag = f"{{http://www.gexf.net/1.2draft{suffix}}}{tag}"


def parse_node_link(networkx: Any, content: str) -> ParsedGraph:
    """As NetworkX and D3 write it. A link names its nodes by their ids, or by their places."""
    data = json.loads(content)
    links = data.get("links", data.get("edges")) if isinstance(data, dict) else None
    if not isinstance(links, list) or not all(isinstance(link, dict) for link in links):
        raise FormatError("not node-link JSON: it has no list of 'links' or 'edges'")
    ends = ("from", "to") if links and "source" not in links[0] else ("source", "target")
    for row, link in enumerate(links):
        if not all(end in link for end in ends):
            raise FormatError(f"link {row} lacks its 'source' or its 'target'")
    nodes = data.get("nodes", [])
    named = [link[end] for link in links for end in ends]
    has_places = all(type(each) is int for each in named)
    id_name = next((name for name in ("id", "key") if nodes and name in nodes[0]), None)
    id_name = id_name or ("id" if has_places else "name")
    ids = [node.get(id_name, place) for place, node in enumerate(nodes)]
    known = set(map(str, ids))
    if len(known) < len(ids):
        raise FormatError("two nodes have the same id")
    if (
        has_places
        and ids
        and not known.issuperset(map(str, named))
        and all(0 <= each < len(ids) for each in named)
    ):
        links = [link | {end: ids[link[end]] for end in ends} for link in links]
    prepared = {
        "directed": True,
        "multigraph": True,
        "nodes": nodes,
        # NetworkX's keys only tell parallel edges apart, and it would merge two that have the same.
        "links": [link | {"key": row} for row, link in enumerate(links)],
    }
    graph = networkx.node_link_graph(
        prepared, source=ends[0], target=ends[1], name=id_name, edges="links"
    )
    edges = [
        (a, b, values)
        for a, b, _, values in sorted(graph.edges(keys=True, data=True), key=lambda e: e[2])
    ]
    attributes = data.get("graph") if isinstance(data.get("graph"), dict) else {}
    edge_ids = [values.get("id") for _, _, values in edges]
    return ParsedGraph(
        graph.nodes, edges, bool(data.get("directed")), attributes, edge_ids, "directed" in data
    )
