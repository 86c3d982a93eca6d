"""A graph as two plain containers, slow and obviously right, to hold the real ones against."""

import copy
import math

from dgl import Status


class Model:
    def __init__(self, version):
        self.version = version
        self.nodes = {}  # id: attrs
        self.edges = []  # [id, source, target, cost, directed, attrs], in the order of adding

    def copy(self):
        return copy.deepcopy(self)

    def add_edge(self, edge_id, source, target, cost, directed, attrs):
        for node in (source, target):
            self.nodes.setdefault(node, {})
        self.edges.append([edge_id, source, target, cost, directed, {}])
        update(self.edges[-1][5], attrs)

    def remove_edge(self, edge):
        self.edges = [other for other in self.edges if other is not edge]

    def remove_node(self, node):
        del self.nodes[node]
        self.edges = [edge for edge in self.edges if node not in edge[1:3]]

    def by_id(self):
        return sorted(self.edges, key=lambda edge: edge[0])

    def status(self, node):
        head = any(edge[1] == node for edge in self.edges)
        tail = any(edge[2] == node for edge in self.edges)
        return Status(head + 2 * tail or 4)

    def arcs(self):
        for edge_id, source, target, cost, directed, attrs in self.by_id():
            yield [edge_id, source, target, cost, directed, attrs]
            if not directed and source != target:
                yield [edge_id, target, source, cost, directed, attrs]

    def distances(self, source):
        """Bellman and Ford."""
        found = dict.fromkeys(sorted(self.nodes), math.inf) | {source: 0}
        arcs = list(self.arcs())
        for _ in self.nodes:
            for _, start, end, cost, _, _ in arcs:
                found[end] = min(found[end], found[start] + cost)
        return found

    def check(self, graph):
        nodes, edges, arcs = sorted(self.nodes), self.by_id(), list(self.arcs())
        statuses = [self.status(node) for node in nodes]
        assert graph.version == self.version
        assert (graph.node_count, graph.edge_count) == (len(nodes), len(edges))
        counts = [sum(flag in status for status in statuses) for flag in Status]
        assert [graph.head_count, graph.tail_count, graph.alone_count] == counts
        expected = [[n, status, self.nodes[n]] for n, status in zip(nodes, statuses, strict=True)]
        assert plain(graph.nodes()) == expected
        assert plain(reversed(graph.nodes())) == expected[::-1]
        assert plain(graph.edges()) == edges
        assert plain(reversed(graph.edges())) == edges[::-1]
        assert plain(graph.edges(by="cost")) == sorted(edges, key=lambda edge: edge[3])
        for name in set(graph.edge_prioritizers) - {"cost"}:
            assert plain(graph.edges(by=name)) == sorted(edges, key=by_attribute(name))
        for name in graph.node_prioritizers:
            assert plain(graph.nodes(by=name)) == sorted(expected, key=by_attribute(name))
        for node in nodes:
            assert node in graph
            assert plain(graph.out_edges(node)) == [arc for arc in arcs if arc[1] == node]
            between = [arc for arc in arcs if arc[1:3] == [node, nodes[0]]]
            assert plain(graph.edges_between(node, nodes[0])) == between
            if self.version > 1:
                assert plain(graph.in_edges(node)) == [arc for arc in arcs if arc[2] == node]
                assert graph.degree(node) == sum(edge[1:3].count(node) for edge in edges)
        if self.version > 1:
            assert plain(graph.edge(edge[0]) for edge in edges) == edges

    def check_totals(self, graph):
        """Apart from `check`, because on a TREE these may flatten it."""
        assert graph.node_ids.tolist() == sorted(self.nodes)
        assert graph.edge_ids.tolist() == [edge[0] for edge in self.by_id()]
        assert graph.total_cost == math.fsum(edge[3] for edge in self.edges)


def update(attrs, changes):
    for name, value in changes.items():
        attrs.pop(name, None)
        if value is not None:
            attrs[name] = value


def plain(records):
    return [[*record[:-1], dict(record.attrs)] for record in records]


def by_attribute(name):
    return lambda item: (0, item[-1][name]) if name in item[-1] else (1, 0)
