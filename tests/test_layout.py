"""Imports point one way, packages keep to their own insides, and importing dgl stays light."""

import ast
import re
import subprocess
import sys

import pytest

from support import ROOT

# A package may import those before it. "" is the modules that lie in dgl itself.
LAYERS = [
    "", "flat", "tree", "objects", "views", "spatial", "routing", "algorithms", "network",
    "formats", "results", "cli",
]  # fmt: skip
PUBLIC = "the public package"  # dgl/__init__.py, which only the command may import
LAYERS.insert(LAYERS.index("cli"), PUBLIC)
SOURCES = sorted(
    p for p in (ROOT / "dgl").rglob("*") if p.suffix in (".py", ".pyi", ".pyx", ".pxd")
)
TOP_MODULES = {path.stem for path in (ROOT / "dgl").glob("*.py*")}

# Wherever it stands in a line, so that no indentation or statement before it hides it.
FROM_IMPORT = re.compile(r"\bfrom\s+([.\w]+)\s+c?import\s+(\([^)]*\)|[^\n;]*)")
PLAIN_IMPORT = re.compile(r"(?:^|[;:])\s*c?import\s+([^\n;]+)", re.MULTILINE)
BY_NAME = re.compile(r"""(?:import_module|__import__|need)\(\s*["']([.\w]+)""")


def imported_names(source, package):
    """The full name of everything that the source imports, in Python or in Cython."""
    source = re.sub(r'""".*?"""|#[^\n]*|\\\n', "", source, flags=re.DOTALL)

    def absolute(name):
        dots = len(name) - len(name.lstrip("."))
        above = package.split(".")[: len(package.split(".")) - dots + 1] if dots else []
        return ".".join([*above, *filter(None, [name.lstrip(".")])])

    def listed(names):
        return [each.split()[0] for each in names.strip("()").split(",") if each.strip()]

    for module, names in FROM_IMPORT.findall(source):
        yield from (f"{absolute(module)}.{name}" for name in listed(names))
    for names in PLAIN_IMPORT.findall(source):
        yield from listed(names)
    yield from map(absolute, BY_NAME.findall(source))


def layer_of(name):
    """None for what is not ours."""
    top, first, *_ = *name.split("."), None
    if top != "dgl":
        return None
    return first if first in LAYERS else "" if first in TOP_MODULES else PUBLIC


def imported_layers(source, package):
    return {layer_of(name) for name in imported_names(source, package)} - {None}


def layer_of_file(path):
    parts = path.relative_to(ROOT / "dgl").parts
    own = {"__init__.py": PUBLIC, "former_paths.py": PUBLIC, "__main__.py": "cli"}
    return parts[0] if len(parts) > 1 else own.get(parts[0], "")


def test_imports_point_one_way():
    wrong_way = set()
    for path in SOURCES:
        package = ".".join(path.parent.relative_to(ROOT).parts)
        later = LAYERS[LAYERS.index(layer_of_file(path)) + 1 :]
        for layer in imported_layers(path.read_text("utf-8"), package) & set(later):
            wrong_way.add((path.relative_to(ROOT).as_posix(), layer))
    assert wrong_way == {
        ("dgl/flat/graph.py", "tree"),  # FlatGraph.unflatten
        ("dgl/network/__init__.py", "results"),  # the public names network.save and network.plot
    }


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ("from dgl.network.areas import allocate", "network"),
        ("from dgl import network", "network"),
        ("from dgl import (\n    network as n,  # areas\n)", "network"),
        ("from dgl import \\\n    network", "network"),
        ("import dgl.cli", "cli"),
        ("import os, dgl.cli as c", "cli"),
        ("def f():\n    if x: import dgl.cli", "cli"),
        ("import dgl", PUBLIC),
        ("from dgl import shortest_path", PUBLIC),
        ("from dgl import kinds", ""),
        ("from ... import routing", "routing"),
        ("from ...routing.index import build", "routing"),
        ("from .. import ids", "flat"),
        ("from . import codec", "flat"),
        ("from dgl.routing.dijkstra._queue cimport (\n    push,\n)", "routing"),
        ("cimport dgl.routing.dijkstra._queue", "routing"),
        ('import_module("dgl.results.output")', "results"),
    ],
)
def test_every_form_of_import_is_seen(source, layer):
    assert imported_layers(source, "dgl.flat.file") == {layer}


def private_reaches(source):
    """The underscored members that the source uses of anything but `self`, or imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and re.fullmatch(r"_(?!_)\w+", node.attr):
            owner = ast.unparse(node.value)
            if owner not in ("self", "cls", "super()", "sys", "os"):
                yield node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            yield from re.findall(r"^'(_(?!_)\w+)'$", ast.unparse(node.args[1]))


def test_no_package_reaches_for_anothers_underscored_members():
    sources = {path: path.read_text("utf-8") for path in SOURCES if path.suffix in (".py", ".pyi")}
    defined = {layer: {"_replace", "_asdict", "_fields", "_make"} for layer in LAYERS}
    for path, source in sources.items():
        names = re.findall(r"def (_\w+)|self\.(_\w+)|^ +(_\w+):", source, re.MULTILINE)
        defined[layer_of_file(path)].update(name for each in names for name in each)
    reaches = {
        (path.relative_to(ROOT).as_posix(), name)
        for path, source in sources.items()
        for name in private_reaches(source)
        if name not in defined[layer_of_file(path)]
    }
    assert reaches == set()
    assert list(private_reaches("graph._storage.x; getattr(a, '_b'); self._c")) == [
        "_b",
        "_storage",
    ]


def test_every_class_has_a_docstring():
    bare = [
        (path.relative_to(ROOT).as_posix(), node.name)
        for path in SOURCES
        if path.suffix == ".py"
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert bare == []


def test_importing_dgl_loads_only_numpy_and_sortedcontainers():
    code = """
import sys
before = set(sys.modules)
import dgl
new = {name for name in set(sys.modules) - before if getattr(sys.modules[name], "__file__", None)}
print(*sorted({name.split(".")[0] for name in new} - sys.stdlib_module_names))
"""
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert result.stdout.split() == ["dgl", "numpy", "sortedcontainers"]
