"""Random edits, flattening, saving, mapping and transactions, against the plain model."""

import math
import pickle
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import dgl

from model import Model, update
from support import from_bytes, to_bytes

NAMES = [
    [1, 2, 3, 4, 5, 6],
    [-7, 7, 2**32 + 7, 2**53, 2**53 + 1, -(2**63)],
    ["", "a", "b", "ä", "10", "a\0"],
]
NODE = st.integers(0, 5)
PICK = st.integers(0, 1000)
COST = st.integers(0, 9) | st.sampled_from([2**40, 0.5, 2.25, math.inf])
ATTRS = st.fixed_dictionaries(
    {},
    optional={
        "rank": st.none() | st.integers(-2, 2) | st.sampled_from([0.5, 12345678901]),
        "name": st.none() | st.sampled_from(["", "x", "é", "2"]),
        "open": st.none() | st.booleans(),
        "blob": st.none() | st.sampled_from([b"", b"\0", b"\xff\0"]),
    },
)


class Store(RuleBasedStateMachine):
    @initialize(version=st.integers(1, 3), names=st.sampled_from(NAMES))
    def start(self, version, names):
        self.names, self.tree, self.model = names, dgl.TreeGraph(version), Model(version)
        self.snapshots, self.store, self.transaction = [], None, None
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "graph.dgl"

    def teardown(self):
        if hasattr(self, "folder"):
            if self.transaction:
                self.end_transaction("commit")
            for graph, model in self.snapshots:
                model.check(graph)  # no later edit has reached it
            self.folder.cleanup()

    def edge(self, pick, graph=None):
        index = pick % len(self.model.edges)
        return list((graph or self.tree).edges())[index], self.model.by_id()[index]

    @rule(node=NODE, attrs=ATTRS)
    def add_node(self, node, attrs):
        self.tree.add_node(self.names[node], attrs)
        update(self.model.nodes.setdefault(self.names[node], {}), attrs)

    @rule(
        edges=st.lists(
            st.tuples(NODE, NODE, COST, ATTRS, st.none() | st.integers(-3, 9), st.booleans()),
            min_size=1,
            max_size=4,
        )
    )
    def add_edges(self, edges):
        for source, target, cost, attrs, wanted, directed in edges:
            ends, directed = (
                (self.names[source], self.names[target]),
                directed or self.tree.version < 3,
            )
            used = [edge[0] for edge in self.model.edges]
            if wanted in used and self.tree.version > 1:
                with pytest.raises(dgl.InputError, match="in use"):
                    self.tree.add_edge(*ends, cost, attrs, id=wanted, directed=directed)
                continue
            edge_id = self.tree.add_edge(*ends, cost, attrs, id=wanted, directed=directed)
            assert edge_id > max(used, default=0) if wanted is None else edge_id == wanted
            self.model.add_edge(edge_id, *ends, cost, directed, attrs)

    @precondition(lambda self: self.model.edges)
    @rule(pick=PICK)
    def remove_edge(self, pick):
        edge, twin = self.edge(pick)
        self.tree.remove_edge(edge if self.tree.version == 1 else edge.id)
        self.model.remove_edge(twin)
        assert edge.attrs == twin[5]

    @precondition(lambda self: self.model.edges)
    @rule(pick=PICK, cost=COST)
    def set_cost(self, pick, cost):
        edge, twin = self.edge(pick)
        self.tree.set_cost(edge, cost)
        self.model.remove_edge(twin)
        self.model.add_edge(*twin[:3], cost, *twin[4:])

    @precondition(lambda self: self.model.edges)
    @rule(pick=PICK, attrs=ATTRS)
    def set_edge_attrs(self, pick, attrs):
        edge, twin = self.edge(pick)
        edge.attrs.update(attrs)
        update(twin[5], attrs)

    @rule(node=NODE)
    def remove_node(self, node):
        if self.names[node] in self.model.nodes:
            self.tree.remove_node(self.names[node])
            self.model.remove_node(self.names[node])
        else:
            with pytest.raises(KeyError):
                self.tree.remove_node(self.names[node])

    @rule(name=st.sampled_from(["cost", "rank", "name", "open", "blob"]), on=st.integers(0, 3))
    def prioritize(self, name, on):
        self.tree.prioritize_edges(name, on > 0)
        self.tree.prioritize_nodes(name, on > 0)

    @rule(way=st.sampled_from(["flatten", "stream", "r", "c", "r+", "pickle"]), go_on=st.booleans())
    def freeze(self, way, go_on):
        if way == "flatten":
            flat = self.tree.flatten()
        elif way == "stream":
            flat = from_bytes(to_bytes(self.tree))
        elif way == "pickle":
            flat = pickle.loads(pickle.dumps(self.tree)).flatten()
        else:
            dgl.save(self.tree, self.path)
            flat = dgl.open(self.path, way)
        flat.verify()
        self.model.check(flat)
        self.model.check_totals(flat)
        self.model.check_totals(self.tree)
        assert to_bytes(flat) == to_bytes(self.tree)
        assert flat.edge_prioritizers == self.tree.edge_prioritizers
        self.snapshots.append((flat, self.model.copy()))
        if go_on and not self.transaction:
            self.tree = flat.unflatten()

    @precondition(lambda self: not self.transaction)
    @rule()
    def connect(self):
        """From now on, all edits are made in transactions."""
        dgl.save(self.tree, self.path.with_name("store.dgl"))
        self.store = dgl.connect(self.path.with_name("store.dgl"))
        self.begin_transaction()

    def begin_transaction(self):
        self.transaction, self.committed = self.store.transaction(), self.model.copy()
        self.tree = self.transaction.__enter__()

    def end_transaction(self, how):
        if how == "roll back":
            self.transaction.__exit__(KeyError, KeyError(), None)
            self.model = self.committed
        else:
            expected = to_bytes(self.tree)
            self.transaction.__exit__(None, None, None)
            assert to_bytes(dgl.load(self.path.with_name("store.dgl"))) == expected
        self.snapshots += [(each, self.model.copy()) for each in (self.tree, self.store.snapshot())]

    @precondition(lambda self: self.transaction)
    @rule(how=st.sampled_from(["commit", "commit", "roll back", "checkpoint", "reconnect"]))
    def next_transaction(self, how):
        self.end_transaction(how)
        if how == "checkpoint":
            self.store.checkpoint()
        elif how == "reconnect":
            self.store = dgl.connect(self.path.with_name("store.dgl"))
        self.begin_transaction()

    @precondition(lambda self: self.model.edges and not self.transaction)
    @rule(pick=PICK, name=st.none() | st.just("edited"))
    def edit_while_flat(self, pick, name):
        flat = self.tree.flatten()
        self.snapshots.append((self.tree, self.model.copy()))
        edge, twin = self.edge(pick, flat)
        edge.attrs["name"] = name
        update(twin[5], {"name": name})
        self.model.check(flat)
        self.tree = flat.unflatten()
        edge.attrs["name"] = "too late"

    @precondition(lambda self: self.model.nodes)
    @rule(pick=PICK)
    def search(self, pick):
        source = sorted(self.model.nodes)[pick % len(self.model.nodes)]
        expected = self.model.distances(source)
        assert {n: dgl.shortest_distance(self.tree, source, n) for n in expected} == expected
        assert dgl.distances(self.tree, source).tolist() == list(expected.values())

    @invariant()
    def agrees(self):
        self.model.check(self.tree)


Store.TestCase.settings = settings(stateful_step_count=30)
TestStore = Store.TestCase
