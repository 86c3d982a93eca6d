"""TNTP networks, as in the Transportation Networks for Research collection."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from dgl.errors import FormatError, InputError, warn
from dgl.flat.contents import Contents
from dgl.flat.turns.table import Turns
from dgl.flat.words import concatenated_ranges
from dgl.formats import tabular
from dgl.formats.edges import plain
from dgl.formats.edges.nodes import expected_nodes
from dgl.formats.edges.options import ColumnOption, EdgeOptions
from dgl.formats.io import files, text
from dgl.formats.io.source import Source
from dgl.formats.tables import csv_rows
from dgl.formats.tables.csv_rows import Dialect
from dgl.formats.tables.first_row import Expected
from dgl.formats.tables.splitting import SPACES
from dgl.formats.tables.table import InputTable
from dgl.values import show

_METADATA = re.compile(r"<([^<>]+)>(.*)")
_STANDARD_COLUMNS = (
    *["init_node", "term_node", "capacity", "length", "free_flow_time"],
    *["b", "power", "speed", "toll", "link_type"],
)
_MAX_BANS = 1 << 24


def recognise(preview: list[str]) -> bool:
    first = next((line for line in preview if not line.startswith("~")), "")
    return first.upper().startswith(("<NUMBER OF ", "<FIRST THRU NODE>", "<END OF METADATA>"))


def read(
    source: Source,
    *,
    cost: ColumnOption = None,
    nodes: files.File | None = None,
    crs: str | None = None,
    version: int | None = None,
    encoding: str | None = None,
) -> Contents:
    """Each link is a one-way edge. Every turn at a zone is banned, so no route passes through."""
    options = EdgeOptions("init_node", "term_node", cost=cost, crs=crs, version=version).checked()
    lines = text.lines(source, encoding, "replace")
    metadata, header, lines_above = _read_head(lines)
    rows = (_without_terminator(line) for line in lines)
    table = _links(iter([*lines_above, *rows]), header)
    promised = _count(metadata, "NUMBER OF LINKS")
    if promised is not None and promised != table.row_count:
        warn(f"the file promises {promised:,} links, and {table.row_count:,} follow")

    @contextmanager
    def open_nodes() -> Iterator[InputTable]:
        assert nodes is not None
        with files.reading(nodes) as node_source:
            content = node_source.readall()
        if not content.rstrip().endswith(b";"):
            opener = tabular.nodes_in(io.BytesIO(content), options)
            assert opener is not None
            with opener(crs)() as node_table:
                yield node_table
            return
        node_lines = map(
            _without_terminator, text.lines(Source(io.BytesIO(content), True), encoding)
        )
        with files.naming_errors(nodes):
            yield csv_rows.read_lines(
                node_lines, expected_nodes(options), Dialect(delimiter=SPACES)
            )

    contents = plain.build(
        table,
        None if nodes is None else open_nodes,
        options._replace(directed=True, back_cost=False),
    )
    return _without_passing_zones(contents, _count(metadata, "FIRST THRU NODE") or 1)


def _read_head(lines: Iterator[str]) -> tuple[dict[str, str], str, list[str]]:
    """The metadata, the last comment, and the lines up to the first link, blanked but for that."""
    metadata, header, blanked = {}, "", list[str]()
    for line in lines:
        if found := _METADATA.match(line.strip()):
            metadata[found[1].strip().upper()] = found[2].strip()
        elif line.lstrip().startswith("~"):
            header = line if len(line.split()) > 2 else header
        elif line.strip():
            if "TOTAL OD FLOW" in metadata or line.lower().startswith("origin"):
                raise FormatError("this is a TNTP table of trips; the network is the _net file")
            if not metadata:
                break
            return metadata, header, [*blanked, _without_terminator(line)]
        blanked.append("\n")
    raise FormatError("not a TNTP network: it has no metadata in <brackets> with links below it")


def _without_terminator(line: str) -> str:
    """A row ends in a semicolon, and a comment begins with a tilde."""
    return line.partition("~")[0].strip().rstrip(";") + "\n"


def _links(lines: Iterator[str], header: str) -> InputTable:
    """The columns have the header's names if it has one for each, and else the standard ones."""
    dialect = Dialect(delimiter=SPACES, decimal=".", header=False)
    table = csv_rows.read_lines(lines, Expected({"links": [[]]}), dialect)
    width, header = len(table.columns), header.strip().lstrip("~").rstrip(";")
    if width < 2:
        raise FormatError(f"{table.name_of_row(0)}: a link has two nodes at least")
    names = [*_STANDARD_COLUMNS, *list(table.columns)[len(_STANDARD_COLUMNS) :]][:width]
    for words in (header.split("\t"), header.split()):
        given = [
            "_".join(re.sub(r"\(.*", "", word).lower().split()) for word in words if word.strip()
        ]
        if len(given) == width == len({*names[:2], *given[2:]}):
            names[2:] = given[2:]
            break
    columns = dict(zip(names, table.columns.values(), strict=True))
    return InputTable(columns, table.name_of_row, is_raw=True, decimal=".")


def _count(metadata: dict[str, str], name: str) -> int | None:
    if name not in metadata:
        return None
    found = re.match(r"-?[0-9]{1,18}\b", metadata[name])
    if found is None:
        raise FormatError(f"<{name}> must be a number, not {show(metadata[name])}")
    return int(found[0])


def _without_passing_zones(contents: Contents, first_through_node: int) -> Contents:
    topology = contents.topology
    if topology.nodes.is_text:
        raise FormatError(
            f"the nodes of a TNTP network are numbers, unlike {show(max(topology.nodes.array))}"
        )
    zone_count = np.count_nonzero(topology.nodes.array < first_through_node) * (
        first_through_node > 1
    )
    sources, targets, _ = topology.ends()
    arriving, leaving = np.flatnonzero(targets < zone_count), np.flatnonzero(sources < zone_count)
    leaving = leaving[np.argsort(sources[leaving], kind="stable")]
    starts = np.searchsorted(sources[leaving], targets[arriving])
    counts = np.searchsorted(sources[leaving], targets[arriving], "right") - starts
    if counts.sum() > _MAX_BANS:
        raise FormatError(f"closing the zones to passing traffic takes over {_MAX_BANS:,} bans")
    if counts.any() and topology.version == 1:
        raise InputError("version 1 has no turns, which keep routes from passing through zones")
    into, onto = np.repeat(arriving, counts), leaving[concatenated_ranges(starts, counts)]
    bans = Turns.of(2 * into, 2 * onto, np.full(len(into), np.inf))
    return replace(contents, topology=replace(topology, turns=bans))
