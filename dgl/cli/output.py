"""Where a command's result goes: to a table or a layer, to a map, and to the screen."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import click

from dgl.cli.common import say, say_json
from dgl.cli.helping import Decorator, option_under, together
from dgl.formats.io import files
from dgl.results import tables
from dgl.results.maps import canvas


def output_options(rows: str) -> Decorator:
    """The options that `Output` takes. `rows` says what the table has a row for."""
    option = partial(option_under, "Output")
    formats = click.Choice(tables.FORMATS)
    return together(
        option("-o", "--output", metavar="FILE", help=f"Write a row for each {rows}."),
        option("--format", type=formats, help="The format of --output, if not its suffix."),
        option("--plot", metavar="FILE", help="Draw a map as this .png, .svg or .pdf."),
        option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
    )


class Output:
    """Its options are checked at once, so that no search is done in vain."""

    def __init__(self, options: dict[str, Any], layer: str, prints_rows: bool = False) -> None:
        """`layer` is the table's name in a GeoPackage.

        With `prints_rows`, the table is printed unless a file or JSON is asked for.
        """
        self._layer = layer
        self._plot, self._as_json = options["plot"], options["as_json"]
        is_printed = options["format"] or (prints_rows and not (self._as_json or self._plot))
        self._file = options["output"] or ("-" if is_printed else None)
        by_suffix = "csv" if self._file == "-" else files.suffix_of(self._file)[1:]
        self._format = options["format"] or by_suffix
        if self._file and self._format not in tables.FORMATS:
            raise click.UsageError(f"--output ends in one of {', '.join(tables.FORMATS)}.")
        with suppress(OSError):
            graph_file = click.get_current_context().params["file"]
            if self._file and os.path.samefile(self._file, graph_file):
                raise click.UsageError(f"--output would replace the network in {graph_file}.")
        if self._plot and files.suffix_of(self._plot)[1:] not in canvas.FORMATS:
            raise click.UsageError(f"--plot ends in one of {', '.join(canvas.FORMATS)}.")

    def finish(
        self,
        table: Callable[[], tables.ResultTable],
        plot: Callable[[str], object],
        lines: list[str],
        json_result: Callable[[], dict[str, Any]],
    ) -> None:
        """Plot and save what was asked for, and print `lines`, or else the JSON."""
        if self._plot:
            plot(self._plot)
        if self._file:
            file = sys.stdout.buffer if self._file == "-" else self._file
            tables.save_table(table(), file, self._format, self._layer)
        if self._file == "-" or files.own_descriptor(self._file or "") == 1:
            return
        if self._as_json:
            say_json(json_result())
        else:
            say(*lines)
