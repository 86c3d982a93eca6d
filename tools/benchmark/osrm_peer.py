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
import tempfile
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


def _run_tool(folder: Path, *arguments: Any) -> None:
    line = [_environment(), "-m", "osrm", *arguments, "--threads", "1"]
    subprocess.run(line, cwd=folder, check=True, capture_output=True)


def _extract(map_file: Path, mode: str, folder: Path) -> float:
    """Return the seconds that it took."""
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(map_file, folder / "map.osm.pbf")
    (profile,) = (
        _environment().parents[1].glob(f"lib/*/site-packages/osrm/share/profiles/{mode}.lua")
    )
    start = time.perf_counter()
    _run_tool(folder, "extract", "-p", profile, "map.osm.pbf")
    return time.perf_counter() - start


def extract_seconds(map_file: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return _extract(map_file, "car", Path(folder))


def prepared(map_file: Path, mode: str) -> Path:
    """OSRM's files for a map. They are kept, since a contraction can take minutes."""
    folder = HOME / f"{hashlib.sha256(map_file.read_bytes()).hexdigest()[:16]}-{mode}"
    if not (folder / "done").exists():
        _extract(map_file, mode, folder)
        _run_tool(folder, "contract", "map.osrm")
        (folder / "done").touch()
    return folder / "map.osrm"


class Osrm:
    """The engine for one map, in its process."""

    def __init__(self, map_file: Path, mode: str = "car") -> None:
        line = [_environment(), "-P", __file__, prepared(map_file, mode)]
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
        "route": (
            route,
            lambda found: found and [found["routes"][0][key] for key in ("distance", "duration")],
        ),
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
