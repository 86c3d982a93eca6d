"""What OpenStreetMap's tags mean for cars, bicycles and walkers."""

import math

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import network

from osm_audit import Audit, audited
from support import CASES, from_bytes, osm_xml, shared

MODES = "car", "bicycle", "foot"
STREET = "highway=residential"


def case(name, **options):
    return dgl.load(CASES / "osm" / f"{name}.osm", **options)


def route(graph, source, target):
    path = dgl.shortest_path(graph, source, target)
    return path and path.nodes


def speed_of(edge):
    return round(3.6 * edge.attrs["length"] / edge.attrs["time"], 1)


def use_of(tags, mode):
    """For each direction: o is open, l for local traffic, p pushed, and - closed."""
    graph, letters = from_bytes(osm_xml({9: ([1, 2], tags)}), profile=mode), {}
    for edge in graph.edges():
        is_pushed = mode == "bicycle" and speed_of(edge) <= 5
        letters[edge.source] = "l" if edge.id in graph.no_through_edges() else "op"[is_pushed]
    return letters.get(1, "-") + letters.get(2, "-")


@pytest.mark.parametrize(
    ("tags", "uses"),
    [
        (STREET, "oo oo oo"),
        (f"{STREET} junction=roundabout", "o- op oo"),
        (f"{STREET} junction=roundabout oneway=no", "oo oo oo"),
        (f"{STREET} oneway=-1", "-o po oo"),
        (f"{STREET} oneway=reversible", "-- pp oo"),
        (f"{STREET} oneway=yes oneway:bicycle=no", "o- oo oo"),
        (f"{STREET} oneway=yes cycleway=opposite_lane", "o- oo oo"),
        (f"{STREET} oneway=yes cycleway:left=opposite_track", "o- oo oo"),
        (f"{STREET} oneway=yes cycleway:left=lane cycleway:left:oneway=-1", "o- oo oo"),
        (f"{STREET} oneway=yes cycleway:right=track cycleway:right:oneway=no", "o- oo oo"),
        (f"{STREET} oneway=-1 cycleway:right=lane cycleway:right:oneway=yes", "-o oo oo"),
        (f"{STREET} oneway=yes bicycle:backward=yes", "o- oo oo"),
        (f"{STREET} oneway=yes cycleway:right=lane", "o- op oo"),
        (f"{STREET} motor_vehicle:backward=no", "o- oo oo"),
        (f"{STREET} vehicle:forward=destination", "lo lo oo"),
        (f"{STREET} access=no motor_vehicle:forward=yes", "o- -- --"),
        (f"{STREET} motor_vehicle=agricultural;destination", "ll oo oo"),
        (f"{STREET} motor_vehicle=agricultural;forestry", "-- oo oo"),
        (f"{STREET} access=customers bicycle=yes", "ll oo ll"),
        (f"{STREET} access=unknown", "oo oo oo"),
        (f"{STREET} bicycle=dismount foot=no", "oo -- --"),
        (f"{STREET} smoothness=impassable", "-- -- --"),
        ("highway=primary motorroad=yes", "oo -- --"),
        ("highway=motorway", "o- -- --"),
        ("highway=service access=private foot=yes", "ll ll oo"),
        ("highway=service service=emergency_access", "-- oo oo"),
        ("highway=service access=no motor_vehicle=destination", "ll -- --"),
        ("highway=track", "-- oo oo"),
        ("highway=track access=yes", "oo oo oo"),
        ("highway=footway access=yes", "-- pp oo"),
        ("highway=footway bicycle=yes", "-- oo oo"),
        ("highway=cycleway bicycle=dismount foot=yes", "-- pp oo"),
        ("highway=steps motor_vehicle=destination bicycle=yes", "-- pp oo"),
        ("highway=steps conveying=forward", "-- p- o-"),
        ("man_made=pier", "-- pp oo"),
        ("railway=platform", "-- pp oo"),
        ("route=ferry", "oo oo oo"),
        ("route=ferry foot=yes bicycle=no", "-- -- oo"),
        ("route=ferry foot=yes motorcar=yes", "oo oo oo"),
        ("route=ferry foot=no bicycle=no", "oo -- --"),
        ("route=ferry foot=yes hgv=yes", "oo oo oo"),
        ("route=ferry ferry=footway", "-- oo oo"),
        ("highway=pedestrian vehicle=destination", "ll ll oo"),
        ("route=shuttle_train", "oo -- --"),
        ("highway=construction foot=yes", "-- -- --"),
        ("building=yes", "-- -- --"),
    ],
)
def test_ways(tags, uses):
    assert " ".join(use_of(tags, mode) for mode in MODES) == uses


def with_node(tags):
    """The street 1-2-3-4 with these tags at 2, a way round from 1 to 3, and a street to 1."""
    node = "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split())
    data = osm_xml({7: ([0, 1, 2, 3, 4], STREET), 8: ([1, 50, 3], STREET)})
    return data.replace(b'lon="25.002"/>', f'lon="25.002">{node}</node>'.encode())


@pytest.mark.parametrize(
    ("tags", "passing"),
    [
        ("barrier=bollard", "bicycle foot"),
        ("barrier=bollard motor_vehicle=yes", "car bicycle foot"),
        ("barrier=bollard access=private foot=yes", "bicycle foot"),
        ("barrier=gate", "car bicycle foot"),
        ("barrier=gate access=no", ""),
        ("barrier=gate access=private", ""),
        ("barrier=gate locked=yes", ""),
        ("barrier=lift_gate motor_vehicle=no", "bicycle foot"),
        ("barrier=stile", "foot"),
        ("barrier=kissing_gate access=yes", "foot"),
        ("barrier=cycle_barrier bicycle=no", "foot"),
        ("barrier=kerb kerb=raised", "bicycle foot"),
        ("barrier=cattle_grid", "car bicycle foot"),
        ("barrier=lift_gate;bollard", "bicycle foot"),
        ("barrier=cycle_barrier access=yes", "bicycle foot"),
        ("barrier=wall", ""),
        ("barrier=something_new", ""),
        ("motorcar=no", "bicycle foot"),
        ("highway=crossing bicycle=no foot=no", "car bicycle foot"),
    ],
)
def test_nodes(tags, passing):
    for mode in MODES:
        graph = from_bytes(with_node(tags), profile=mode)
        assert route(graph, 0, 4) == [0, 1, 2 if mode in passing else 50, 3, 4]
        assert route(graph, 1, 3) == [1, 2 if mode in passing else 50, 3]
        assert route(graph, 0, 2) == [0, 1, 2] and route(graph, 2, 4) == [2, 3, 4]


@pytest.mark.parametrize(
    ("tags", "speed"),
    [
        ("maxspeed=DE:urban", 50),
        ("maxspeed=DE:zone30", 30),
        ("maxspeed=DE:zone:20", 20),
        ("maxspeed=AT:rural", 100),
        ("maxspeed=GB:nsl_single", 96.6),
        ("maxspeed=BE-VLG:rural", 70),
        ("maxspeed=none", 130),
        ("maxspeed=100 surface=cobblestone:flattened", 40),
        ("maxspeed=walk", 5),
        ("maxspeed=50_kph", 50),
        ("maxspeed=30_mph", 48.3),
        ("maxspeed=70;50", 50),
        ("maxspeed=signals", 25),
        ("maxspeed=0", 25),
        ("maxspeed:type=FR:rural", 80),
        ("maxspeed=100 maxspeed:forward=70", 70),
        ("maxspeed=100 surface=dirt", 25),
        ("maxspeed=100 tracktype=grade5", 15),
        ("maxspeed=100 highway=track motor_vehicle=yes", 30),
    ],
)
def test_a_cars_speed(tags, speed):
    tags = tags if "highway" in tags else f"{STREET} {tags}"
    data = osm_xml({9: ([1, 2], tags)}).replace(b"0_", b"0 ")
    assert speed_of(from_bytes(data).edge(1)) == speed


def test_a_car_loses_time_at_junctions_and_signals():
    plain, lit = (from_bytes(with_node(tags)) for tags in ("note=x", "highway=traffic_signals"))
    assert (lit.edge_attrs["time"] - plain.edge_attrs["time"]).sum() == pytest.approx(2 * 5)
    assert {speed_of(edge) < 25 for edge in plain.in_edges(1)} == {True}


@pytest.mark.parametrize(
    ("duration", "seconds"),
    [("00:10", 600), ("1:02:03", 3723), ("45", 2700), ("PT1H30M", 5400), ("1h30", 5400)],
)
def test_a_ferrys_duration(duration, seconds):
    data = osm_xml({9: ([1, 2, 7], f"route=ferry duration={duration}")})
    for mode in MODES:
        assert dgl.shortest_distance(
            from_bytes(data, profile=mode, cost="time"), 7, 1
        ) == pytest.approx(seconds)


@pytest.mark.parametrize("options", [{}, {"version": 3}, {"cost": "time"}])
def test_the_cases(options):
    for prepare in (dgl.flatten, dgl.build_index):

        def nodes(name, source, target):
            return route(prepare(case(name, **options)), source, target)  # noqa: B023

        assert nodes("uturn", 1, 3) == [1, 2, 4, 5, 4, 2, 3]
        assert nodes("bollard", 1, 3) is nodes("backward_no", 3, 1) is None
        assert nodes("destination", 8, 9) == [8, 1, 4, 3, 9] and nodes("destination", 8, 2) == [
            8,
            1,
            2,
        ]
        assert nodes("via_way", 1, 4) == [1, 2, 5, 6, 3, 4] and nodes("via_way", 2, 4) == [2, 3, 4]
        assert nodes("ferry", 1, 4) == [1, 2, 3, 4]
    assert dgl.shortest_distance(case("ferry", cost="time"), 2, 3) == pytest.approx(600)


def test_a_street_for_local_traffic_keeps_its_true_length_and_serves_stops():
    graph = case("destination")
    path = dgl.shortest_path(graph, 8, 9, via=[shapely.Point(10.0005, 50)])
    assert path.nodes == [8, 1, 2, 3, 9] and path.cost == pytest.approx(path.total("length"))
    assert dgl.shortest_path(graph, 8, 9, costs="time").nodes == [8, 1, 4, 3, 9]
    assert network.round_trip(graph, [8, 2]).cost == 2 * dgl.shortest_distance(graph, 8, 2)


def test_a_private_gate_opens_for_the_stops_behind_it():
    data = with_node("barrier=gate access=private").replace(
        b'<nd ref="50"/>\n<nd ref="3"/>', b'<nd ref="50"/>'
    )
    graph = from_bytes(data)
    assert route(graph, 0, 4) == route(graph, 4, 0)[::-1] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("ramp", ["access=customers", "access=customers oneway=yes"])
def test_an_island_behind_a_ramp_keeps_its_own_rules(ramp):
    ways = {
        1: ([*range(20, 30), 1], STREET),
        2: ([1, 2], f"{STREET} {ramp}"),
        3: ([2, 11, 12], STREET),
    }
    ways |= {4: ([12, 13], f"{STREET} access=private"), 5: ([12, 60, 13, 14], STREET)}
    if "oneway" in ramp:
        ways[6] = [2, 3, 1], f"{STREET} {ramp}"
    graph = from_bytes(osm_xml(ways))
    assert route(graph, 11, 14) == [11, 12, 60, 13, 14]
    assert 60 in route(graph, 20, 14) and 60 in route(graph, 14, 20)


ACCESSES = st.sampled_from(
    ["", "", "access=private", "oneway=yes", "oneway=yes access=destination"]
)


@given(
    st.lists(st.tuples(st.lists(st.integers(0, 7), min_size=2, max_size=3), ACCESSES), max_size=9)
)
def test_all_of_a_strong_component_stays_within_reach(ways):
    graph = from_bytes(
        osm_xml({i: (nodes, f"{STREET} {tags}") for i, (nodes, tags) in enumerate(ways)})
    )
    peer = nx.DiGraph([edge[1:3] for edge in graph.edges()])
    if len(peer) and nx.is_strongly_connected(peer):
        assert (dgl.distance_matrix(graph, list(peer), list(peer)) < math.inf).all()


def relation(tags, way_in, via, way_out):
    vias = [("node", via)] if isinstance(via, int) else [("way", way) for way in via]
    members = [("way", way_in, "from"), *((*each, "via") for each in vias), ("way", way_out, "to")]
    parts = ['<member type="{}" ref="{}" role="{}"/>'.format(*each) for each in members]
    parts += [
        '<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in f"type=restriction {tags}".split()
    ]
    return f'<relation id="{way_in}{way_out}">{"".join(parts)}</relation>'


FORK = {7: ([1, 2], STREET), 8: ([2, 3], STREET), 9: ([2, 4], STREET)}


@pytest.mark.parametrize(
    ("tags", "profile", "banned"),
    [
        ("restriction=no_left_turn", "car", [3]),
        ("restriction=only_straight_on", "car", [1, 4]),
        ("restriction=no_left_turn except=bus;bicycle", "bicycle", []),
        ("restriction:bicycle=no_left_turn", "car", []),
        ("restriction=no_left_turn", "foot", []),
    ],
)
def test_restrictions_via_a_node(tags, profile, banned):
    graph = from_bytes(osm_xml(FORK, relation(tags, 7, 2, 8)), profile=profile)
    ways = [(graph.edge(t.edge_in).source, graph.edge(t.edge_out).target) for t in graph.turns()]
    assert ways == [(1, node) for node in banned]


@pytest.mark.parametrize("tags", ["access=no", "oneway=-1"])
def test_an_only_restriction_holds_when_its_way_out_is_closed(tags):
    ways = FORK | {8: ([2, 3], f"{STREET} {tags}")}
    assert (
        route(from_bytes(osm_xml(ways, relation("restriction=only_left_turn", 7, 2, 8))), 1, 4)
        is None
    )


@pytest.mark.parametrize(
    ("tags", "via", "way_out", "kind"),
    [
        ("restriction:conditional=no_left_turn@(7-9)", 2, 8, "hold only at times"),
        ("restriction=no_left_turn", 2, 5, "beyond the extract"),
        ("restriction=no_left_turn", 77, 8, "beyond the extract"),
        ("restriction=no_u_turn", [9], 8, "beyond the extract"),
        ("restriction=yield", 2, 8, "unknown kind"),
    ],
)
def test_skipped_restrictions_are_reported(tags, via, way_out, kind):
    with pytest.warns(dgl.LossWarning, match=f"1 that .*{kind}"):
        assert from_bytes(osm_xml(FORK, relation(tags, 7, via, way_out))).turns() == []


@pytest.mark.parametrize("tags", ["access=no", "oneway=-1"])
def test_an_only_restriction_holds_when_its_via_way_is_closed(tags):
    ways = FORK | {8: ([2, 3], f"{STREET} {tags}"), 6: ([3, 5], STREET)}
    graph = from_bytes(osm_xml(ways, relation("restriction=only_left_turn", 7, [8], 6)))
    assert route(graph, 1, 4) is None and route(graph, 4, 1) == [4, 2, 1]


def test_overlapping_restrictions_via_several_ways():
    chain = {
        1: [1, 2],
        2: [3, 20, 2],
        3: [3, 4],
        4: [4, 5],
        5: [4, 6],
        6: [3, 7],
        7: [8, 2],
        8: [9, 2],
    }
    ways = {
        way: (nodes, f"{STREET} oneway={'-1' if way == 2 else 'yes'}")
        for way, nodes in chain.items()
    }
    rules = relation("restriction=no_left_turn", 1, [2, 3], 4)
    rules += relation("restriction=no_right_turn", 1, [2], 6)
    rules += relation("restriction=only_straight_on", 7, [3, 2], 4)
    for simplify in (False, True):
        graph = from_bytes(osm_xml(ways, rules), simplify=simplify)
        reached = dgl.distance_matrix(graph, [1, 8, 9], [5, 6, 7]) < math.inf
        assert reached.tolist() == [[0, 1, 0], [1, 0, 0], [1, 1, 1]]


def test_points_do_not_snap_to_tunnels_or_motorways(tmp_path):
    for mode, tags in (
        ("foot", "highway=footway tunnel=yes"),
        ("car", "highway=motorway oneway=no"),
    ):
        data = osm_xml({7: ([1, 2, 3], STREET), 8: ([3, 4, 5], tags)})
        for graph in (from_bytes(data, profile=mode, simplify=each) for each in (False, True)):
            home = shapely.Point(25.0045, 60)
            assert network.snap(graph, home).x == 25.003
            assert dgl.shortest_distance(graph, home, 3) == 0
            assert network.snap(graph, home, anywhere=True).offset < 1e-6
    assert network.snap(from_bytes(osm_xml({8: ([3, 4, 5], tags)})), home).offset < 1e-6


@pytest.mark.filterwarnings("ignore::dgl.LossWarning")
@pytest.mark.parametrize(
    ("name", "mode"),
    [*(("helsinki/helsinki", mode) for mode in MODES), ("osm/north-bayreuth", "car")],
)
def test_no_route_breaks_a_rule(name, mode):
    path = shared(name + ".osm.pbf")
    graph = dgl.build_index(dgl.load(path, profile=mode))
    pairs = np.random.default_rng(0).choice(graph.node_ids, (300, 2)).tolist()
    routes = list(filter(None, (dgl.shortest_path(graph, *pair) for pair in pairs)))
    audit = Audit(path, mode)
    assert len(routes) > 150 and audited(graph, audit, routes) == {}
    if name.startswith("helsinki") and mode == "car":  # the audit does find what is there
        lawless = graph.with_turns([], no_through=[])
        routes = list(filter(None, (dgl.shortest_path(lawless, *pair) for pair in pairs)))
        assert len(audited(graph, audit, routes)) == 3
        u_turns = [
            t
            for t in graph.turns()
            if graph.edge(t.edge_in).source == graph.edge(t.edge_out).target
        ]
        dodging = graph.with_turns({*graph.turns()} - {*u_turns})
        routes = list(filter(None, (dgl.shortest_path(dodging, *pair) for pair in pairs)))
        assert "turns round in mid-street" in audited(graph, audit, routes)
