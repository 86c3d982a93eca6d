"""Allocation and cost bands, beside a brute-force model and beside GRASS."""

import math
import os
import shutil
import subprocess
import tracemalloc

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place, network

from route_model import model_distance, networks
from support import from_bytes, geojson, tree_of


def test_the_whole_triangle_and_a_fifth_of_the_spur(in_state):
    pieces = network.cost_bands(in_state(tree_of("c-a:2 c-b:2 a-b:2 a-z:10 x-y:1", 3)), ["c"], [4])
    assert list(pieces) == [
        (1, 0, 1, 0, 2),
        (2, 0, 1, 0, 2),
        (3, 0, 1, 0, 2),
        (4, 0, 0.2, 0, 2),
        (4, 0.2, 1, 1, 8),
        (5, 0, 1, -1, 1),
    ]


def test_a_centre_does_not_pay_its_own_cost(version):
    pieces = network.cost_bands(
        tree_of("c>a:4 a>b:4", version), "c", 6, node_costs={"c": 9, "a": 1}
    )
    assert [piece[:4] for piece in pieces] == [(1, 0, 1, 0), (2, 0, 0.25, 0), (2, 0.25, 1, 1)]


@given(networks(st.integers(0, 8) | st.just(math.inf), stop_count=2), st.booleans(), st.booleans())
def test_against_the_model(found, reverse, clipped):
    graph, centers, fees = found
    terms = {
        "reverse": reverse,
        "node_costs": fees,
        "clip": (lambda step: False) if clipped else None,
    }
    breaks = [0, 2, 5.5]
    areas, bands = (
        network.allocate(graph, centers, **terms),
        network.cost_bands(graph, centers, breaks, **terms),
    )
    for pieces in (areas, bands):
        assert np.bincount(pieces.edge_id, pieces.end - pieces.start)[1:] == pytest.approx(1)
        assert pieces.cost.sum() == pytest.approx(graph.total_cost)
        for piece in pieces:
            for share in (0.0137, 0.9871):
                here = Place(piece.edge_id, piece.start + share * (piece.end - piece.start))
                costs = [
                    model_distance(graph, [c, here][:: 1 - 2 * reverse], fees) for c in centers
                ]
                if min(costs) == math.inf:
                    assert piece.label == -1
                elif pieces is areas:
                    assert piece.label >= 0 and costs[piece.label] == pytest.approx(min(costs))
                else:
                    assert piece.label == np.searchsorted(breaks, min(costs) - 1e-12)


def test_a_centre_on_both_directions_of_a_street():
    graph = tree_of("a>b:10 b>a:10")
    pieces = network.cost_bands(graph, Place(1, 0.5, opposite=2), [2])
    assert [piece[:3] for piece in pieces if piece.label == 0] == [(1, 0.5, 0.7), (2, 0.5, 0.7)]


@pytest.mark.parametrize(
    ("centers", "breaks"), [([], [1]), (["z"], [1]), ("a", [2, 1]), ("a", [-1]), ("a", ["x"])]
)
def test_mistakes(centers, breaks):
    with pytest.raises(dgl.GraphError):
        network.cost_bands(tree_of("a>b:1"), centers, breaks)


GRASS = """
set -e
v.in.ascii -n input=lines.txt output=lines format=standard
v.in.ascii input=centers.txt output=centers
v.net input=lines points=centers output=net operation=connect threshold=0.01
v.net.alloc input=net output=areas center_cats=1-3
v.net.iso input=net output=bands center_cats=1-3 costs=90,250
for map in areas bands; do
    for cat in 1 2 3; do v.out.ascii input=$map cats=$cat type=line format=wkt output=$map$cat; done
done
"""


def test_beside_grass(tmp_path):
    if not shutil.which("grass") and not os.environ.get("DGLIB_REQUIRED"):
        pytest.skip("GRASS is not installed")
    random = np.random.default_rng(0)
    points = np.indices((7, 7)).transpose(1, 2, 0) * 100 + random.integers(-30, 30, (7, 7, 2))
    pairs = np.r_[
        np.stack([points[1:], points[:-1]], 2),
        np.stack([points[:, 1:], points[:, :-1]], 2).swapaxes(0, 1),
    ]
    lines, centers = pairs.reshape(-1, 2, 2).tolist(), points[[1, 5, 3], [1, 2, 6]].tolist()
    listed = (f"L 2 1\n {a} {b}\n {c} {d}\n 1 {k}\n" for k, ((a, b), (c, d)) in enumerate(lines, 1))
    (tmp_path / "lines.txt").write_text("".join(listed))
    (tmp_path / "centers.txt").write_text("".join(f"{x}|{y}\n" for x, y in centers))
    line = ["grass", "--tmp-location", "XY", "--exec", "sh", "-c", GRASS]
    result = subprocess.run(
        line,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env={**os.environ, "HOME": str(tmp_path)},
    )
    assert result.returncode == 0, result.stderr
    graph = from_bytes(geojson(*lines), crs="EPSG:3067")
    places = network.snap(graph, *np.array(centers).T)
    ours = {
        "areas": network.allocate(graph, places),
        "bands": network.cost_bands(graph, places, [90, 250]),
    }
    for name, pieces in ours.items():
        network.save(graph, pieces, tmp_path / "ours.geojson")
        drawn = shapely.get_parts(shapely.from_geojson((tmp_path / "ours.geojson").read_text()))
        for label in range(3):
            theirs = shapely.multilinestrings(
                shapely.from_wkt((tmp_path / f"{name}{label + 1}").read_text().splitlines())
            )
            assert pieces.cost[pieces.label == label].sum() == pytest.approx(theirs.length, abs=0.1)
            assert theirs.buffer(0.02).covers(
                shapely.multilinestrings(drawn[pieces.label == label])
            )


@given(
    networks(st.integers(0, 8) | st.just(math.inf), stop_count=2),
    st.sampled_from([0, 2, 3.5, 7, 100]),
    st.booleans(),
    st.booleans(),
)
def test_a_limit_leaves_what_lies_within_it(found, limit, reverse, clipped):
    graph, centers, fees = found
    terms = {"reverse": reverse, "node_costs": fees, "clip": (lambda _: False) if clipped else None}
    breaks = [each for each in (2, 5.5) if each < limit]
    whole = network.cost_bands(graph, centers, [*breaks, limit], **terms)
    expected = [piece for piece in whole if 0 <= piece.label <= len(breaks)]
    bands = network.cost_bands(graph, centers, [2, 5.5], limit=limit, **terms)
    assert np.reshape(list(bands), -1) == pytest.approx(np.reshape(expected, -1))
    areas = network.allocate(graph, centers, limit=limit, **terms)
    assert (areas.end - areas.start).sum() == pytest.approx((bands.end - bands.start).sum())
    for piece in areas:
        here = Place(piece.edge_id, 0.3 * piece.start + 0.7 * piece.end)
        costs = [model_distance(graph, [c, here][:: 1 - 2 * reverse], fees) for c in centers]
        assert costs[piece.label] == pytest.approx(min(costs)) and min(costs) <= limit


def test_a_limit_reads_little_of_a_million_nodes():
    nodes = np.arange(1_000_000)
    graph, asked = dgl.FlatGraph.from_arrays(nodes[:-1], nodes[1:], 1, 3), []
    assert len(network.allocate(graph, [5, 500], limit=3, clip=asked.append)) == 12
    tracemalloc.start()
    try:
        assert len(network.cost_bands(graph, [5, 500], [1], limit=3)) == 12
        # An array of a word a node is reserved, of which only a few pages are touched.
        assert tracemalloc.get_traced_memory()[1] < 5 * len(nodes) and len(asked) < 60
    finally:
        tracemalloc.stop()
