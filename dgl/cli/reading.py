"""The flags that set a format's options, and how advice about an option is spelt in a command."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from typing import Any

import click

from dgl.cli.helping import Command, option_under
from dgl.formats.edges.options import GEODESIC_LENGTH, PLANAR_LENGTH
from dgl.formats.registry import FORMATS, options_of


def _parse_codes(_: click.Context, __: click.Parameter, text: str | None) -> Any:
    pairs = [] if text is None else [part.rpartition("=") for part in text.split(",")]
    if not all(equals for cell, equals, name in pairs):
        raise click.BadParameter("write it as F=forward,T=backward,B=both,N=closed.")
    return {cell.strip(): name.strip() for cell, equals, name in pairs} or None


def _parse_list(_: click.Context, __: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [part.strip() for part in text.split(",")]


_COLUMN: dict[str, Any] = {"metavar": "COLUMN"}
_FLAG: dict[str, Any] = {"is_flag": True, "default": None}
# Each flag of a format's option, with its help and its settings for click.
READING_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "--source": ("Where each edge starts.", _COLUMN),
    "--target": ("Where each edge ends.", _COLUMN),
    "--downstream": ("The next reach, in a table of rivers.", _COLUMN),
    "--cost": ("The costs. For lines also geometry or geodesic; for osm, length or time.", _COLUMN),
    "--back-cost": ("The costs of the way back. A negative cost closes a direction.", _COLUMN),
    "--id": ("The edge ids.", _COLUMN),
    "--directed": ("Which edges are one-way.", _COLUMN),
    "--direction-codes": (
        "What its values mean, as in F=forward,T=backward,B=both,N=closed.",
        {"metavar": "CODES", "callback": _parse_codes},
    ),
    "--nodes": ("A table or layer of nodes, or a .co file.", {"metavar": "FILE"}),
    "--node-id": ("The ids in that table.", _COLUMN),
    "--text-ids": ("Node ids are text, even 123.", _FLAG),
    "--encoding": ("The text encoding, if it is not Unicode.", {}),
    "--delimiter": ("The field separator.", {}),
    "--decimal": ("The decimal mark.", {"type": click.Choice([".", ","])}),
    "--header/--no-header": ("Whether the first row names the columns.", {"default": None}),
    "--sheet": ("The sheet to read.", {}),
    "--tolerance": (
        "Join ends this near, in the coordinates' unit: degrees for lon/lat.",
        {"type": float},
    ),
    "--split": (
        "Also join lines at shared vertices, or wherever they cross.",
        {"type": click.Choice(["vertices", "crossings"])},
    ),
    "--layer": ("The layer to read.", {}),
    "--crs": ("The coordinate system, if the file has none or a wrong one.", {}),
    "--profile": ("Who travels.", {"type": click.Choice(["car", "bicycle", "foot"])}),
    "--tags": (
        "Also keep these tags as columns, between commas.",
        {"metavar": "KEYS", "callback": _parse_list},
    ),
    "--simplify": ("Keep junctions only, with the streets' lines as geometry.", _FLAG),
    "--version": (
        "1: compact directed, 2: directed, 3: undirected or mixed.",
        {"type": click.IntRange(1, 3)},
    ),
}
WRITING_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "--word-size": ("Bytes in a word.", {"type": int, "metavar": "[4|8]"}),
    "--chunked": ("Use the chunked header.", _FLAG),
    "--drop-attrs": ("Keep only the column 'data'.", _FLAG),
    "--save-nodes": ("Write the nodes to this file.", {"metavar": "FILE"}),
    "--save-layer": ("The layer to write, if not 'edges'.", {"metavar": "NAME"}),
}
# Flags that give an option of reading the value True or False, with their help.
SWITCHES = {
    "--one-way": ("directed", True, "Every edge runs only from its source, or as it is drawn."),
    "--two-way": ("directed", False, "Every edge runs both ways."),
    "--no-cost": ("cost", False, "Every edge costs 1."),
    "--no-back-cost": ("back_cost", False, "Ignore any column of reverse costs."),
    "--no-id": ("id", False, "Count the edges from 1."),
    "--no-node-ids": ("source", False, "Join lines where they meet, whatever ids they have."),
    "--no-downstream": ("downstream", False, "Do not read the table as reaches of rivers."),
    "--no-split": ("split", False, "Join lines at their ends only, without a warning."),
}

# The order and the headings under which `dgl convert --help` lists all of those.
_HEADINGS = {
    "Edges": "--source --target --no-node-ids --downstream --no-downstream --id --no-id",
    "Costs": "--cost --no-cost --back-cost --no-back-cost",
    "Directions": "--one-way --two-way --directed --direction-codes --version",
    "Nodes": "--nodes --node-id --text-ids",
    "Lines and map layers": "--layer --crs --tolerance --split --no-split",
    "OpenStreetMap": "--profile --tags --simplify",
    "Text files and sheets": "--encoding --delimiter --decimal --header/--no-header --sheet",
    "Writing": " ".join(WRITING_FLAGS),
}


def parameter_name(flag: str) -> str:
    """What click calls a flag's value."""
    return flag.partition("/")[0][2:].replace("-", "_")


def option_name(flag: str) -> str:
    """The format's option that a flag sets: `nodes` for --save-nodes, `header` for --header."""
    return parameter_name(flag).removeprefix("save_")


def format_flags(command: Command) -> Command:
    """Add the flags of all formats."""
    for heading, flags in reversed(_HEADINGS.items()):
        for flag in reversed(flags.split()):
            if flag in SWITCHES:
                settings: dict[str, Any] = {"is_flag": True, "help": SWITCHES[flag][2]}
            else:
                text, given = (READING_FLAGS | WRITING_FLAGS)[flag]
                settings = {**given, "help": f"{text} {_formats_of(flag)}"}
            command = option_under(heading, flag, **settings)(command)
    return command


def _formats_of(flag: str) -> str:
    """A note that lists the formats that take it."""
    is_for_writing = flag in WRITING_FLAGS
    functions = {n: each.encode if is_for_writing else each.read for n, each in FORMATS.items()}
    names = [n for n, each in functions.items() if each and option_name(flag) in options_of(each)]
    if {"csv", "parquet", "sheet", "gpkg"} <= {*names}:
        tables = [
            n for n, each in FORMATS.items() if each.read and "source" in options_of(each.read)
        ]
        names = ["tables", "layers", *(name for name in names if name not in tables)]
    return f"[{'output' if is_for_writing else 'input'}: {', '.join(names)}]"


def convert_flag(option: str, value: object, is_writing: bool = False) -> str | None:
    """An option and its value as `dgl convert` takes them, if it does."""
    if not is_writing:
        for flag, (name, setting, _) in SWITCHES.items():
            if name == option and setting is value:
                return flag
    flags = {option_name(flag): flag for flag in (WRITING_FLAGS if is_writing else READING_FLAGS)}
    flags["format"] = "--to" if is_writing else "--from"
    if option not in flags:
        return None
    on, _, off = flags[option].partition("/")
    if isinstance(value, bool):
        return on if value else off or None
    return on if value is None else f"{on} {shlex.quote(str(value))}"


def advice_of_command(is_writing: bool) -> Callable[[str, object], str | None]:
    """Spells an option for the running command. Most have none, and point to `dgl convert`."""
    context = click.get_current_context()

    def spell(option: str, value: object) -> str | None:
        flag = convert_flag(option, value, is_writing)
        if flag is None or context.command.name == "convert":
            return flag
        if (
            option == "cost"
            and "costs" in context.params
            and value not in (False, PLANAR_LENGTH, GEODESIC_LENGTH)
        ):
            return "--costs" + flag.removeprefix("--cost")
        return f"`dgl convert {flag}`"

    return spell


def advice_of_side_table(option: str, value: object) -> str | None:
    """A table of stops or of turns has only the options that the command has for it."""
    context = click.get_current_context()
    option = option.removeprefix("point_")
    if option not in context.params or context.command.name == "convert":
        return None
    return convert_flag(option, value) or f"--{option}"
