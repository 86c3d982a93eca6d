"""What `dgl convert` says of the graph that it has read."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dgl.cli.common import counted
from dgl.flat.contents import Contents
from dgl.flat.traversal.components import component_labels
from dgl.formats.registry import FORMATS, options_of
from dgl.spatial import geometry, systems

# A network looks broken if its largest component has less than this share of the nodes.
_SOUND_SHARE = 0.8
_LONGEST_CRS = 60  # characters


@dataclass
class Reading:
    """What a reader has logged."""

    columns: dict[str, str | None] = field(default_factory=dict)  # by option
    facts: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, int] = field(default_factory=dict)  # by kind
    has_given_directions: bool = False  # whether the user said which way the edges run


@contextmanager
def recording() -> Iterator[Reading]:
    reading, logger = Reading(), logging.getLogger("dgl")

    class Recorder(logging.Handler):
        """Keeps the records of `edges/report.py`."""

        def emit(self, record: logging.LogRecord) -> None:
            reading.columns.update(getattr(record, "columns", {}))
            reading.facts.update(getattr(record, "reading", {}))
            reading.skipped.update(getattr(record, "skipped", {}))

    handler, level = Recorder(), logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield reading
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def facts_of(contents: Contents, reading: Reading) -> dict[str, Any]:
    """As JSON can hold them."""
    topology = contents.topology
    one_way = topology.ends().one_way if topology.allows_two_way else True
    two_way = topology.edges.count - np.count_nonzero(
        np.broadcast_to(one_way is not None and one_way, topology.edges.count)
    )
    columns = {option: name for option, name in reading.columns.items() if name is not None}
    costs = None if "cost" in reading.columns else reading.facts.get("costs")
    if "cost" in reading.columns and "cost" not in columns:
        costs = reading.facts.get("costs", "1 for every edge")
    weak, strong = (
        int(np.bincount(component_labels(topology, is_strong)).max(initial=0))
        / max(topology.nodes.count, 1)
        for is_strong in (False, True)
    )
    facts: dict[str, Any] = {
        "node_count": topology.nodes.count,
        "edge_count": topology.edges.count,
        "format": reading.facts.get("format"),
        "columns": columns,
        "costs": costs,
        "two_way_count": int(two_way),
        "has_coordinates": bool(geometry.point_columns(contents))
        or geometry.GEOMETRY in contents.edges.columns,
        "crs": systems.crs_of(contents),
        "largest_component": weak,
        "largest_strong_component": strong,
    }
    if reading.skipped:
        facts["skipped"] = reading.skipped
    return facts | {"hints": list(_hints(facts, reading))}


def _hints(facts: dict[str, Any], reading: Reading) -> Iterator[str]:
    read = FORMATS[facts["format"]].read if facts["format"] else None
    options = options_of(read) if read else []
    if facts["edge_count"] and facts["largest_component"] < _SOUND_SHARE:
        if "lines" in reading.facts:
            cause = "if lines cross or nearly meet, --split crossings or --tolerance joins them"
        elif "downstream" in facts["columns"]:
            cause = "each basin is one"
        elif "source" in facts["columns"]:
            cause = "check that --source and --target name the nodes' ids"
        else:
            cause = "`dgl components` lists them"
        yield f"the network is in pieces, with no route between them; {cause}"
    is_mostly_cut_off = facts["largest_strong_component"] < facts["largest_component"] / 2
    is_unstated = not {"directed", "back_cost", "closures", "downstream"} & facts["columns"].keys()
    is_unstated &= not reading.has_given_directions
    if is_mostly_cut_off and is_unstated and not facts["two_way_count"] and "directed" in options:
        yield "most routes have no way back; if the edges run both ways, say --two-way"


def in_words(facts: dict[str, Any]) -> Iterator[str]:
    if facts["format"] == "matrix":
        yield "read as an adjacency matrix"
    if facts["columns"]:
        yield "columns: " + ", ".join(
            f"{option} {name!r}" for option, name in facts["columns"].items()
        )
    if facts["costs"]:
        yield f"costs: {facts['costs']}"
    is_split = {"back_cost", "closures"} & facts["columns"].keys()
    remark = ", since each open direction is an edge of its own" if is_split else ""
    yield f"two-way: {facts['two_way_count']} of {counted(facts['edge_count'], 'edge')}{remark}"
    crs = facts["crs"] or ("not stated" if facts["has_coordinates"] else "none, and no coordinates")
    yield f"coordinate system: {crs if len(crs) <= _LONGEST_CRS else crs[:_LONGEST_CRS] + '...'}"
    weak, strong = (_percent(facts[f"largest{each}_component"]) for each in ("", "_strong"))
    following = "" if weak == strong else f", and {strong} following the directions"
    yield f"largest component: {weak} of the nodes{following}"
    yield from (f"skipped: {what}: {count:,}" for what, count in facts.get("skipped", {}).items())
    yield from (f"hint: {hint}" for hint in facts["hints"])


def _percent(share: float) -> str:
    """100% only for all."""
    return f"{min(round(100 * share), 99) if share < 1 else 100}%"
