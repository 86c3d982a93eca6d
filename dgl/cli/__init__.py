"""The `dgl` command."""

from __future__ import annotations

import os
import sys
import warnings
from typing import NoReturn

import click

from dgl.cli import analyse, areas, convert, index, matrix, routes, store
from dgl.cli.common import printable
from dgl.cli.reading import advice_of_side_table
from dgl.errors import GraphError, LossWarning
from dgl.formats.io import advice


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="dgl-store")
def command() -> None:
    """Store graphs in one file, and search them in place.

    \b
    Examples:
      dgl convert roads.gr.gz roads.dgl
      dgl route roads.dgl 1 3353
    """


for _subcommand in (
    convert.convert,
    store.info,
    store.check,
    store.checkpoint,
    index.index,
    routes.route,
    routes.tour,
    routes.steiner,
    areas.allocate,
    areas.bands,
    matrix.matrix,
    analyse.span,
    analyse.components,
):
    command.add_command(_subcommand)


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
