"""OpenStreetMap files as they come, and the reader's options."""

import json

import osmium
import pyproj
import pytest

import dgl

from support import CASES, arcs, dump, from_bytes, helsinki, osm_xml, run, shared

GEOD = pyproj.Geod(ellps="WGS84")
STREET = {"highway": "residential"}


def case(name, **options):
    return dgl.load(CASES / "osm" / f"{name}.osm", **options)


def ends(graph):
    return [edge[1:3] for edge in graph.edges()]


def test_deleted_old_and_repeated_objects(tmp_path):
    assert ends(case("josm_delete")) == [(1, 2), (2, 1)]
    assert case("duplicates").edge_count == 4
    for name in ("h.osh.pbf", "h.osm.pbf", "h.osh"):
        with osmium.SimpleWriter(tmp_path / name) as writer:
            for thing in osmium.FileProcessor(CASES / "osm" / "history.osm"):
                writer.add(thing)
        for graph in (case("history"), dgl.load(tmp_path / name)):
            assert ends(graph) == [(1, 2)] and graph.node(2).attrs["x"] == 10.005


def test_a_later_version_may_take_a_tag_or_the_object_away():
    later = """
        <node id="2" version="2" lat="60" lon="25.002"/>
        <node id="2" version="1" lat="60" lon="25.009"><tag k="barrier" v="wall"/></node>
        <way id="8" version="2"><nd ref="3"/><nd ref="4"/><tag k="waterway" v="ditch"/></way>
        <way id="9" version="2" visible="false"/>"""
    ways = {
        way: (nodes, "highway=road") for way, nodes in {7: [1, 2, 3], 8: [3, 4], 9: [3, 5]}.items()
    }
    graph = from_bytes(osm_xml(ways, later))
    assert graph.node_ids.tolist() == [1, 2, 3] and graph.turns() == []
    assert graph.node(2).attrs["x"] == 25.002


def test_josm_with_single_quotes_new_objects_and_utf16():
    text = """<?xml version='1.0' encoding='UTF-16'?><osm version='0.6' generator='JOSM'>
        <node id='-1' action='modify' lat='60' lon='25'/><node id='2' lat='60' lon='25.001'/>
        <way id='-5'><nd ref='-1'/><nd ref='2'/><tag k='highway' v='road'/></way>
        <way action='delete' uid='5' id='6'><nd ref='2'/><nd ref='-1'/>
        <tag k='highway' v='road'/></way>
        </osm>"""
    assert ends(from_bytes(text.encode("utf-16"))) == [(-1, 2), (2, -1)]


def overpass(*elements, **more):
    return json.dumps(
        {"version": 0.6, "osm3s": {}, "elements": elements, **more}, indent=2
    ).encode()


def test_overpass():
    expected = dump(case("overpass_geom"))
    assert len(expected[-1]) == 2
    points = [{"lat": 50, "lon": 10}, {"lat": 50, "lon": 10.001}]
    way = {"type": "way", "id": 1, "nodes": [1, 2], "tags": STREET}
    nodes = [{"type": "node", "id": id, **point} for id, point in enumerate(points, 1)]
    for elements in (
        [way | {"geometry": points}],
        [way, *nodes],
        [*nodes, way, way | {"tags": {}}, {"type": "count"}],
    ):
        assert dump(from_bytes(overpass(*elements))) == expected
    with pytest.warns(dgl.LossWarning, match="may be partial.*ran out of time"):
        assert case("overpass_timeout").edge_count == 2
    with pytest.warns(dgl.LossWarning, match="may be partial"):
        from_bytes(overpass(way, *nodes, remark="runtime error"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (overpass({"type": "way", "id": 1, "nodes": [1, 2], "tags": STREET}), "not their nodes"),
        (overpass({"type": "way", "id": 1, "geometry": [], "tags": STREET}), "no node ids"),
        (overpass({"type": "way", "id": "x"}), "element 1 is not sound"),
        (overpass({"type": "way", "id": 2**70, "tags": STREET}), "element 1 is not sound"),
        (overpass({"type": "node", "id": 1, "lat": "north", "lon": 1}), "is no location"),
        (overpass({"type": "node", "id": 1})[:-9], "not sound JSON"),
        (b'<osm version="0.6"><way id="1"><nd lat="1" lon="2"/></way></osm>', "no node ids"),
        (
            b'<osm version="0.6"><action type="create"><node id="1"/></action></osm>',
            "list of changes",
        ),
        (b'<?xml version="1.0"?>\n<osmChange version="0.6"><create/></osmChange>', "change file"),
    ],
)
def test_refusals(data, message):
    for format in (None, "osm"):
        with pytest.raises(dgl.FormatError, match=message):
            from_bytes(data, format)


def test_overpass_xml_with_skeletons_and_extras():
    extras = """<way id="1"><center lat="50" lon="10"/><nd ref="1"/><nd ref="2"/></way>
        <relation id="1"/><count id="0"><tag k="ways" v="3"/></count><area id="7"/></osm>"""
    text = (CASES / "osm" / "uturn.osm").read_text().replace("</osm>", extras)
    graph = from_bytes(text.encode())
    assert (dump(graph), graph.turns()) == (dump(case("uturn")), case("uturn").turns())
    with pytest.warns(dgl.LossWarning, match="no way has any tags"):
        from_bytes(osm_xml({1: ([1, 2], "")}))
    with pytest.raises(dgl.FormatError, match="no node ids"):
        from_bytes(osm_xml({1: ([], "highway=road")}))


def test_a_table_of_turns_adds_to_the_maps(tmp_path):
    (tmp_path / "t.csv").write_text("edge_in,edge_out,cost\n1,2,5\n")
    line = f"{tmp_path}/g.dgl --turns {tmp_path}/t.csv"
    assert run(f"convert {CASES}/osm/bollard.osm {line}")[::2] == (0, "")
    assert len(dgl.load(tmp_path / "g.dgl").turns()) == 3
    assert "own 3 turns gave way" in run(f"convert {tmp_path}/g.dgl {line}")[2]


def test_a_profile_of_ones_own():
    data = osm_xml({7: ([1, 2], "railway=rail gauge=1435"), 8: ([2, 3], "highway=road")})

    def train(tags):
        return (36, None) if tags.get("railway") == "rail" else None

    graph = from_bytes(data, profile=train, cost="time", tags=["gauge", "voltage"])
    edge = graph.edge(1)
    assert ends(graph) == [(1, 2)] and edge.cost == pytest.approx(edge.attrs["length"] / 10)
    assert (edge.attrs["gauge"], edge.attrs.get("voltage")) == ("1435", None)
    with pytest.warns(dgl.LossWarning, match="1 that need mode="):
        assert dgl.shortest_path(case("uturn", profile=lambda tags: 30), 1, 3).nodes == [1, 2, 3]
    assert (
        len(dgl.shortest_path(case("uturn", profile=lambda tags: 30, mode="car"), 1, 3).nodes) == 7
    )
    with pytest.raises(ValueError, match=r"^invalid literal"):
        from_bytes(data, profile=lambda tags: int("mine"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"profile": lambda tags: -1}, "way 1: the profile gave -1"),
        ({"profile": lambda tags: True}, "gave True"),
        ({"profile": lambda tags: "50"}, "gave '50'"),
        ({"profile": "horse"}, "or a function"),
        ({"mode": "foot"}, "goes with a function"),
        ({"tags": "length"}, "cannot be kept"),
        ({"tags": [1]}, "a tag's key"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(dgl.InputError, match=message):
        case("bollard", **options)


def test_version_1_says_what_it_cannot_hold():
    with pytest.warns(dgl.LossWarning, match="need version 2"):
        assert case("bollard", version=1).edge_count == 4


def test_simplifying():
    graph = case("via_way", simplify=True)
    assert graph.node_ids.tolist() == [1, 2, 3, 4]
    assert len(dgl.shortest_path(graph, 1, 4).coordinates) == 6
    assert arcs(case("destination", simplify=True)).count(">") == 8


def test_convert_says_what_it_skipped(tmp_path):
    ways = {7: ([1, 2], "highway=road surface=dirt maxspeed:conditional=30@wet")}
    ways |= {way: ([2, way], "highway=footway") for way in (8, 9)} | {6: ([1, 6], "building=yes")}
    (tmp_path / "map.osm").write_bytes(osm_xml(ways))
    status, out, _ = run(
        f"convert {tmp_path}/map.osm {tmp_path}/g.dgl --tags surface,lit --simplify"
    )
    assert status == 0 and [line for line in out.splitlines() if "skipped" in line] == [
        "skipped: ways closed to this traveller, of the kind footway: 2",
        "skipped: conditional tags of ways: 1",
    ]
    assert dgl.open(tmp_path / "g.dgl").edge(1).attrs["surface"] == "dirt"


def test_lengths_times_names_and_the_border():
    ways = {9: ([1, 2, 999, -3, 4], "highway=primary name=Quay maxspeed=30mph oneway=yes")}
    with pytest.warns(dgl.LossWarning, match="1 ways lead beyond"):
        graph = from_bytes(osm_xml(ways), cost="time")
    assert [edge[1:3] for edge in graph.edges()] == [(1, 2), (-3, 4)]
    length = GEOD.inv(25.001, 60, 25.002, 60)[2]
    expected = {"length": length, "time": length / 13.4112, "osmid": 9, "name": "Quay"}
    assert dict(graph.edge(1).attrs) == pytest.approx({**expected, "highway": "primary"})
    assert graph.edge(1).cost == graph.edge(1).attrs["time"]
    with pytest.raises(dgl.FormatError, match="not a sound OpenStreetMap"):
        from_bytes(osm_xml(ways)[:-20])


@pytest.mark.filterwarnings("ignore::dgl.LossWarning")
def test_the_helsinki_extract(tmp_path):
    path = shared("helsinki/helsinki.osm.pbf")
    for name, copies in (("once.osm.gz", 1), ("twice.osm", 2)):
        with osmium.SimpleWriter(tmp_path / name) as writer:
            for _ in range(copies):
                osmium.apply(path, writer)
    for profile, other in (("foot", "once.osm.gz"), ("car", "twice.osm")):
        assert run(f"convert {path} {tmp_path}/g.dgl --profile {profile}")[0] == 0
        graph, again = dgl.open(tmp_path / "g.dgl"), dgl.load(tmp_path / other, profile=profile)
        assert (dump(again), again.turns()) == (dump(graph), graph.turns())
    # The sample was made from the same extract, on a sphere, by others.
    sample = {edge[1:3]: edge.cost for edge in helsinki().edges()}
    ours = {edge[1:3]: edge.cost for edge in graph.edges()}
    assert len(ours.keys() & sample.keys()) > 0.8 * len(sample) > 0.75 * len(ours)
    assert all(ours[k] == pytest.approx(sample[k], 0.005, 0.01) for k in ours.keys() & sample)
