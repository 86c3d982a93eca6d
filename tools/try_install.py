"""Run the demo on an installed dgl, from a folder of its own: python tools/try_install.py"""

import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "examples" / "helsinki"


def dgl(*arguments: object) -> str:
    line = [Path(sys.executable).with_name("dgl"), *map(str, arguments)]
    return subprocess.check_output(line, cwd=folder, text=True)


if __name__ == "__main__":
    package = files("dgl")
    if ROOT in Path(str(package)).parents or not (package / "py.typed").is_file():
        sys.exit(f"{package} is not an installed package with py.typed")
    with tempfile.TemporaryDirectory() as folder:
        dgl(
            "convert",
            SAMPLE / "streets.csv",
            "city.dgl",
            "--nodes",
            SAMPLE / "nodes.csv",
            "--index",
        )
        found = dgl("route", "city.dgl", 3401767829, 3721859905, "--by", "name")
        found += dgl("tour", "city.dgl", "24.94,60.17", "24.95,60.175")
    print(found)
    sys.exit(None if found.startswith("cost 2280.05\n") else "the demo's route is wrong")
