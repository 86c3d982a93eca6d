"""Reading GraphML, with the habits of the programs that write it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgl import kinds
from dgl.errors import warn_of_loss
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.formats.edges.declared import DeclaredGraph
from dgl.formats.edges.options import ColumnOption, EdgeOptions
from dgl.formats.graphml.parser import GraphMLParser
from dgl.formats.io import advice, text
from dgl.formats.io.source import Source
from dgl.formats.tables import cells
from dgl.formats.tables.table import InputTable, has_repeats
from dgl.values import Array

TEXT_IDS = "dgl.text_ids"  # a graph's attribute, where its node ids only look like integers


def recognise(preview: list[str]) -> bool:
    return bool(preview) and preview[0].startswith("<") and "<graphml" in "".join(preview)


def read(
    source: Source,
    *,
    cost: ColumnOption = None,
    directed: bool | None = None,
    text_ids: bool = False,
    version: int | None = None,
    encoding: str | None = None,
) -> Contents:
    parser = GraphMLParser()
    parser.parse(text.chunks(source, encoding or text.xml_encoding(source)))
    nodes, edges = parser.table("node"), parser.table("edge")
    texts = {name: str(value) for name, value in parser.graph_attributes.items()}
    is_osmnx = "crs" in texts and all(key.type == "string" for key in parser.keys.values())
    if is_osmnx or parser.is_neo4j or parser.drawn_labels:
        _find_types(nodes, edges)  # these write every attribute as a string
    node_ids, sources, targets = _node_ids(parser, bool(texts.pop(TEXT_IDS, None)) or text_ids)
    nodes.refuse_repeats("id", node_ids)
    if "e0" in parser.keys and parser.keys["e0"].name == "cost" and "cost" in edges.columns:
        edges.defaults["cost"], edges.is_ours = "cost", True  # our own writer puts the cost first
    one_way, is_undirected = np.array(parser.one_way, bool), not parser.directed_defaults[0]
    graph = DeclaredGraph(
        node_ids, sources, targets, one_way, nodes, edges, is_undirected, None, texts
    )
    edge_labels = Strings.pack(parser.edge_ids, is_text=True)
    numbers = integer_ids(edge_labels)
    if numbers is not None and (version == 1 or not has_repeats(numbers)):
        graph.ids = numbers
    elif len(edge_labels.data):  # ids that cannot be ours are kept as an attribute
        edges.columns.setdefault("id", cells.typed_column(edge_labels, None))
    if parser.edges_without_arrows and one_way.any() and directed is None:
        parser.losses.append(
            f"{parser.edges_without_arrows:,} edges are drawn without an arrow, but are one-way as "
            "the file declares" + advice.remedy("; {} lets all run both ways", "directed", False)
        )
    warn_of_loss(dict.fromkeys(parser.losses))
    return graph.build(EdgeOptions(cost=cost, directed=directed, version=version))


def _find_types(*tables: InputTable) -> None:
    """Turn each text column that holds only numbers or bools into a column of those."""
    for table in tables:
        for name, column in table.columns.items():
            typed = (
                cells.typed_column(column.values, None)
                if isinstance(column.values, Strings)
                else column
            )
            table.columns[name] = column if typed.kind == kinds.TEXT else typed


def integer_ids(texts: Strings) -> Array | None:
    """The ids as integers, if every one is spelt as an integer. "7.0" and "1e+05" are not."""
    numbers = cells.integers(texts)
    if (
        numbers is None
        or numbers.missing.any()
        or any(len(texts.rows_with(b)) for b in (b".", b"+"))
    ):
        return None
    return numbers.values


def _node_ids(parser: GraphMLParser, as_text: bool) -> Sequence[Array | Strings]:
    """The ids of the nodes, of the sources and of the targets: all integers, or all text."""
    groups = parser.node_ids, parser.sources, parser.targets
    texts = [Strings.pack(ids, is_text=True) for ids in groups]
    if as_text:
        return texts
    numbers = [ids for ids in map(integer_ids, texts) if ids is not None]
    return numbers if len(numbers) == len(texts) else texts
