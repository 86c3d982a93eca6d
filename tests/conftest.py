import itertools
import json
import os
import signal
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

import dgl

from support import NO_DATA, wait_for

# Seeded and quick. With more examples than usual, as by DGL_EXAMPLES=5000, the search is unseeded.
USUAL_EXAMPLES = 100
EXAMPLES = int(os.environ.get("DGL_EXAMPLES", USUAL_EXAMPLES))
settings.register_profile(
    "dgl",
    max_examples=EXAMPLES,
    derandomize=EXAMPLES <= USUAL_EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("dgl")

# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_terminal_summary(terminalreporter):
    skipped = [r for r in terminalreporter.stats.get("skipped", ()) if NO_DATA in str(r.longrepr)]
    if skipped:
        terminalreporter.write_line(f"{len(skipped)} tests were skipped: {NO_DATA}", yellow=True)


@pytest.fixture(params=["tree", "flat", "mapped", "unflattened", "edited"])
def in_state(request, tmp_path):
    """Turns a TREE into the same graph in each form that a user can hold it in."""
    numbers = itertools.count()

    def convert(tree):
        if request.param == "tree":
            return tree
        if request.param == "flat":
            return tree.flatten()
        path = tmp_path / f"state{next(numbers)}.dgl"
        dgl.save(tree, path)
        if request.param == "mapped":
            return dgl.open(path)
        graph = dgl.open(path).unflatten()
        if request.param == "edited" and graph.node_count:
            node = graph.nodes().first().id
            graph.add_edge(node, node, 0, id=10**15)
            graph.remove_edge(graph.out_edges(node).find(10**15))
        return graph

    return convert


@pytest.fixture(params=[1, 2, 3])
def version(request):
    return request.param


@pytest.fixture
def cluster(tmp_path, request):
    """A scheduler's address, and its process and those of its two workers."""
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", "scheduler.json"]
    started = []

    def start(role, *more):
        line = [sys.executable, "-m", f"distributed.cli.dask_{role}", *common, *more]
        started.append(subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(getattr(request, "param", 2)):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".")
        record = tmp_path / "scheduler.json"
        wait_for(lambda: record.exists() and record.read_text().endswith("}"))
        yield json.loads(record.read_text())["address"], started
    finally:
        for process in started:
            process.kill()
            process.wait()
