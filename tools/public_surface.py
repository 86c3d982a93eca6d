"""The public names, signatures and flags of the dgl that is installed, as plain data.

    python tools/public_surface.py tests/files/release-N

records them for a release, with pickles of what its users may have stored. The tests then hold
every later release to that record.
"""

from __future__ import annotations

import inspect
import json
import pickle
import sys
from pathlib import Path
from typing import Any

import click

import dgl
from dgl import network, objects
from dgl.cli import command

PACKAGES = dgl, network, objects
SPECIAL_METHODS = (
    "__init__", "__new__", "__iter__", "__next__", "__reversed__", "__len__", "__contains__",
    "__enter__", "__exit__",
)  # fmt: skip


def parameters(function: Any) -> list[list[str | None]]:
    """Each parameter's name, kind and default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(cls: type) -> dict[str, Any]:
    """The class's own public members: parameters for a method, and None for anything else."""
    found: dict[str, Any] = {}
    for base in cls.__mro__:
        if base.__module__.startswith("dgl."):
            for name in [*vars(base), *vars(base).get("__annotations__", ())]:
                if not name.startswith("_") or name in SPECIAL_METHODS:
                    member = getattr(cls, name, None)
                    is_method = inspect.isfunction(member) or inspect.ismethod(member)
                    found[name] = parameters(member) if is_method else None
    return found


def describe(value: Any) -> dict[str, Any]:
    if not inspect.isclass(value):
        return {"module": value.__module__, "parameters": parameters(value)}
    bases = [base.__name__ for base in value.__mro__[1:] if not base.__name__.startswith("_")]
    return {"module": value.__module__, "bases": bases, "members": members(value)}


def flags(subcommand: click.Command) -> dict[str, Any]:
    """Each argument by its place and each option by its spellings."""
    found: dict[str, Any] = {}
    arguments = [each for each in subcommand.params if isinstance(each, click.Argument)]
    for each in subcommand.params:
        facts = each.to_info_dict()
        record = {name: facts.get(name) for name in ("required", "nargs", "multiple", "is_flag")}
        record["default"] = facts["default"]
        record["choices"] = list(facts["type"].get("choices", ()))
        spellings = [*each.opts, *each.secondary_opts]
        for name in [f"argument {arguments.index(each)}"] if each in arguments else spellings:
            found[name] = record
    return found


def surface() -> dict[str, Any]:
    names = {
        f"{package.__name__}.{name}": describe(getattr(package, name))
        for package in PACKAGES
        for name in package.__all__
        if not inspect.ismodule(getattr(package, name))
    }
    commands = {name: flags(each) for name, each in command.commands.items()}
    return json.loads(json.dumps({"names": names, "commands": commands}))


def specimens() -> dict[str, Any]:
    """One of each kind of thing that a user may have pickled."""
    flat = dgl.FlatGraph.from_arrays(
        ["a", "b", "b", "c", "c"],
        ["b", "a", "c", "a", "b"],
        [10, 10, 4, 20, 4],
        node_attrs={"x": [0.0, 1000.0, 1000.0], "y": [0.0, 0.0, 400.0]},
        edge_attrs={"name": ["Quay", "Quay", "Lane", None, "Lane"]},
    )
    turns = flat.with_turns([(1, 3, 2), (3, 5)])
    tree = flat.unflatten()
    tree.remove_edge(tree.add_edge("c", "d", 1, id=40))
    place, clip_steps = network.snap(flat, 250, 3, either_way=True), []
    dgl.shortest_path(flat, "a", "b", clip=clip_steps.append)
    a, b = objects.Node("a", {"n": 1}), objects.Node("b")
    edge = objects.Edge(a, 3, b, "label", id=7)
    kinds = objects.ListGraph, objects.MatrixGraph, objects.PersistentGraph
    return {
        "flat": flat,
        "indexed with turns": dgl.build_index(turns),
        "tree": tree,
        "path": dgl.shortest_path(flat, "a", "c"),
        "path from a place": dgl.shortest_path(turns, place, "c", node_costs={"b": 1}),
        "path over objects": dgl.shortest_path(objects.ListGraph([a, b], [edge]), "a", "b"),
        "step": dgl.shortest_path(flat, "a", "c").steps()[1],
        "clip step": clip_steps[0],
        "place": place,
        "turn": turns.turns()[0],
        "node": flat.node("b"),
        "edge": flat.edge(3),
        "flags": (dgl.Status.HEAD | dgl.Status.TAIL, dgl.Family.PATH),
        "pieces": network.allocate(flat, [place, "c"]),
        "piece": next(iter(network.cost_bands(flat, ["a"], [5]))),
        "round trip": network.round_trip(flat, ["a", place, "c"]),
        "object graphs": [kind([a, b], [edge]) for kind in kinds],
        "error": dgl.NotFoundError("node 'z' is not in the graph"),
        "functions": [dgl.shortest_path, dgl.distance_matrix, dgl.load, network.snap, network.save],
    }


def record(folder: Path) -> None:
    found = surface()
    lines = ",\n".join(
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in entries.items())
        + "\n}"
        for part, entries in found.items()
    )
    (folder / "surface.json").write_text("{\n" + lines + "\n}\n")
    for protocol in (2, 5):
        (folder / f"protocol-{protocol}.pickle").write_bytes(pickle.dumps(specimens(), protocol))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
