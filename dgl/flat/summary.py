"""A graph at a glance, as `dgl info` and a notebook show it."""

from __future__ import annotations

from typing import Any

import numpy as np

from dgl import kinds
from dgl.flat.contents import Contents
from dgl.flat.file import codec
from dgl.flat.traversal.components import component_labels
from dgl.records import Family

_LONGEST_TEXT = 70  # characters of a text in the metadata


def facts(contents: Contents) -> dict[str, Any]:
    """As JSON can hold them. O(n + m)."""
    topology, metadata = contents.topology, contents.metadata
    head_count, tail_count, alone_count = topology.status_counts
    found: dict[str, Any] = {
        "version": topology.version,
        "node_count": topology.nodes.count,
        "edge_count": topology.edges.count,
        "head_count": head_count,
        "tail_count": tail_count,
        "alone_count": alone_count,
        "node_id_type": "text" if topology.nodes.is_text else "integer",
        "cost_type": "float" if contents.costs.is_float else "integer",
        "total_cost": contents.costs.total,
    }
    for name, strong in (("weak", False), ("strong", True)):
        sizes = np.bincount(component_labels(topology, strong))
        found[f"{name}_components"] = {"count": len(sizes), "largest": int(sizes.max(initial=0))}
    for what, table in (("node", contents.nodes), ("edge", contents.edges)):
        columns = table.columns.items()
        found[f"{what}_attrs"] = {name: kinds.describe(column.kind) for name, column in columns}
        found[f"{what}_prioritizers"] = table.prioritizers
    found["turn_count"] = 0 if topology.turns is None else topology.turns.count
    found["route_index"] = contents.costs.index is not None
    found["indexed_columns"] = list(contents.costs.index.columns if contents.costs.index else ())
    found["bytes"] = codec.sizes(contents)
    found["metadata"] = metadata.texts()
    found["family"] = [flag.name for flag in Family if flag & metadata.family]
    found["opaque"] = metadata.opaque
    return found


def rows(contents: Contents) -> dict[str, str]:
    """The facts that say something, in words."""
    found = facts(contents)
    found["opaque"] = found["opaque"] if any(found["opaque"]) else ()
    found["turn_count"] = found["turn_count"] or ""
    found["route_index"] = "yes" if found["route_index"] else ""
    found["metadata"] = {name: _shortened(text) for name, text in found["metadata"].items()}
    found["bytes"] = ", ".join(f"{name} {size:,}" for name, size in found["bytes"].items() if size)
    for name in ("weak_components", "strong_components"):
        found[name] = "{count}, the largest of {largest} nodes".format_map(found[name])
    shown = {name.replace("_", " "): _in_words(value) for name, value in found.items()}
    return {name: text for name, text in shown.items() if text}


def as_html(title: str, contents: Contents) -> str:
    from html import escape

    cells = (
        f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows(contents).items()
    )
    return f"<table><caption>{title}</caption>{''.join(cells)}</table>"


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} ({text})" for name, text in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
