"""OSRM as a peer. It needs Python 3.12 or later, so it has an environment and a process of its own.

Run as a script by that Python, this file answers jobs on its standard input, and times them there.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

HOME = Path(__file__).resolve().parents[2] / "build" / "osrm"


def _recent_python() -> str:
    installed = sorted(Path.home().glob(".pyenv/versions/3.1[2-9]*/bin/python"))
    on_path = [shutil.which(f"python3.{minor}") for minor in range(12, 20)]
    for python in (os.environ.get("OSRM_PYTHON"), sys.executable, *installed, *on_path):
        check = [python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"]
        if python and not subprocess.run(check, capture_output=True).returncode:
            return str(python)
    raise SystemExit("OSRM needs Python 3.12 or later; name one in OSRM_PYTHON")


def _environment() -> Path:
    python = HOME / "environment" / "bin" / "python"
    if not list(HOME.glob("environment/lib/*/site-packages/osrm")):
        subprocess.run([_recent_python(), "-m", "venv", HOME / "environment"], check=True)
        install = [python, "-m", "pip", "install", "--quiet", "osrm-bindings"]
        subprocess.run(install, check=True, stdout=sys.stderr)
    return python


def prepared(map_file: Path) -> Path:
    """OSRM's files for a map, by car. They are kept, since a contraction can take minutes."""
    folder = HOME / hashlib.sha256(map_file.read_bytes()).hexdigest()[:16]
    if not (folder / "done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(map_file, folder / "map.osm.pbf")
        python = _environment()
        (profile,) = HOME.glob("environment/lib/*/site-packages/osrm/share/profiles/car.lua")
        for step in (["extract", "-p", profile, "map.osm.pbf"], ["contract", "map.osrm"]):
            line = [python, "-m", "osrm", *step, "--threads", "1"]
            subprocess.run(line, cwd=folder, check=True, capture_output=True)
        (folder / "done").touch()
    return folder / "map.osrm"


class Osrm:
    """The engine for one map, in its process."""

    def __init__(self, map_file: Path) -> None:
        line = [_environment(), "-P", __file__, prepared(map_file)]
        self._process = subprocess.Popen(
            line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def run(self, job: str, points: list[Any]) -> tuple[float, Any]:
        """The seconds that the job took there, and its answers."""
        print(json.dumps([job, points]), file=self._process.stdin, flush=True)
        return tuple(json.loads(self._process.stdout.readline()))

    def close(self) -> None:
        self._process.communicate()


def serve(files: str) -> None:
    """Only the engine's calls are timed. Its results become Python's numbers afterwards."""
    import osrm

    engine = osrm.OSRM(storage_config=files, algorithm="CH", use_shared_memory=False)
    lean = {"generate_hints": False}

    def route(pair: list[Any]) -> Any:
        options = {"overview": "full", "geometries": "polyline6", **lean}
        try:
            return engine.Route(osrm.RouteParameters(coordinates=pair, **options))
        except RuntimeError:
            return None

    def snap(point: tuple[float, float]) -> Any:
        return engine.Nearest(osrm.NearestParameters(coordinates=[point], **lean))

    def table(points: list[Any]) -> Any:
        return engine.Table(
            osrm.TableParameters(coordinates=points, annotations=["duration"], **lean)
        )

    jobs = {
        "route": (route, lambda found: found and found["routes"][0]["distance"]),
        "snap": (snap, lambda found: found["waypoints"][0]["distance"]),
        "table": (table, lambda found: [list(row) for row in found["durations"]]),
    }
    for line in sys.stdin:
        job, items = json.loads(line)
        call, answer = jobs[job]
        items = [tuple(each) if job == "snap" else list(map(tuple, each)) for each in items]
        start = time.perf_counter()
        results = list(map(call, items))
        seconds = time.perf_counter() - start
        print(json.dumps([seconds, list(map(answer, results))]), flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
