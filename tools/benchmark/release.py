"""This tree beside an earlier commit of its own, to show that nothing has become slower.

Each runs own_work.py in a process of its own, and the two take turns.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmark.bench import Bench
from benchmark.timing import agree, row

TOOLS = Path(__file__).resolve().parents[1]
REPEATS = 9
TARGETS = {"`path.steps()` of a route of 300 edges": 10}


def built(commit: str) -> Path:
    """A folder that has that commit's package, installed without its dependencies."""
    home = TOOLS.parent / "build" / f"release-{commit}"
    if not home.exists():
        source = f"git+{TOOLS.parent.as_uri()}@{commit}"
        line = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", home]
        subprocess.run([*line, source], check=True, stdout=sys.stderr)
    return home


class Worker:
    def __init__(self, bench: Bench, name: str, package: Path | None) -> None:
        folder = bench.folder / name
        folder.mkdir()
        path = os.pathsep.join(map(str, filter(None, [package, TOOLS])))
        self._process = subprocess.Popen(
            [sys.executable, "-m", "benchmark.own_work", os.path.abspath(bench.arguments.file)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=folder,
            env={**os.environ, "PYTHONPATH": path},
        )
        self.works = self._process.stdout.readline().rstrip("\n").split("\t")

    def run(self, work: str) -> tuple[float, float]:
        """The seconds for one call, and a number that stands for its answer."""
        print(work, file=self._process.stdin, flush=True)
        seconds, answer = map(float, self._process.stdout.readline().split())
        return seconds, answer

    def close(self) -> None:
        self._process.communicate()


def beside_the_release(bench: Bench) -> Iterator[str]:
    commit = bench.arguments.release
    workers = Worker(bench, "ours", None), Worker(bench, "release", built(commit))
    for work in workers[0].works:
        rounds = [[worker.run(work) for worker in workers]]
        while len(rounds) < (REPEATS if rounds[0][0][0] < 1 else 3):
            rounds.append([worker.run(work) for worker in workers])
        agree(commit, rounds[0][1][1], rounds[0][0][1])
        ours, theirs = (statistics.median(each[i][0] for each in rounds) for i in (0, 1))
        unit = "µs" if ours < 1e-3 else "ms"
        yield row(work, ours, f"dgl at {commit}", theirs, TARGETS.get(work, 0), unit)
    for worker in workers:
        worker.close()


JOBS = {"release": beside_the_release}
