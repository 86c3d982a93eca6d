"""Helpers that many tests share."""

import io
import json
import math
import os
import re
import signal
import time
import traceback
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import networkx as nx
import pytest
from hypothesis import strategies as st

import dgl
from dgl.cli import main
from dgl.storage import storage_of

ROOT = Path(__file__).resolve().parent.parent
FILES = ROOT / "tests" / "files"
CASES = FILES / "cases"
DATA = Path(os.environ.get("DGL_DATA", ROOT.parent / "shared" / "data"))
NO_DATA = "the folder of outside data is absent; DGL_DATA may name it"
HELSINKI = ROOT / "examples" / "helsinki"


def shared(name):
    """A file of the large outside data, which is not part of the project.

    Only the whole folder may be absent, and not even that if DGL_DATA names it.
    """
    if not DATA.is_dir() and "DGL_DATA" not in os.environ:
        pytest.skip(NO_DATA)
    assert (DATA / name).exists(), f"{name} is missing from {DATA}"
    return DATA / name


def helsinki(**options):
    return dgl.load(HELSINKI / "streets.csv", nodes=HELSINKI / "nodes.csv", **options)


def run(line):
    """The `dgl` command's exit status, standard output and standard error."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as exit:
        main(line.split())
    return exit.value.code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()


@contextmanager
def warned():
    """A list that, once the block has ended, has the text of each `LossWarning` in it."""
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", dgl.LossWarning)
        yield found
    found += [str(each.message) for each in caught]


def arcs(graph):
    """As in "1>2:5 2-3:7", sorted."""
    words = (f"{e.source}{'>' if e.directed else '-'}{e.target}:{e.cost:g}" for e in graph.edges())
    return " ".join(sorted(words))


def tree_of(text, version=2):
    """`a>b:3` is one-way at cost 3, `a-b:3` is two-way, and `a` is a node alone."""
    tree = dgl.TreeGraph(version)

    def node(name):
        return int(name) if name.isdigit() else name

    for word in text.split():
        found = re.fullmatch(r"(\w+)([>-])(\w+):(.+)", word)
        if not found:
            tree.add_node(node(word))
            continue
        source, target = node(found[1]), node(found[3])
        cost = int(found[4]) if re.fullmatch(r"-?\d+", found[4]) else float(found[4])
        if found[2] == "-" and version < 3:
            tree.add_edge_pair(source, target, cost)
        else:
            tree.add_edge(source, target, cost, directed=found[2] == ">")
    return tree


def to_bytes(graph, format=None, **options):
    stream = io.BytesIO()
    dgl.save(graph, stream, format, **options)
    return stream.getvalue()


def from_bytes(data, format=None, **options):
    return dgl.load(io.BytesIO(data), format, **options)


def dump(graph):
    """All that a graph holds, as plain values."""
    return (
        graph.version,
        graph.opaque,
        [(node.id, node.status, dict(node.attrs)) for node in graph.nodes()],
        [(*edge[:5], dict(edge.attrs)) for edge in graph.edges()],
    )


def ids(items):
    return [item.id for item in items]


def to_networkx(graph, closed_too=False):
    """Every way that the graph can be travelled, as arcs."""
    peer = nx.MultiDiGraph()
    peer.add_nodes_from(graph.node_ids.tolist())
    for edge in graph.edges():
        if closed_too or edge.cost != math.inf:
            peer.add_edge(edge.source, edge.target, weight=edge.cost)
            if not edge.directed:
                peer.add_edge(edge.target, edge.source, weight=edge.cost)
    return peer


COSTS = [
    st.integers(0, 3),
    st.integers(0, 1000),
    st.integers(0, 2**40) | st.integers(0, 5),
    st.sampled_from([0.0, 0.25, 0.5, 2.0, math.inf]),
    st.floats(0, 100),
    st.floats(0, 1e30) | st.floats(0, 1e-30),
]


@st.composite
def trees(draw, costs=None, versions=(1, 2, 3), two_way=False, most_nodes=9):
    """Small TREEs with loops, parallel edges and nodes that are alone."""
    version = draw(st.sampled_from(versions))
    costs = draw(st.sampled_from(COSTS)) if costs is None else costs
    name = draw(st.sampled_from([int, lambda i: i * i * 2**31 - 7, "n{}".format]))
    nodes = [name(i) for i in range(draw(st.integers(1, most_nodes)))]
    tree = dgl.TreeGraph(version)
    for node in nodes:
        tree.add_node(node)
    node = st.sampled_from(nodes)
    count = draw(st.integers(0, 3 * len(nodes)))
    for _ in range(count):
        directed = version < 3 or (not two_way and draw(st.booleans()))
        tree.add_edge(draw(node), draw(node), draw(costs), directed=directed)
    return tree


def with_labels_from(size, graph, **options):
    """The graph indexed with a label on each node whose subtree has so many nodes."""
    with mock.patch("dgl.flat.index.hierarchy._least_size", lambda *_: size):
        return dgl.build_index(graph, **options)


def is_mapped(path):
    return str(path) in Path("/proc/self/maps").read_text()


def route_in_worker(graph):
    """Here, and not beside its test, so that a worker process can import it."""
    file = storage_of(graph).file.reference.path
    return dgl.shortest_path(graph, 3401767829, 3721859905), is_mapped(file)


def geojson(*lines):
    """Each line is its points, or its points and its properties."""
    pairs = (line if isinstance(line[-1], dict) else (line, {}) for line in lines)
    features = [
        {
            "type": "Feature",
            "properties": more,
            "geometry": {"type": "LineString", "coordinates": points},
        }
        for points, more in pairs
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def osm_xml(ways, more=""):
    """Ways as {id: (nodes, "key=value ...")}, before their nodes, which lie in a row up to 99."""
    parts = ['<?xml version="1.0"?>\n<osm version="0.6">']
    for way, (nodes, tags) in ways.items():
        parts += [f'<way id="{way}">', *(f'<nd ref="{node}"/>' for node in nodes)]
        parts += ['<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split()] + [
            "</way>"
        ]
    nodes = {node for listed, _ in ways.values() for node in listed if node < 100}
    parts += [f'<node id="{node}" lat="60" lon="{25 + node / 1000:.3f}"/>' for node in nodes]
    return "\n".join([*parts, more, "</osm>"]).encode()


def forked(work):
    """The id of a child that does the work, and exits with 0 unless it raises or takes a minute."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking among threads
        child = os.fork()
    if child:
        return child
    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(60)
        work()
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
