"""Imports point one way, and importing dgl stays light."""

import re
import subprocess
import sys

from support import ROOT

LAYERS = ["", "flat", "tree", "objects", "algorithms", "formats", "network", "cli"]


def test_imports_point_one_way():
    upward = set()
    for path in (ROOT / "dgl").rglob("*"):
        if path.suffix in (".py", ".pyx", ".pxd") and not path.match("dgl/__*__.py"):
            layer = LAYERS.index(path.parent.name if path.parent.name != "dgl" else "")
            for package in re.findall(r"from dgl\.(\w+)", path.read_text("utf-8")):
                if package in LAYERS[layer + 1 :]:
                    upward.add((path.relative_to(ROOT).as_posix(), package))
    assert upward == {("dgl/flat/graph.py", "tree")}  # unflatten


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
