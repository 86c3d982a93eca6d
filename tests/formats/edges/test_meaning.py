"""What a table's columns and comments mean. Each guess is warned of, and nothing else is."""

import csv
import io
import re
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import network

from support import CASES, arcs, from_bytes, to_bytes, warned

TABLES = CASES / "tables"


def check(read, expected, warning):
    with warned() as said:
        graph = read()
    assert arcs(graph) == expected
    assert len(said) == bool(warning) and (not warning or re.search(warning, said[0])), said
    return graph


def load(text, **options):
    return from_bytes(text.replace("/", "\n").encode(), **options)


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("hash_names.csv", {}, "#1 Pump>Tank:1 #2 Pump>Town:1 Tank>#2 Pump:1", ""),
        ("ways.csv", {"cost": "length_m"}, "1>2:400 2>1:400 3>2:200", ""),
        ("ways.csv", {"cost": "cost_s"}, "1>2:30 2>1:30 3>2:15", ""),
        ("ways.csv", {"cost": "length_m", "back_cost": False}, "1>2:400 2>3:200", ""),
        ("osm2po.csv", {}, "1>2:0.01", 'line 2.*"closed".*back_cost="reverse_cost"'),
        ("osm2po.csv", {"cost": "km"}, "1>2:0.5", "closed"),
        ("osm2po.csv", {"back_cost": "reverse_cost"}, "1>2:0.01 2>1:1e+06", "stay open"),
        ("gephi.csv", {}, "a-b:2 b>c:3", ""),
        ("gephi.csv", {"directed": True}, "a>b:2 b>c:3", ""),
        ("snap_un.txt", {}, "1-2:1 2-3:1", ""),
        ("pgow.csv", {}, "1-2:5 2>3:7", ""),
        ("pgow.csv", {"version": 2}, "1>2:5 2>1:5 2>3:7", ""),
        ("matrix.csv", {}, "0-1:4 0-3:9 1-2:2 2-3:1", ""),
        ("counts.txt", {}, "1>2:1 2>3:1 3>4:1 4>3:1", "line 1 .* numbers of nodes.*header=True"),
        ("counts.txt", {"header": True}, "1>2:1 2>3:1 3>4:1", ""),
        ("counts.txt", {"header": False}, "1>2:1 2>3:1 3>4:1 4>3:1", ""),
        ("nhd.csv", {}, "1>2:2.5 2>3:4", ""),
        ("nhd.csv", {"cost": False}, "1>2:1 2>3:1", ""),
        ("rivers.csv", {}, "11>12:2.5 12>-12:4 21>-21:3", ""),
        (
            "rivers.csv",
            {"source": "HYRIV_ID", "target": "NEXT_DOWN"},
            "11>12:2.5 12>-12:4 21>-21:3",
            "",
        ),
        (
            "rivers.csv",
            {"source": "HYRIV_ID", "target": "NEXT_DOWN", "downstream": False},
            "11>12:2.5 12>0:4 21>0:3",
            "",
        ),
        ("rivers_na.csv", {}, "11>12:2.5 12>-12:4 21>-21:3", ""),
        ("r_sci.csv", {}, "100000>100001:3 99999>100000:2", ""),
        ("aeq.csv", {}, "1-2:5 3>2:7", ""),
        ("neo.csv", {}, "a>b:2.5", ""),
    ],
)
def test_files_that_other_tools_wrote(name, options, expected, warning):
    check(lambda: dgl.load(TABLES / name, **options), expected, warning)


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("from,to,minutes/1,2,12/2,3,30", "1>2:12 2>3:30", ""),
        ("from,to,Length (m)/1,2,12", "1>2:12", ""),
        ("from,to,fare/1,2,12", "1>2:1", "'fare'.*cost=\"fare\".*cost=False"),
        ("from,to,minutes/1,2,12 min", "1>2:1", "'minutes'"),
        ("from,to,way_id,lanes/1,2,12,3", "1>2:1", ""),
        ("from,to,km,minutes/1,2,3,12", "1>2:3", "'km', though 'minutes'"),
        ("from,to,length,minutes/1,2,3,12", "1>2:3", ""),
        ("u,v,time_ab,time_ba/1,2,3,4", "1>2:3 2>1:4", ""),
        ("u,v,FT_Minutes,TF_Minutes/1,2,3,-1/2,3,-1,4", "1>2:3 3>2:4", ""),
        ("u,v,length,FT_Minutes,TF_Minutes/1,2,9,3,-1/2,3,8,4,4", "1>2:9 2>3:8 3>2:8", ""),
        ("u,v,cost,reverse_co/1,2,3,4", "1>2:3 2>1:4", ""),
        ("u,v,travel_tim,travel_t_1/1,2,3,4", "1>2:3", 'cut names.*back_cost="travel_t_1"'),
        ("u;v;length/1;2;1.250/2;3;980", "1>2:1.25 2>3:980", 'line 2.*decimal=","'),
        ("u;v;length/1;2;1.250,5/2;3;980", "1>2:1250.5 2>3:980", ""),
        ("u,v,cost,rcost/1,2,3,4", "1>2:3 2>1:4", ""),
        ("u,v,length,reverse_length/1,2,3,", "1>2:3", "no 'reverse_length'"),
        ("u,v,length,time,reverse_cost/1,2,90,3,3/2,3,80,4,-1", "1>2:90 2>1:90 2>3:80", ""),
        (
            "a_node,b_node,direction,time_ab,time_ba/1,2,1,3,/2,3,-1,,4/3,4,0,5,6",
            "1>2:3 3>2:4 3>4:5 4>3:6",
            "",
        ),
        ("u,v,cost,reverse_cost/1,2,3,9999999", "1>2:3", "closed"),
        ("u,v,cost,reverse_cost/1,2,900000,1000000", "1>2:900000 2>1:1e+06", ""),
        ("u,v,length,grade_ab,grade_ba/1,2,9,3,-3", "1>2:9", ""),
    ],
)
def test_costs(text, expected, warning):
    check(lambda: load(text), expected, warning)


def test_all_edges_one_way_or_two_way_beside_a_back_cost():
    text = "u,v,cost,reverse_cost/1,2,1,2/2,3,-1,4"
    check(lambda: load(text, directed=False), "1>2:1 2>1:2 2>3:4 3>2:4", "")
    check(lambda: load(text, directed=True), "1>2:1", "closed both ways")


def test_our_bare_list_with_delimiters_in_its_ids():
    graph = dgl.FlatGraph.from_arrays(["from", "to"], ["to", "a;b"], [3, 4])
    assert arcs(from_bytes(to_bytes(graph, "edgelist"), "edgelist")) == arcs(graph)


def test_each_direction_has_its_own_of_two_paired_columns():
    graph = load("u,v,cost,reverse_cost,time,reverse_time/1,2,3,4,10,25.5")
    assert [dgl.shortest_distance(graph, *ends, costs="time") for ends in ((1, 2), (2, 1))] == [
        10,
        25.5,
    ]


@pytest.mark.parametrize(
    ("column", "cells", "expected", "warning"),
    [
        ("oneway", "yes no -1", "1>2:1 3-4:1 6>5:1", ""),
        ("oneway", "True False ", "1>2:1 3-4:1 5-6:1", ""),
        ("oneway", "t f f", "1>2:1 3-4:1 5-6:1", ""),
        ("ONE_WAY", "1.0 0.0 1.0", "1>2:1 3-4:1 5>6:1", ""),
        ("oneway", "F B T", "1>2:1 3-4:1 6>5:1", ""),
        ("oneway", "T F F", "1>2:1 3-4:1 5-6:1", "'oneway', T and F.*direction_codes="),
        ("oneway", "FT  TF", "1>2:1 3-4:1 6>5:1", ""),
        ("oneway", "FT  N", "1>2:1 3-4:1", "closed both ways.*line 4"),
        ("oneway", "Y N N", "1>2:1 3-4:1 5-6:1", ""),
        ("oneway", "YES UNKNOWN REVERSED", "1>2:1 3-4:1 6>5:1", ""),
        ("oneway", "yes no maybe", "1>2:1 3-4:1 5>6:1", "line 4.*'maybe'"),
        ("oneway", "yes no reversible", "1>2:1 3-4:1 5>6:1", "'reversible'"),
        ("is_bidirectional", "1 0 0", "1-2:1 3>4:1 5>6:1", ""),
        ("FlowDir", "1 0 1", "1>2:1 3>4:1 5>6:1", ""),
        ("flow", "one-way two-way one-way", "1>2:1 3>4:1 5>6:1", 'directed="flow"'),
        ("two_way", "true false ", "1-2:1 3>4:1 5>6:1", ""),
        ("direction", "both forward backward", "1-2:1 3>4:1 6>5:1", ""),
        ("direction", "One-way Two-way Two-way", "1>2:1 3-4:1 5-6:1", ""),
        ("direction", "bothDirections inDirection inOppositeDirection", "1-2:1 3>4:1 6>5:1", ""),
        ("Dir", "0 1 1", "1-2:1 3>4:1 5>6:1", "0 was taken for two-way"),
        ("direction", "2 3 4", "1>2:1 3>4:1 5>6:1", "'direction'.*not used"),
        ("direction", "N S E", "1>2:1 3>4:1 5>6:1", ""),
        ("type", "road rail road", "1>2:1 3>4:1 5>6:1", ""),
        ("Type", "Mutual Directed Undirected", "1-2:1 3>4:1 5-6:1", ""),
    ],
)
def test_directions(column, cells, expected, warning):
    rows = (f"{2 * row + 1},{2 * row + 2},{cell}" for row, cell in enumerate(cells.split(" ")))
    check(lambda: load("/".join([f"u,v,{column}", *rows])), expected, warning)


def test_any_codes_can_be_explained():
    codes = {2: "both", 3: "backward", "4": "forward"}
    check(
        lambda: load("u,v,ajo/1,2,2/3,4,3/5,6,4", directed="ajo", direction_codes=codes),
        "1-2:1 4>3:1 5>6:1",
        "",
    )
    with pytest.raises(dgl.FormatError, match="line 2, column 'ajo': '2' is no direction"):
        load("u,v,ajo/1,2,2", directed="ajo")
    with pytest.raises(dgl.InputError, match="forward, backward, both"):
        load("u,v,oneway/1,2,2", direction_codes={2: "up"})


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("u,v,oneway,length/1,2,False,5/2,1,False,5/2,3,False,7", "1>2:5 2-3:7 2>1:5", ""),
        ("u,v,oneway,cost/1,2,False,5/2,1,False,9/2,3,True,7", "1>2:5 2>1:9 2>3:7", ""),
        ("u,v,oneway,length/1,2,no,5/2,1,no,9/2,3,no,7", "1>2:5 2-3:7 2>1:9", ""),
        ("u,v,oneway,length/1,2,no,5/2,1,no,9/2,3,no,7/3,4,no,1", "1-2:5 2-1:9 2-3:7 3-4:1", ""),
        ("u,v,oneway,junction/1,2,,roundabout/2,3,,", "1>2:1 2-3:1", ""),
        ("# Undirected graph/1 2/2 1/2 5", "1>2:1 2-5:1 2>1:1", ""),
        ("% sym posweighted/% 2 3 3/1 2 4 1/2 5 6 1", "1-2:4 2-5:6", ""),
        ("% asym unweighted/1 2/2 5", "1>2:1 2>5:1", ""),
        ("# directed: false/u,v/1,2", "1-2:1", ""),
        ("# undirected=false/u,v/1,2", "1>2:1", ""),
        (
            "# Directed graph (each unordered pair of nodes is saved once)/1 2/2 5",
            "1>2:1 2>5:1",
            "",
        ),
        ("# roads, two-way unless noted/u,v/1,2", "1>2:1", "two-way unless.*directed=False"),
        ("# made from an undirected graph/u,v/1,2", "1>2:1", "directed=False"),
        ("# two-way streets have two rows/u,v/1,2/2,1/2,3", "1>2:1 2>1:1 2>3:1", ""),
    ],
)
def test_a_way_back_is_neither_missed_nor_doubled(text, expected, warning):
    check(lambda: load(text), expected, warning)


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("7 1 2 0.5/8 2 3 0.25", "7>1:2 8>2:3", 'no header names the 4.*source="column 1"'),
        ("# id from to length/7 1 2 0.5/8 2 3 0.25", "1>2:0.5 2>3:0.25", ""),
        ("3 2/1 2 5/2 3 7", "1>2:5 2>3:7", ""),
        ("3/2/1 2 5/2 3 7", "1>2:5 2>3:7", ""),
        ("3 3 2/1 2 5/2 3 7", "1>2:5 2>3:7 3>3:2", "numbers of nodes and edges"),
        ("0,1,2/5,6,7/6,8,9/8,5,1", "0>1:2 5>6:7 6>8:9 8>5:1", "numbers the columns"),
        ("left right/1 2/2 3", "1>2:1 2>3:1 left>right:1", "may be a header"),
        ("1 2 1082040961/2 3 1082155839", "1>2:1.08204e+09 2>3:1.08216e+09", "Unix times"),
        ("#1 b 5/b #2 7", "b>#2:7", "line 1 was skipped as a comment"),
        ("1.000000000000000000e+00 2.000000000000000000e+00 5e-1", "1>2:0.5", ""),
        ("u,v/a,2.0/2,3.0", "2>3:1 a>2:1", ""),
        ("source,from_node,to_node/survey,1,2", "1>2:1", ""),
        (",0,1,2/0,10,20,5", "10>20:5", ""),
        ('"V1","V2","V3"/10,20,4/20,30,5', "10>20:4 20>30:5", ""),
        ('"","V1","V2"/"1",10,20', "10>20:1", ""),
        ('"from" "to" "weight"/"1" 10 20 1.5/"2" 20 30 2', "10>20:1.5 20>30:2", ""),
        ("~from,~to,weight:Double/a,b,2", "a>b:2", ""),
        ("reach,flows_to/a,b/b,/c,0", "a>b:1 b>b outlet:1 c>c outlet:1", ""),
        ("LINKNO,DSLINKNO/0,1/1,-1/2,-1", "0>1:1 1>-1:1 2>-2:1", ""),
        ("FROMCOMID,TOCOMID/0,5/0,6/5,0/6,0", "-7>5:1 -8>6:1 5>-5:1 6>-6:1", ""),
    ],
)
def test_ids_and_unnamed_columns(text, expected, warning):
    check(lambda: load(text), expected, warning)


@pytest.mark.parametrize("cell", ["1E+05", "1.23457e+11", "1.2e+03", "1e+17"])
def test_an_id_that_may_be_rounded_is_refused(cell):
    with pytest.raises(dgl.FormatError, match=r"line 2.*lost digits"):
        load(f"u,v/{cell},2")


def test_a_zero_that_joins_all_basins_is_asked_about():
    text = "a,b/1,2/2,0/3,0"
    check(lambda: load(text, source="a", target="b"), "1>2:1 2>0:1 3>0:1", 'downstream="b"')
    check(lambda: load(text, source="a", downstream="b"), "1>2:1 2>-2:1 3>-3:1", "")


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        (",a,b,c/a,0,4,0/b,0,0,2/c,1,0,0", "a>b:4 b>c:2 c>a:1", ""),
        ("from\\to;b;a/a;1,5;0/b;0;2", "a>b:1.5 b>a:2", ""),
        ("a,b,c/0,4,0/4,0,2/0,2,0", "a-b:4 b-c:2", ""),
        ('"a" "b" "c"/"a" 0 4 0/"b" 0 0 2/"c" 1 0 0', "a>b:4 b>c:2 c>a:1", ""),
        ('"","V1","V2"/"1",0,4/"2",3,0', "1>2:4 2>1:3", ""),
        (",0,1,2/0,0,4,0/1,4,0,2/2,0,2,0", "0-1:4 1-2:2", ""),
        (",a,b,c/a,0,0,inf/b,inf,0,2/c,1,inf,0", "a>b:0 b>c:2 c>a:1", "1 zeros"),
        (",a,b,c/a,0,1,0/b,1,0,2/c,,2,0", "a-b:1 b-c:2", ""),
        (",a,b/a,False,True/b,False,False", "a>b:1", ""),
        ("0,1,2,3/0,5,0,0/5,0,6,0/0,6,0,7/0,0,7,0", "0-1:5 1-2:6 2-3:7", ""),
        (",0,1,2/0,10,20,5/1,20,30,6/2,30,40,7", "10>20:5 20>30:6 30>40:7", 'format="matrix"'),
        (",a,b,c/a,-,4,0/b,4,-,2/c,0,2,-", "a-b:4 b-c:2", ""),
        (",a,b,c/a,0,,/b,4,0,/c,1,2,0", "b-a:4 c-a:1 c-b:2", "one side.*directed=True"),
        ("0 1 0 0/0 0 1 0/0 0 0 1/0 0 0 0", "0>1:1 1>2:1 2>3:1", "one side.*directed=False"),
        ("0 1 0/1 0 1/0 1 0", "0-1:1 1-2:1", 'source="column 1"'),
        ("1 1 0/1 1 1/0 1 1", "0>1:1 1>1:0 1>1:1", 'format="matrix"'),
        ("1 2 5/2 3 7/3 1 9", "1>2:5 2>3:7 3>1:9", ""),
    ],
)
def test_adjacency_matrices(text, expected, warning):
    check(lambda: load(text), expected, warning)


def test_a_matrix_by_name():
    with pytest.raises(dgl.FormatError, match=r"columns are 'a', 'b'; .*format=.matrix"):
        load(",a,b/a,0,far/b,1,0")
    with pytest.raises(dgl.FormatError, match='format="matrix"'):
        load("1,2,3,4/2,1,5,6/3,5,1,7/4,6,7,1")
    check(lambda: load("1 1/0 1", format="matrix"), "0>0:1 0>1:1 1>1:1", "")
    graph = check(lambda: load(",x,y,z/a,1,2,0/b,0,4,0", format="matrix"), "a>x:1 a>y:2 b>y:4", "")
    assert graph.node_count == 5


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=4))
def test_our_bare_list_is_never_taken_for_something_else(rows):
    graph = dgl.FlatGraph.from_arrays(*zip(*rows, strict=True))
    assert arcs(from_bytes(to_bytes(graph, "edgelist"), "edgelist")) == arcs(graph)


@pytest.mark.parametrize("nodes", [TABLES / "rev_nodes_gmns.csv", None])
def test_a_line_that_is_drawn_against_its_edge(nodes):
    graph = dgl.load(TABLES / "rev.csv", nodes=nodes)
    assert dgl.shortest_distance(graph, network.snap(graph, 10, 0), 3) == pytest.approx(20)


@pytest.mark.parametrize(("cell", "said"), [("", "is empty"), ("#REF!", "has '#REF!'")])
def test_a_spoilt_coordinate_is_named(cell, said):
    nodes = io.BytesIO(f"id,lon,lat\n1,20.5,50\n2,{cell},50\n3,21,50\n".encode())
    graph = check(
        lambda: load("u,v/1,2/1,3", nodes=nodes), "1>2:1 1>3:1", f"line 3, column 'lon' {said}"
    )
    assert network.snap(graph, 20.75, 50).edge_id == 2


def test_a_node_without_a_row_of_coordinates_is_named():
    check(lambda: load("u,v/1,2", nodes=io.BytesIO(b"id,x,y\n1,0,0\n")), "1>2:1", "such as 2")


def test_threads_do_not_share_a_limit_on_fields():
    limit, counts = csv.field_size_limit(), []
    long, short = "u,v,x/" + f"1,2,{'a' * 200_000}/" * 20, "u,v/" + "1,2/" * 500

    def work(text):
        counts.extend(load(text).edge_count for _ in range(15))

    threads = [threading.Thread(target=work, args=(text,)) for text in (long, short)]
    for thread in threads:
        thread.start()
    assert csv.field_size_limit() == limit
    for thread in threads:
        thread.join()
    assert sorted(counts) == [20] * 15 + [500] * 15 and csv.field_size_limit() == limit
