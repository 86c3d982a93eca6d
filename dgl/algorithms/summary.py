"""A graph at a glance, as `dgl info` and a notebook show it."""

from __future__ import annotations

from typing import Any

import numpy as np

from dgl import kinds
from dgl.algorithms.connectivity import components
from dgl.flat.file import codec
from dgl.graph import Graph
from dgl.views.convert import as_flat

_COUNTS = ("version", "node_count", "edge_count", "head_count", "tail_count", "alone_count")
_LONGEST = 70  # characters of a text in the metadata


def facts(graph: Graph) -> dict[str, Any]:
    """O(n + m)."""
    flat = as_flat(graph)
    found: dict[str, Any] = {name: getattr(flat, name) for name in _COUNTS}
    found["node_id_type"] = "text" if flat._topology.nodes.is_text else "integer"
    found["cost_type"] = "float" if isinstance(flat.total_cost, float) else "integer"
    found["total_cost"] = flat.total_cost
    for name, strong in (("weak", False), ("strong", True)):
        sizes = np.bincount(components(flat, strong))
        found[f"{name}_components"] = {"count": len(sizes), "largest": int(sizes.max(initial=0))}
    for what in ("node", "edge"):
        columns = flat._column_kinds(what)
        found[f"{what}_attrs"] = {name: kinds.describe(kind) for name, kind in columns.items()}
        found[f"{what}_prioritizers"] = flat._prioritizers(what)
    turns = flat._topology.turns
    found["turn_count"] = 0 if turns is None else len(turns.costs)
    found["route_index"] = flat.has_index
    found["bytes"] = codec.sizes(flat._contents())
    found["metadata"] = dict(flat.metadata)
    found["family"] = [flag.name for flag in type(flat.family) if flag in flat.family]
    found["opaque"] = flat.opaque
    return found


def rows(graph: Graph) -> dict[str, str]:
    """The facts that say something, in words."""
    found = facts(graph)
    found["opaque"] = found["opaque"] if any(found["opaque"]) else ()
    found["turn_count"] = found["turn_count"] or ""
    found["route_index"] = "yes" if found["route_index"] else ""
    found["metadata"] = {name: _short(text) for name, text in found["metadata"].items()}
    found["bytes"] = ", ".join(f"{name} {size:,}" for name, size in found["bytes"].items() if size)
    for name in ("weak_components", "strong_components"):
        found[name] = "{count}, the largest of {largest} nodes".format_map(found[name])
    shown = {name.replace("_", " "): _in_words(value) for name, value in found.items()}
    return {name: text for name, text in shown.items() if text}


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} ({text})" for name, text in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _html(graph: Graph) -> str | None:
    from html import escape

    if getattr(graph, "_open", True) is None:
        return None
    cells = (
        f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows(graph).items()
    )
    return f"<table><caption>{type(graph).__name__}</caption>{''.join(cells)}</table>"


# Set from here, because a graph cannot import the algorithms that count its components.
Graph._repr_html_ = _html  # type: ignore[attr-defined]
