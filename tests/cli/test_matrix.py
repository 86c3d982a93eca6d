"""`dgl index` and `dgl matrix`, on one machine and on a cluster."""

import json
import os
import pty
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest

import dgl
from dgl.results import matrix_files

from support import HELSINKI, helsinki, run, tree_of, wait_for

DGL = [sys.executable, "-m", "dgl"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dgl.save(tree_of("1>2:5 2>3:7 4"), "g.dgl")
    (tmp_path / "a.csv").write_text("name,id\nx,1\ny,2\n")
    (tmp_path / "b.csv").write_text("3\n1\n")
    return tmp_path


TABLE = "source,target,cost\n1,3,12\n1,1,0\n2,3,7\n2,1,inf\n"


def test_index_in_place_and_while_converting():
    assert run("index g.dgl") == (0, "g.dgl: indexed\n", "")
    assert dgl.load("g.dgl").has_index and "route index" in run("info g.dgl")[1]
    assert run(f"convert {HELSINKI}/streets.csv city.dgl --index")[0] == 0
    assert dgl.open("city.dgl").has_index
    assert run("route city.dgl 3401767829 3721859905")[1] == "cost 2280.05\n"


def test_only_a_store_holds_an_index(here):
    (here / "e.csv").write_text("source,target\n1,2\n")
    for line in ("index e.csv", "convert e.csv e.dglib --index"):
        status, _, error = run(line)
        assert status == 2 and "Only a .dgl file" in error
    assert (here / "e.csv").read_text() == "source,target\n1,2\n"


def test_a_terminal_gets_a_progress_bar():
    cells = np.arange(200 * 200).reshape(200, 200)
    a, b = np.r_[cells[1:].flat, cells[:, 1:].flat], np.r_[cells[:-1].flat, cells[:, :-1].flat]
    dgl.save(dgl.FlatGraph.from_arrays(a, b, a % 7 + 1, 3), "grid.dgl")
    code = "import dgl.progress, dgl.cli; dgl.progress.QUIET_SECONDS = 0; dgl.cli.main()"
    ours, theirs = pty.openpty()
    with subprocess.Popen([sys.executable, "-c", code, "index", "grid.dgl"], stderr=theirs):
        os.close(theirs)
        shown = b""
        while b"100%" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert b"Indexing" in shown


@pytest.mark.parametrize("indexed", [False, True])
def test_csv_and_parquet(indexed, here):
    if indexed:
        run("index g.dgl")
    assert run("matrix g.dgl --from a.csv --to b.csv") == (0, TABLE, "")
    assert run("matrix g.dgl --from a.csv --to b.csv -o m.csv")[1] == "m.csv: 2 x 2 costs\n"
    assert (here / "m.csv").read_text() == TABLE
    run("matrix g.dgl --from a.csv --to b.csv -o m.parquet")
    expected = {"source": [1, 1, 2, 2], "target": [3, 1, 3, 1], "cost": [12, 0, 7, np.inf]}
    assert pq.read_table("m.parquet").to_pydict() == expected


@pytest.mark.parametrize(
    "text", ["depot\r\n1\r\n2\r\n", "\ufeff1\n\n 2 \n", "Depots\nx;Node\n0;1.0\n0;2.0\n"]
)
def test_lists_as_people_save_them(text, here):
    (here / "a.csv").write_bytes(text.encode())
    assert run("matrix g.dgl --from a.csv --to b.csv")[1] == TABLE


@pytest.mark.parametrize(
    ("text", "message"),
    [("9\n1\n", "line 1: node 9"), ("id\n1\nx\n", "line 3: node 'x'"), ("p,q\n1,2\n", "'p', 'q'")],
)
def test_a_bad_list_is_named_and_nothing_is_written(text, message, here):
    (here / "a.csv").write_text(text)
    status, _, error = run("matrix g.dgl --from a.csv --to b.csv -o m.csv")
    assert status == 1 and "a.csv" in error and message in error
    assert not (here / "m.csv").exists()


def test_ids_stay_text_in_a_spreadsheet(here):
    dgl.save(dgl.FlatGraph.from_arrays(["=1+1"], ['a,"b"'], 0.5), "g.dgl")
    (here / "a.csv").write_text("id\n=1+1\n")
    (here / "b.csv").write_text('id\n"a,""b"""\n')
    assert run("matrix g.dgl --from a.csv --to b.csv")[1].endswith('\n\'=1+1,"a,""b""",0.5\n')


@pytest.mark.parametrize("output", ["m.csv", "m.parquet"])
def test_the_result_is_never_all_in_memory(output, monkeypatch, here):
    graph = dgl.build_index(helsinki())
    dgl.save(graph, "g.dgl")
    np.savetxt("a.csv", graph.node_ids[:700], "%d")
    monkeypatch.setattr(matrix_files, "BLOCK_CELLS", 10_000)
    tracemalloc.start()
    assert run(f"matrix g.dgl --from a.csv --to a.csv -o {output}")[0] == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 700 * 700 * 8 / 2
    if output == "m.csv":
        found = np.loadtxt(output, delimiter=",", skiprows=1, usecols=2)
    else:
        found = pq.read_table(output)["cost"].to_numpy()
    assert (found == dgl.distance_matrix(graph, *[graph.node_ids[:700]] * 2).ravel()).all()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    line = "matrix g.dgl --from a.csv --to b.csv -o m.parquet"
    assert "dgl-store[tables]" in run(line)[2]
    assert "dgl-store[cluster]" in run(line + " --scheduler nowhere")[2]


DASK_CALLS = """
import sys, distributed, dgl, numpy as np
with distributed.Client(sys.argv[1]) as client:
    client.wait_for_workers(2)
    graph = dgl.open("g.dgl")
    nodes = graph.node_ids[::9000]
    expected = dgl.distance_matrix(graph, nodes, nodes)
    for executor in (client, client.get_executor()):
        assert (dgl.distance_matrix(graph, nodes, nodes, executor=executor) == expected).all()
        assert (dgl.pair_distances(graph, nodes, nodes, executor=executor) == 0).all()
"""


def test_a_cluster_survives_a_killed_worker_and_resumes(cluster, here):
    address, (_, *workers) = cluster
    random = np.random.default_rng(0)
    a, b = random.integers(0, 100_000, (2, 300_000))
    graph = dgl.FlatGraph.from_arrays(a, b, random.integers(1, 99, len(a)), 3)
    dgl.save(graph, "g.dgl")
    sources, targets = random.choice(graph.node_ids, 256), random.choice(graph.node_ids, 200)
    np.savetxt("a.csv", sources, "%d")
    np.savetxt("b.csv", targets, "%d")
    subprocess.run([sys.executable, "-c", DASK_CALLS, address], check=True)

    def parts():
        return {path.name: path.stat().st_ino for path in here.glob("out/*.parquet")}

    line = [*DGL, *f"matrix g.dgl --from a.csv --to b.csv -o out --scheduler {address}".split()]
    with subprocess.Popen(line) as first:
        wait_for(lambda: len(parts()) >= 4)
        first.send_signal(signal.SIGKILL)
    early = parts()
    assert len(early) < 40
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as second:
        wait_for(lambda: len(parts()) >= len(early) + 8)
        workers[0].kill()
        assert len(parts()) < 64
        assert "kept from before" in second.communicate()[0] and second.returncode == 0
    assert early.items() <= parts().items()
    record, *others = sorted(os.listdir("out"))
    assert record.startswith("_job-") and others == sorted(parts())
    assert pl.read_parquet("out").height == 256 * 200
    os.rename(f"out/{record}", "out/_job.json")  # as the first release left it
    (here / "out/_job.json").write_text(json.dumps({"job": record[5:], "parts": 64}))
    assert "64 parts kept" in subprocess.check_output(line, text=True)
    assert sorted(os.listdir("out")) == [record, *others]
    table = pq.read_table("out")
    assert (table["source"].to_numpy() == sources.repeat(200)).all()
    assert (table["cost"].to_numpy() == dgl.distance_matrix(graph, sources, targets).ravel()).all()

    np.savetxt("b.csv", targets[::-1], "%d")
    refused = subprocess.run(line, capture_output=True, text=True)
    assert refused.returncode == 1 and "another job's parts" in refused.stderr


@pytest.mark.parametrize("cluster", [0], indirect=True)
def test_a_cluster_without_workers_that_is_then_closed(cluster, here):
    address, (scheduler,) = cluster
    dgl.save(dgl.FlatGraph.from_arrays([1], [2]), "g.dgl")
    (here / "a.csv").write_text("id\n1\n2\n")
    line = [*DGL, *f"matrix g.dgl --from a.csv --to a.csv -o out --scheduler {address}".split()]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as job:
        assert "has no workers" in job.stderr.readline()
        wait_for((here / "out").exists)
        scheduler.terminate()
        (said,) = job.stderr.readlines()
    assert job.returncode == 1 and "the same command resumes" in said
