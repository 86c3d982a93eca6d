"""GML, GEXF, Pajek, node-link JSON, TNTP, and GraphML as other programs write it."""

import io
import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import network

from support import CASES, arcs, from_bytes, to_networkx, trees, warned


def written(peer, format):
    if format == "nodelink":
        return json.dumps(nx.node_link_data(peer, edges="links")).encode()
    stream = io.BytesIO()
    {"gml": nx.write_gml, "gexf": nx.write_gexf, "pajek": nx.write_pajek}[format](peer, stream)
    return stream.getvalue()


@pytest.mark.parametrize("format", ["gml", "gexf", "pajek", "nodelink"])
@given(
    trees(st.integers(0, 99)),
    st.sampled_from([nx.MultiDiGraph, nx.MultiGraph, nx.DiGraph, nx.Graph]),
)
def test_what_networkx_writes_routes_as_in_networkx(format, tree, kind):
    peer = kind(to_networkx(tree))
    graph = from_bytes(written(peer, format))
    assert (graph.node_count, graph.edge_count) == (len(peer), peer.size())
    for source in peer:
        assert dict(dgl.Search(graph, source)) == nx.single_source_dijkstra_path_length(
            peer, source
        )


GML = b"""Creator "Mark" graph [ directed 1
node [ id 4 label "a" graphics [ x 1.5 ] ] node [ id 5 label "a" ]
edge [ source 4 target 5 weight 2 ] edge [ source 4 target 5 weight 3 ] ]"""
GEXF = b"""<gexf xmlns="http://gexf.net/1.3"><graph><attributes class="edge">
<attribute id="0" title="kind" type="string"><default>road</default></attribute></attributes>
<nodes><node id="a" label="A"/><node id="b"/></nodes><edges><edge id="7" source="b" target="a"/>
<edge id="8" source="b" target="a" type="directed" weight="2.5"/></edges></graph></gexf>"""
PAJEK = b"""% by hand\n*Vertices 4\n1 "it's" 0.1 0.2 0.5\n*Edges\n1 2 3
*Arcs\n2 3\n3 2 4 c Red\n*Arcslist\n4 1 2\n"""
D3 = (
    b'{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0, "weight": 4}]}'
)
TNTP = (CASES / "tiny.tntp").read_bytes()


def test_what_networkx_alone_would_refuse_or_misread():
    graph = from_bytes(GML)
    assert arcs(graph) == "4>5:2 4>5:3" and graph.node(4).attrs == {"label": "a", "graphics.x": 1.5}
    graph = from_bytes(GEXF)
    assert arcs(graph) == "b-a:1 b>a:2.5" and graph.edge(7).attrs["kind"] == "road"
    graph = from_bytes(PAJEK)
    assert arcs(graph) == "1-2:3 2>3:1 3>2:4 4>1:1 4>2:1" and graph.node(1).attrs["label"] == "it's"
    assert arcs(from_bytes(b"*Vertices 2\n*Matrix\n0 0.5\n2 0\n")) == "1>2:0.5 2>1:2"
    with pytest.warns(dgl.LossWarning, match="does not say whether it is directed"):
        assert arcs(from_bytes(D3)) == "1-0:4"
    assert arcs(from_bytes(D3, directed=True)) == "1>0:4"
    with pytest.warns(dgl.LossWarning, match='cost="value"'):
        from_bytes(GML.replace(b"weight", b"value"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (GML[:-9], "not a sound GML"),
        (GML.replace(b"target 5", b"target 6"), "undefined target 6"),
        (b'<!DOCTYPE g [<!ENTITY a "b">]>' + GEXF, "entity"),
        (GEXF[:-9], "not a sound GEXF"),
        (PAJEK.replace(b"2 3\n3", b"2 9\n3"), "line 7: the vertices are 1 to 4"),
        (PAJEK.replace(b"1 2 3", b"1 2 far"), "line 5: expected two vertices"),
        (b"*Vertices 2000000000\n", "line 1"),
        (D3.replace(b'"target"', b'"goal"'), "link 0 lacks"),
        (TNTP.replace(b"900\t8", b"900\tx"), "line 8, column 'length'"),
        (
            b"<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 5\n<END OF METADATA>\nOrigin 1\n",
            "table of trips",
        ),
    ],
)
def test_mistakes_are_named(data, message):
    with pytest.raises(dgl.FormatError, match=message):
        from_bytes(data)


@pytest.mark.parametrize(
    "data", [GML, GEXF, PAJEK, D3, TNTP], ids=["gml", "gexf", "pajek", "json", "tntp"]
)
@given(st.floats(0, 1), st.binary(max_size=4), st.integers(0, 6))
def test_a_garbled_file_loads_or_gives_our_error(data, where, inserted, removed):
    start = int(where * len(data))
    with warned():
        try:
            graph = from_bytes(data[:start] + inserted + data[start + removed :])
        except dgl.GraphError:
            return
    graph.verify()


def test_numbers_as_igraph_writes_them_in_gml():
    for spelt, cost in ((b"1e-05", 1e-5), (b"2E3", 2000), (b"Inf", float("inf"))):
        assert from_bytes(GML.replace(b"weight 2", b"weight " + spelt)).edge(1).cost == cost


def test_attributes_that_contradict_the_declared_directions():
    peer = nx.Graph(
        [
            (1, 2, {"oneway": True, "from": 2, "to": 1}),
            (2, 3, {"oneway": False, "from": 2, "to": 3}),
        ]
    )
    assert arcs(dgl.from_networkx(peer, cost=False)) == "2-3:1 2>1:1"
    for peer in (
        nx.Graph([(1, 2, {"oneway": True})]),
        nx.DiGraph([(1, 2, {"oneway": False})]),
        nx.DiGraph([(1, 2, {"cost": 1, "reverse_cost": 2})]),
    ):
        with pytest.warns(dgl.LossWarning, match="says otherwise"):
            dgl.from_networkx(peer)


def test_no_route_passes_through_a_zone():
    graph = from_bytes(TNTP, nodes=io.BytesIO(b"Node\tX\tY\t;\n1\t0\t5\t;\n2\t1\t6\t;\n3\t2\t7;\n"))
    for each in (graph, dgl.build_index(graph)):
        assert dgl.pair_distances(each, [2, 2, 1], [3, 1, 3]).tolist() == [8, 1, 1]
    assert graph.node(3).attrs == {"X": 2, "Y": 7} and graph.edge(1).attrs["capacity"] == 900
    assert dgl.shortest_distance(from_bytes(TNTP.replace(b"NODE> 2", b"NODE> 1")), 2, 3) == 2


def test_an_older_header_of_tntp():
    text = b"<NUMBER OF LINKS> 2\n<END OF METADATA>\n"
    text += b"~ Init node \tTerm node \tCapacity \tLength (ft) \tFree Flow Time ;\n"
    text += b"1 2 900 6 0.5;\n"
    with pytest.warns(dgl.LossWarning, match="promises 2 links, and 1 follow"):
        assert arcs(from_bytes(text, cost="free_flow_time")) == "1>2:0.5"


def test_graphml_from_early_osmnx_neo4j_and_yed():
    graph = dgl.load(CASES / "oldox.graphml")
    assert dgl.shortest_distance(graph, network.snap(graph, 20.005, 50), 2) == pytest.approx(358.75)
    graph = dgl.load(CASES / "apoc.graphml")
    assert arcs(graph) == "n0>n1:2.5" and graph.node("n0").attrs["labels"] == ":Town"
    assert graph.edge(1).attrs["label"] == "ROAD"
    with pytest.warns(dgl.LossWarning, match="drawing"):
        assert dgl.load(CASES / "yed.graphml").node("n0").attrs == {"label": "Mill"}
