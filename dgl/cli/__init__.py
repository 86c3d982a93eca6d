"""The `dgl` command."""

from __future__ import annotations

import os
import sys
import warnings
from typing import NoReturn

import click

from dgl.cli.commands import (
    access,
    analyse,
    areas,
    convert,
    criticality,
    index,
    matrix,
    routes,
    store,
    trace,
)
from dgl.cli.common import printable
from dgl.cli.helping import HeadedGroup
from dgl.cli.reading import advice_of_side_table
from dgl.errors import GraphError, LossWarning
from dgl.formats.io import advice

_COMMANDS = {
    "Make and keep a graph": {
        convert.convert: "Read streets, rivers or pipes into a store, or export one.",
        store.info: "Describe a graph: its counts, columns and sizes.",
        store.check: "Verify a store's checksums and structure.",
        index.index: "Add an index, for far faster routes and matrices.",
        store.checkpoint: "Fold a store's committed edits into its graph.",
    },
    "Find routes": {
        routes.route: "The cheapest route between two points or nodes.",
        matrix.matrix: "Travel costs from many origins to many destinations.",
        routes.tour: "A round trip through stops (the travelling salesman).",
    },
    "See what is near": {
        access.nearest: "The nearest facilities of each origin.",
        access.access: "How many jobs or shops each origin reaches within a cost.",
        areas.isochrones: "Polygons around all that lies within given costs.",
        areas.bands: "The streets themselves, cut at given costs.",
        areas.allocate: "Each street's nearest centre (service areas).",
    },
    "See what is critical, or upstream": {
        criticality.centrality: "Betweenness or closeness of nodes or edges.",
        criticality.flow: "The maximum flow, and its bottleneck.",
        trace.trace: "Upstream, downstream, stream order, and who loses supply.",
        analyse.components: "The parts of a graph that hang together.",
    },
    "Design a network": {
        analyse.span: "A spanning tree, which joins all nodes.",
        routes.steiner: "A cheap tree that joins some points (a Steiner tree).",
    },
}


@click.group(
    cls=HeadedGroup,
    sections=_COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="dgl-store")
def command() -> None:
    """Store a road, river or utility network in one file, and search it in place.

    \b
    Examples:
      dgl convert city.osm.pbf city.dgl --index
      dgl route city.dgl 24.94,60.17 24.95,60.175 --plot route.png
      dgl route --help
    """


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run a command. A mistake ends in one line on stderr."""
    try:
        with warnings.catch_warnings(), advice.calling(spell=advice_of_side_table):
            warnings.simplefilter("always", LossWarning)
            warnings.showwarning = lambda message, *_, **__: _complain(f"warning: {message}")  # type: ignore[assignment]
            status = command.main(arguments, "dgl", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        status = 0
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "dgl"
        status = _complain(f"{error.format_message()} Try '{where} --help'.", 2)
    except (click.Abort, KeyboardInterrupt):
        status = 130
    except BrokenPipeError:
        # Python flushes stdout as it exits, which would fail again on the broken pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except OSError as error:
        status = _complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (GraphError, click.ClickException) as error:
        status = _complain(str(error))
    except MemoryError:
        status = _complain("out of memory")
    sys.exit(status or 0)


def _complain(message: str, status: int = 1) -> int:
    """Print one line on stderr, and return the exit status to use."""
    click.echo(f"dgl: {printable(message)}", err=True)
    return status
