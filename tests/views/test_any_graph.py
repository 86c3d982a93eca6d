"""Each algorithm on every kind of graph, beside its answer on the store."""

import math
from itertools import count, islice
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl.objects import Edge, ListGraph, MatrixGraph, Node, ObjectGraph, PersistentGraph

from support import from_bytes, to_bytes, tree_of, trees


class Own:
    """A user's class over a store's edges. `name` turns each id into one of the user's."""

    def __init__(self, flat, name, form):
        self.ways = {name(node.id): [] for node in flat.nodes()}
        for edge in flat.edges():
            self.ways[name(edge.source)].append(form(edge, name(edge.target)))

    def nodes(self):
        return iter(self.ways)

    def out_edges(self, node):
        return iter(self.ways[node])


def as_record(edge, target):
    return SimpleNamespace(
        id=edge.id, target=target, cost=edge.cost, label={"twice": 2 * edge.cost}
    )


def as_objects(kind, name):
    def make(flat):
        nodes = {node.id: Node(name(node.id), data=print) for node in flat.nodes()}
        edges = [
            Edge(nodes[e.source], e.cost, nodes[e.target], {"twice": 2 * e.cost, "f": len}, id=e.id)
            for e in flat.edges()
        ]
        return kind(nodes.values(), edges)

    return make, name


def same(node):
    return node


def boxed(node):
    return (node, None)


KINDS = {
    "list": as_objects(ListGraph, same),
    "matrix": as_objects(MatrixGraph, same),
    "persistent": as_objects(PersistentGraph, same),
    "list of tuples": as_objects(ListGraph, boxed),
    "own": (lambda flat: Own(flat, same, as_record), same),
    "own tuples": (lambda flat: Own(flat, boxed, as_record), boxed),
}
each_kind = pytest.mark.parametrize("kind", KINDS)
small = trees(versions=[2], costs=st.integers(0, 9) | st.just(0), most_nodes=6)


def both(tree, kind):
    if kind == "matrix":
        for edge in list(tree.edges()):
            if edge.id != tree.edges_between(edge.source, edge.target).first().id:
                tree.remove_edge(edge.id)
    make, name = KINDS[kind]
    return tree.flatten(), make(tree.flatten()), name


def shape(graph, name=same):
    ends = [
        (e.id, e.cost, *(getattr(n, "id", n) for n in (e.source, e.target))) for e in graph.edges()
    ]
    nodes = {name(node.id) for node in graph.nodes()}
    return nodes, [(number, cost, name(a), name(b)) for number, cost, a, b in ends]


@each_kind
@given(small, st.data())
def test_searches(kind, tree, data):
    flat, other, name = both(tree, kind)
    ids = flat.node_ids.tolist()
    a, b, toll = (data.draw(st.sampled_from(ids)) for _ in range(3))
    plain = {"clip": lambda s: s.target == toll, "node_costs": {toll: 3}}
    mine = {"clip": lambda s: s.target == name(toll), "node_costs": {name(toll): 3}}
    doubled = {"costs": flat.to_arrays()[2] * 2}, {"costs": "twice" if flat.edge_count else []}
    for ours, theirs in (({}, {}), (plain, mine), doubled, (plain | doubled[0], mine | doubled[1])):
        row = dgl.distances(flat, a, **ours)
        assert (dgl.distances(other, name(a), **theirs) == row).all()
        everyone = list(map(name, ids))
        assert (dgl.distance_matrix(other, [name(a)], everyone, **theirs) == row).all()
        assert (dgl.pair_distances(other, [name(a)] * len(ids), everyone, **theirs) == row).all()
        reached = {name(node): cost for node, cost in dgl.Search(flat, a, **ours)}
        assert dict(dgl.Search(other, name(a), **theirs)) == reached
        cost = reached.get(name(b), math.inf)
        assert dgl.shortest_distance(other, name(a), name(b), **theirs) == cost
        path = dgl.shortest_path(other, name(a), name(b), **theirs)
        assert (path.cost if path else math.inf) == cost
        for step, edge_id in zip(path.steps(), path.edges, strict=True) if path else ():
            edge = flat.edge(edge_id)
            assert (step.source, step.target) == (name(edge.source), name(edge.target))
            assert step.edge.label["twice"] == 2 * edge.cost
    assert (
        dgl.distances(other, [name(a)], reverse=True) == dgl.distances(flat, a, reverse=True)
    ).all()


@each_kind
@given(small, st.data())
def test_whole_graph_algorithms(kind, tree, data):
    flat, other, name = both(tree, kind)
    some = data.draw(st.lists(st.sampled_from(flat.node_ids.tolist()), min_size=1))
    for call in (dgl.depth_spanning, dgl.breadth_spanning, dgl.minimum_spanning):
        found = call(other, name(some[0]))
        assert shape(found) == shape(call(flat, some[0]), name)
        expected = type(other) if isinstance(other, ObjectGraph) else None
        assert type(found) is (expected or (dgl.TreeGraph if name is same else ListGraph))
        if expected:
            assert all(item in other for item in (*found.nodes(), *found.edges()))
    assert shape(dgl.subgraph(other, map(name, some))) == shape(dgl.subgraph(flat, some), name)
    for strong in (False, True):
        assert (dgl.components(other, strong) == dgl.components(flat, strong)).all()
        parts = [shape(part, name) for part in dgl.component_graphs(flat, strong)]
        assert list(map(shape, dgl.component_graphs(other, strong))) == parts
    assert dgl.bridges(other) == dgl.bridges(flat)
    assert dgl.articulation_points(other) == list(map(name, dgl.articulation_points(flat)))
    ours, theirs = dgl.to_undirected(flat, max), dgl.to_undirected(other, max)
    assert (dgl.distances(theirs, name(some[0])) == dgl.distances(ours, some[0])).all()
    assert dgl.minimum_spanning(theirs).total_cost == dgl.minimum_spanning(ours).total_cost


@each_kind
def test_errors_name_the_callers_own_ids(kind):
    make, name = KINDS[kind]
    graph = make(tree_of("a>b:2 a>c:1 c>b:-4").flatten())
    for call in (dgl.shortest_path, dgl.shortest_distance, dgl.distances):
        with pytest.raises(dgl.CostError, match=r"edge 3 \(.*'c'.*'b'.*negative"):
            call(graph, name("a"), *[name("b")] * (call is not dgl.distances))
    graph = make(tree_of("a>b:2").flatten())
    for source in "az":
        with pytest.raises(dgl.NotFoundError, match="'z'"):
            dgl.shortest_path(graph, name(source), name("z"))
    with pytest.raises(dgl.NotFoundError, match="'twice'"):
        dgl.distances(graph, name("a"), costs="twise")
    with pytest.raises(dgl.InputError, match="only from a root"):
        dgl.minimum_spanning(graph)


@pytest.mark.parametrize("kind", ["list", "matrix", "persistent"])
def test_an_object_graph_knows_of_a_negative_cost_before_meeting_it(kind):
    with pytest.raises(dgl.CostError, match="edge 3"):
        dgl.shortest_distance(KINDS[kind][0](tree_of("a>b:2 a>c:5 c>b:-4").flatten()), "a", "b")


def test_to_undirected_adds_the_missing_edges():
    graph = MatrixGraph("abc", [("a", 5, "b", "x"), ("b", 7, "a", "y"), ("b", 1, "c", "z")])
    found = dgl.to_undirected(graph, combine=max)
    listed = [(e.source.id, e.cost, e.target.id, e.label) for e in found.edges()]
    assert listed == [
        ("a", 7, "b", "x"),
        ("b", 7, "a", "y"),
        ("b", 1, "c", "z"),
        ("c", 1, "b", "z"),
    ]
    assert [edge in graph for edge in found.edges()] == [False, True, True, False]


def test_a_search_sees_that_its_graph_changed():
    graph = ListGraph("ab", [("a", 1, "b")])
    search = dgl.Search(graph, "a")
    graph.remove_node("b")
    with pytest.raises(dgl.ChangedError):
        search.distance_to("a")


def test_an_endless_graph_is_read_lazily_and_each_node_once():
    asked = []

    class Line:
        def out_edges(self, node):
            asked.append(node)
            yield (node[0] + 1,), 2

    assert dgl.shortest_path(Line(), (0,), (3,)).edges == [None] * 3
    assert asked == [(0,), (1,), (2,)]
    assert list(islice(dgl.Search(Line(), (0,)), 2)) == [((0,), 0), ((1,), 2)]
    tree = dgl.depth_spanning(Line(), (0,), clip=lambda step: step.distance >= 6)
    assert tree.node_ids.tolist() == [(0,), (1,), (2,), (3,)]
    with pytest.raises(dgl.InputError, match=r"has no nodes\(\)"):
        dgl.components(Line())


def test_a_users_class_over_shared_nodes():
    nodes, costs = [Node(name, 1) for name in "abc"], count(1)

    class Chain:
        def nodes(self):
            return nodes

        def out_edges(self, node):
            return [Edge(node, next(costs), other) for other in nodes if node < other][:1]

    assert dgl.shortest_path(Chain(), nodes[0], nodes[2]).nodes == ["a", "b", "c"]
    assert dgl.flatten(Chain()).node_attrs["data"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("edge", [5, (1, 2, 3), ([], 1), (1, "x")])
def test_a_bad_edge_is_an_error(edge):
    graph = SimpleNamespace(out_edges=lambda node: [edge], nodes=lambda: [0])
    for call in (lambda: dgl.shortest_path(graph, 0, 1), lambda: dgl.components(graph)):
        with pytest.raises(dgl.InputError):
            call()


def test_data_and_labels_are_saved():
    a, b = Node(7, {"x": 0.5, "name": "Quay"}), Node(2**40)
    graph = PersistentGraph([a, b], [Edge(a, 3, b, np.arange(2), id=9), Edge(b, 1, a, id=4)])
    flat = from_bytes(to_bytes(graph))
    assert [dict(node.attrs) for node in flat.nodes()] == [a.data, {}]
    assert flat.edge(9).attrs == {"label": np.arange(2)} and flat.edge(4)[:4] == (4, 2**40, 7, 1)
    assert dgl.shortest_distance(dgl.build_index(graph), 7, 2**40) == 3


def test_the_error_for_others_says_how_to_map_them():
    graph = ListGraph([Node((1, 2), data=len)], [((1, 2), 1, (1, 2), {"f": len})])
    mappings = {"node_id": str, "node_attrs": lambda n: {"data": n.data.__name__}}
    mappings["edge_attrs"] = lambda edge: None
    for given_count, name in enumerate(mappings):
        with pytest.raises(dgl.InputError, match=rf"\(1, 2\).*dgl.flatten\(graph, {name}="):
            graph.flatten(**dict(islice(mappings.items(), given_count)))
    assert dgl.flatten(graph, **mappings).node_attrs["data"].tolist() == ["len"]


def test_edge_ids_that_a_store_cannot_have_become_a_column():
    edges = [SimpleNamespace(id="x", target=0), SimpleNamespace(id="x", target=0)]
    flat = dgl.flatten(SimpleNamespace(out_edges=lambda node: edges, nodes=lambda: [0]))
    assert flat.edge_attrs["id"].tolist() == ["x", "x"] and flat.total_cost == 2
