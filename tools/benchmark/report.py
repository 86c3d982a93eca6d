"""The benchmark's arguments and its report. The jobs are in the files beside this one."""

from __future__ import annotations

import argparse
import os
import platform
import tempfile
from importlib import metadata
from pathlib import Path

PACKAGES = ("dgl-store", "numpy", "scipy", "networkit", "igraph", "networkx")
PACKAGES += ("pymetis", "routingkit-cch", "pyroutingkit", "pandana")


def main() -> None:
    parser = argparse.ArgumentParser("tools/benchmark", description="Time dgl beside its peers.")
    parser.add_argument("file", help="a DIMACS graph, which may be compressed, or a .gr.bin")
    parser.add_argument("--pairs", type=int, default=100, help="random pairs to route (100)")
    parser.add_argument("--only", metavar="JOB", nargs="+", help="run just these jobs")
    parser.add_argument(
        "--instances",
        metavar="FOLDER",
        nargs="+",
        default=[],
        help="of TSPLIB or SteinLib files, with an optima.csv",
    )
    parser.add_argument(
        "--maps",
        metavar="FILE",
        nargs="+",
        default=[],
        help=".osm.pbf files for `maps` and `legality`",
    )
    parser.add_argument(
        "--release",
        metavar="COMMIT",
        default="bbe6080",
        help="what the job `release` builds from git and compares with (the last release)",
    )
    parser.add_argument("--here", action="store_true", help="use this Python; install nothing")
    arguments = parser.parse_args()
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ[name] = "1"  # before anything that reads them is imported
    from benchmark import (
        analysis,
        index,
        network,
        osm_routes,
        points,
        release,
        scale,
        store,
        tables,
        transactions,
        turns,
        walking,
    )
    from benchmark.bench import Bench

    jobs = {}
    for group in (
        store,
        transactions,
        walking,
        index,
        turns,
        tables,
        network,
        analysis,
        osm_routes,
        points,
        release,
        scale,
    ):
        jobs.update(group.JOBS)
    if not set(arguments.only or ()) <= set(jobs):
        parser.error(f"the jobs are {', '.join(jobs)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments, Path(folder))
        print(f"{Path(arguments.file).name}: {bench.graph}")
        versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
        print(f"Python {platform.python_version()} on {platform.machine()}; {versions}")
        if not bench.has_dglib:
            print("DGLib is left out: it is not installed, or cannot hold these costs.")
        print("\n| Work | dgl | Peer | Peer's figure | Ratio | Target |\n|---|---|---|---|---|---|")
        for name in arguments.only or jobs:
            for row in jobs[name](bench):
                print(row, flush=True)
