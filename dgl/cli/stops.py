"""A command's stops, as arguments or in a file, and the options that say how to read them."""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import click
import numpy as np

import dgl
from dgl.cli.common import node_id
from dgl.cli.helping import Decorator, option_under, together
from dgl.cli.reading import READING_FLAGS
from dgl.errors import warn
from dgl.formats.io.files import File
from dgl.formats.stops import COLUMN_OPTIONS, StopOptions, StopTable, read_stops
from dgl.formats.tables.csv_rows import Dialect
from dgl.formats.tables.spelling import FLOAT
from dgl.spatial import systems
from dgl.spatial.far_points import Reading, least_offset, likely_reading, spelt_length
from dgl.spatial.geometry import LONLAT, node_points
from dgl.spatial.locating import Located, Snapper, locate
from dgl.spatial.points import Points, Snapping
from dgl.spatial.snapping import snap_points
from dgl.storage import require_version_2, storage_of
from dgl.values import Array, NodeId

Stop: TypeAlias = NodeId | dgl.Place
NEGATIVE_IDS = {"ignore_unknown_options": True}  # so that -4 is an argument and not an option
_DIALECT_FLAGS = "--encoding", "--delimiter", "--decimal", "--header/--no-header", "--sheet"
_COLUMN_HELP = {
    "--node-id": "The stops are the nodes in this column, whatever coordinates they have.",
    "--x": "The x or longitude of the stops, if not a usual name.",
    "--y": "Their y or latitude.",
    "--name": "What the results call points, if not `id` or `name`.",
}

stops_option = click.option(
    "--stops", "table", metavar="TABLE", help="A table of node ids or of points, or a point layer."
)


def reading_options(main: bool) -> Decorator:
    """The options that `StopReader` takes. `main` is whether points snap to the main network."""
    snapping, reading = (
        partial(option_under, "Snapping points"),
        partial(option_under, "Reading stops"),
    )
    main_help = "Snap only to streets that can be both reached and left, and not to islands."
    return together(
        snapping("--main/--no-main", default=main, help=main_help, show_default=True),
        snapping("--crs", help="The points' coordinate system, if not the file's or graph's."),
        snapping("--anywhere", is_flag=True, help="Snap to tunnels and motorways too."),
        snapping(
            "--max-offset",
            type=click.FloatRange(0),
            help="Refuse points farther than this from the network, in place of the usual check. "
            "It is metres for lon/lat.",
        ),
        *(reading(flag, metavar="COLUMN", help=text) for flag, text in _COLUMN_HELP.items()),
        *(
            reading(flag, help=READING_FLAGS[flag][0], **READING_FLAGS[flag][1])
            for flag in ("--layer", *_DIALECT_FLAGS)
        ),
    )


class StopRows(NamedTuple):
    """A table's stops as nodes or places, and that table."""

    stops: list[Stop]
    source: StopTable


class StopReader:
    """Gives nodes, and a place for each point. `options` also have `main` and `costs`."""

    def __init__(
        self, graph: dgl.FlatGraph, options: dict[str, Any], for_routes: bool = True
    ) -> None:
        """Only `for_routes` is a point off the main network worth a warning."""
        self._graph, self._options, self._doubts_islands = graph, options, for_routes
        dialect = Dialect._make(options[name] for name in Dialect._fields)
        given = (options[name] for name in StopOptions._fields[:-1])
        self._stop_options = StopOptions._make([*given, dialect])
        if options["max_offset"] is not None and math.isnan(options["max_offset"]):
            raise click.UsageError("--max-offset takes a number.")

    def from_arguments(self, arguments: Sequence[str]) -> list[Stop]:
        stops = [self._parse(text) for text in arguments]
        pairs = [stop for stop in stops if isinstance(stop, tuple)]
        crs = self._options["crs"] and systems.crs_text(self._options["crs"])
        given = Points(np.reshape(pairs, (-1, 2)), crs, describe=lambda _: "the point")
        places = iter(self._snapped(self._with_crs(given)))
        return [next(places) if isinstance(stop, tuple) else stop for stop in stops]

    def from_table(self, path: str) -> list[Stop]:
        found = self._read(path).stops
        stops: list[Stop] = list(self._snapped(found) if isinstance(found, Points) else found)
        if not stops:
            raise dgl.FormatError(f"{'standard input' if path == '-' else path} has no stops")
        return stops

    def from_both(self, arguments: Sequence[str], path: str | None) -> list[Stop]:
        return self.from_arguments(arguments) + ([] if path is None else self.from_table(path))

    def from_tables(self, paths: Sequence[str]) -> list[StopRows]:
        """For origins and destinations. An option counts for each table that it fits.

        Points that have the ids and positions of nodes count as those. A table that is named twice
        is read once: it may be standard input.
        """
        unused = set(COLUMN_OPTIONS) if len(set(paths)) > 1 else None
        found = {path: self._read(path, unused) for path in dict.fromkeys(paths)}
        for option in sorted(unused or ()):
            if (column := self._options[option]) is not None:
                raise dgl.FormatError(f"neither table has the column {column!r}")
        rows = {path: StopRows(self._stops_in(each), each) for path, each in found.items()}
        return [rows[path] for path in paths]

    def _stops_in(self, table: StopTable) -> list[Stop]:
        given = table.stops
        if not isinstance(given, Points):
            return list(given)
        return list(given.names or () if self._are_nodes(given) else self._snapped(given))

    def _read(self, path: str, unused: set[str] | None = None) -> StopTable:
        table = read_stops(_file(path), self._graph, self._stop_options, unused)
        if not isinstance(table.stops, Points) or self._are_nodes(table.stops):
            return table
        return table._replace(stops=self._with_crs(table.stops))

    def _with_crs(self, given: Points) -> Points:
        """Points that name no coordinate system may plainly be lon/lat."""
        if given.crs is not None or not len(given.coordinates):
            return given
        if not _is_surely_lonlat(given.coordinates[0], *self._snapper()):
            return given
        warn(f"the points were taken as lon/lat; --crs {LONLAT} says so")
        return given._replace(crs=LONLAT)

    def _snapper(self) -> tuple[Located, Snapper]:
        storage, costs = storage_of(self._graph), self._options["costs"]
        require_version_2(storage.version, "edges by id, which a place needs")
        located = locate(storage)
        return located, located.snapper(None if costs is None else storage.edge_costs(costs))

    def _are_nodes(self, given: Points) -> bool:
        storage = storage_of(self._graph)
        positions = storage.topology.nodes.find_all(list(given.names or [None]))
        if (positions < 0).any():
            return False
        return np.array_equal(node_points(storage.contents())[positions], given.coordinates)

    def _parse(self, text: str) -> NodeId | tuple[float, float]:
        """An argument as a node, or as a point if it reads x,y and no node has that id."""
        node, parts = node_id(self._graph, text), [part.strip() for part in text.split(",")]
        if node not in self._graph and len(parts) == 2 and all(map(FLOAT.fullmatch, parts)):
            return float(parts[0]), float(parts[1])
        # With NEGATIVE_IDS, click hands over a mistyped option as an argument.
        if text.startswith("--") and node not in self._graph:
            raise click.NoSuchOption(text)
        return node

    def _snapped(self, given: Points) -> list[dgl.Place]:
        if not len(given.coordinates):
            return []
        (located, snapper), limit = self._snapper(), self._options["max_offset"]
        how = Snapping(
            main=self._options["main"],
            anywhere=self._options["anywhere"],
            limit=limit,
            crs_remedy="say --crs {}",
            limit_remedy="--max-offset allows it",
        )
        places = snap_points(located, snapper, given, how)
        for index, place in enumerate(places):
            if limit is not None and place.offset > limit:
                offset = spelt_length(place.offset, snapper.index)
                raise dgl.InputError(
                    f"{given.spelt(index)} is {offset} from the network, beyond --max-offset"
                )
        if self._doubts_islands and (
            cut_off := [index for index, place in enumerate(places) if not place.on_main]
        ):
            others = f", as are {len(cut_off) - 1:,} more" if cut_off[1:] else ""
            warn(f"{given.spelt(cut_off[0])} is on a cut-off edge{others}; see --main")
        return places


def _file(path: str) -> File:
    return sys.stdin.buffer if path == "-" else path


def _is_surely_lonlat(point: Array, located: Located, snapper: Snapper) -> bool:
    """Whether it is absurdly far from a projected network as it is, and near it as lon/lat."""
    if located.crs is None or located.shapes.lonlat or not (np.abs(point) <= 180).all():
        return False
    bounds, finder = snapper.bounds, snapper.finder
    if least_offset(finder, point) <= bounds.absurd:
        return False
    return likely_reading(point, None, finder, located.crs, bounds.far) == Reading(False, LONLAT)


def stop_as_json(stop: object) -> object:
    """A place as a dictionary of all its fields. Anything else stays as it is."""
    return {**stop._asdict(), **vars(stop)} if isinstance(stop, dgl.Place) else stop


def stop_as_text(stop: Hashable) -> str:
    """A node's id, or a place as in "40% of edge 7" or "Town Hall (40% of edge 7)"."""
    if not isinstance(stop, dgl.Place):
        return str(stop)
    where = f"{stop.fraction:.0%} of edge {stop.edge_id}"
    return where if stop.name is None else f"{stop.name} ({where})"
