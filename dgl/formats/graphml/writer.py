"""Writing GraphML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import warn_of_loss
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.formats.graphml.parser import NAMESPACE
from dgl.formats.graphml.reader import TEXT_IDS, integer_ids
from dgl.formats.tables.export import Export, batches, encoded
from dgl.values import Array

_TYPES = {kinds.BOOL: "boolean", kinds.INTEGER: "long", kinds.FLOAT: "double", kinds.TEXT: "string"}
_ILLEGAL_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_XML_SPELLINGS = {
    "True": "true",
    "False": "false",
    "inf": "Infinity",
    "-inf": "-Infinity",
    "nan": "NaN",
}
_ESCAPES = str.maketrans({character: f"&#{ord(character)};" for character in '&<>"\t\n\r'})


def encode(contents: Contents) -> Iterator[memoryview]:
    export, texts = Export(contents), contents.metadata.texts()
    export.without_metadata(but=texts)
    export.without_repeated_ids()
    own, stored_ids = export.edge_columns(), contents.topology.nodes.stored
    if isinstance(stored_ids, Strings) and integer_ids(stored_ids) is not None:
        texts[TEXT_IDS] = "true"
    tables = {
        "graph": {name: Column.from_fitted(kinds.TEXT, [value]) for name, value in texts.items()},
        "node": export.with_basic_types("node", export.attributes("node")),
        "edge": {
            "cost": own["cost"],
            **export.with_basic_types("edge", export.attributes("edge", ["cost"])),
        },
    }
    if _has_illegal_characters(stored_ids, tables):
        export.losses.append("control characters, which XML lacks, became \\x escapes")
    warn_of_loss(export.losses)
    directed = contents.topology.version < 3 or bool(export.one_way.all() and len(export.costs))
    yield encoded(_head(tables, directed) + _data_elements("g", list(texts.values())) + "\n")
    for batch in batches(contents.topology.nodes.array, *tables["node"].values()):
        nodes = (
            f'<node id="{_xml_text(node)}">{_data_elements("n", row)}</node>\n'
            for node, *row in zip(*batch, strict=True)
        )
        yield encoded("".join(nodes))
    directions = np.where(export.one_way & (not directed), ' directed="true"', "")
    for batch in batches(
        own["id"], own["source"], own["target"], directions, *tables["edge"].values()
    ):
        edges = (
            f'<edge id="{edge_id}" source="{_xml_text(source)}" target="{_xml_text(target)}"'
            f"{direction}>{_data_elements('e', row)}</edge>\n"
            for edge_id, source, target, direction, *row in zip(*batch, strict=True)
        )
        yield encoded("".join(edges))
    yield encoded("</graph>\n</graphml>\n")


def _has_illegal_characters(
    node_ids: range | Array | Strings, tables: dict[str, dict[str, Column]]
) -> bool:
    """Whether an id, a column's name or a value has a character that XML cannot hold."""
    names = [name for table in tables.values() for name in table]
    values = [column.values for table in tables.values() for column in table.values()]
    packed = [each for each in (node_ids, *values) if isinstance(each, Strings)]
    texts = [*names, *(each.data.tobytes().decode() for each in packed)]
    return any(map(_ILLEGAL_IN_XML.search, texts))


def _head(tables: dict[str, dict[str, Column]], directed: bool) -> str:
    """The file up to the opening <graph>. Keys are numbered g0, n0, e0 and so on."""
    lines = [f'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="{NAMESPACE}">\n']
    for what, table in tables.items():
        lines += (
            f'<key id="{what[0]}{index}" for="{what}" attr.name="{_xml_text(name)}" '
            f'attr.type="{_TYPES[column.kind]}"/>\n'
            for index, (name, column) in enumerate(table.items())
        )
    lines.append(f'<graph edgedefault="{"directed" if directed else "undirected"}">')
    return "".join(lines)


def _data_elements(prefix: str, values: list[Any]) -> str:
    """A <data> for each value that is not missing."""
    present = ((index, value) for index, value in enumerate(values) if value is not None)
    return "".join(
        f'<data key="{prefix}{index}">{_xml_text(value)}</data>' for index, value in present
    )


def _xml_text(value: object) -> str:
    """A value as XML text or as an attribute's value."""
    if isinstance(value, str):
        return _ILLEGAL_IN_XML.sub(lambda found: ascii(found[0])[1:-1], value).translate(_ESCAPES)
    spelt = str(value)
    return _XML_SPELLINGS.get(spelt, spelt)
