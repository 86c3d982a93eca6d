"""Ruin and recreate for the Steiner tree problem, around the shortest-path heuristic.

The first tree costs at most twice the optimum. Further rounds only buy a cheaper one with time:
none proves that it is the cheapest. A round has four steps.

1. Ruin: remove the tree's paths around a random node, which leaves several components.
2. Recreate: from one component, join the nearest other, again and again, under noisy costs.
3. Take the minimum spanning tree of the nodes so joined, less the branches without a terminal.
4. Accept that tree unless it costs more than the temperature allows.

Takahashi and Matsuyama, "An approximate solution for the Steiner problem in graphs", 1980.
Schrimpf, Schneider, Stamm-Wilbrandt and Dueck, "Record breaking optimization results using the ruin
and recreate principle", 2000.
"""

cimport cython

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free

from dgl.routing.dijkstra._queue cimport QueueEntry, Vector, as_float, as_key, heap_pop, heap_push
from dgl.flat._poll cimport poll
from dgl.network._random cimport hashed_fraction, random_below, random_bits, random_fraction

# A tree is an array of branches: the root first, and each other node after its parent.
cdef struct Branch:
    int32_t node
    int32_t parent  # its index in that array; -1 for the root
    uint32_t arc  # from the parent

_BRANCH = np.dtype([("node", "i4"), ("parent", "i4"), ("arc", "u4")])


@cython.final
cdef class SteinerSearch:
    """A local search, which has a first tree as soon as it is made.

    The graph is in compressed sparse rows, with both directions of each edge, and an arc here is
    an index into `heads` and `costs`. It must connect all of its two or more terminals.
    """

    cdef const uint32_t[::1] first_arc, heads
    cdef const double[::1] costs
    cdef const uint8_t[::1] is_terminal
    cdef int root

    # The accepted tree, this round's candidate, and the cheapest so far.
    cdef Branch[::1] tree, candidate, best_tree
    cdef int tree_size, candidate_size, best_size
    cdef double tree_cost, best_cost

    # The ruin, by index in `tree`.
    cdef int32_t[::1] degree
    cdef int32_t[::1] key_nodes_between  # this node and the centre of the ruin
    cdef uint8_t[::1] is_cut  # whether the edge to the parent is removed

    # The components that are still to be joined, each a linked list of nodes.
    cdef int32_t[::1] component  # by node, or -1
    cdef int32_t[::1] next_in_component  # by node, or -1
    cdef int32_t[::1] first_in_component  # by component
    cdef int component_count

    # The queue of Dijkstra's algorithm and of Prim's. Between searches all labels are infinite.
    cdef Vector heap
    cdef double[::1] label  # by node: its key in the heap
    cdef int32_t[::1] labeled_nodes
    cdef int labeled_count

    # Recreating, by node.
    cdef int32_t[::1] predecessor
    cdef uint8_t[::1] is_joined

    # The spanning tree, by node, and its pruning, by index in `candidate`.
    cdef int32_t[::1] parent_index
    cdef uint32_t[::1] parent_arc
    cdef uint8_t[::1] is_pruned
    cdef int32_t[::1] index_after_pruning

    cdef uint64_t random_state
    cdef readonly int64_t work  # about the number of arcs scanned: a clock that every run shares
    cdef int64_t unpolled_work

    def __cinit__(self, first_arc, heads, costs, is_terminal, uint64_t seed):
        node_count = len(is_terminal)
        terminals = np.flatnonzero(is_terminal).tolist()
        assert len(terminals) >= 2
        assert len(first_arc) == node_count + 1
        assert first_arc[node_count] == len(heads) == len(costs)
        assert heads.max() < node_count
        self.first_arc, self.heads, self.costs = first_arc, heads, costs
        self.is_terminal = is_terminal
        self.root = terminals[0]
        self.random_state = seed
        self.best_cost = INFINITY

        self.tree, self.candidate, self.best_tree = np.empty((3, node_count), _BRANCH)
        self.degree, self.key_nodes_between = np.empty((2, node_count), np.int32)
        self.is_cut, self.is_joined, self.is_pruned = np.zeros((3, node_count), np.uint8)
        self.component = np.full(node_count, -1, np.int32)
        self.next_in_component, self.first_in_component = np.empty((2, node_count), np.int32)
        self.label = np.full(node_count, INFINITY)
        self.labeled_nodes, self.predecessor = np.empty((2, node_count), np.int32)
        self.parent_index, self.index_after_pruning = np.empty((2, node_count), np.int32)
        self.parent_arc = np.zeros(node_count, np.uint32)

        for terminal in terminals:
            self.new_component(terminal)
        self.recreate(0, 0)
        self.span_joined_nodes()
        self.accept_candidate(self.prune_candidate())

    def __dealloc__(self):
        free(self.heap.items)

    def best_arcs(self):
        """The arcs of the cheapest tree so far."""
        return np.asarray(self.best_tree[1:self.best_size])["arc"].copy()

    def improve(self, int rounds, int64_t work_limit, double temperature):
        """Run this many rounds, or until they have done `work_limit` more work.

        A tree that costs more is accepted within a random share, up to `temperature`, of the cost.
        """
        cdef int64_t last_work = self.work + work_limit
        cdef double cost, noise
        cdef int start
        with nogil:
            while rounds and self.work < last_work:
                rounds -= 1
                self.ruin()
                noise = 0.5 * random_fraction(&self.random_state)
                start = random_below(&self.random_state, self.component_count)
                self.recreate(start, noise)
                self.span_joined_nodes()
                cost = self.prune_candidate()
                if cost <= self.tree_cost * (1 + temperature * random_fraction(&self.random_state)):
                    self.accept_candidate(cost)

    cdef void accept_candidate(self, double cost) noexcept nogil:
        cdef int i
        self.tree_size, self.tree_cost = self.candidate_size, cost
        for i in range(self.tree_size):
            self.tree[i] = self.candidate[i]
        if cost < self.best_cost:
            self.best_size, self.best_cost = self.tree_size, cost
            for i in range(self.tree_size):
                self.best_tree[i] = self.tree[i]

    # Ruin

    cdef void ruin(self) noexcept nogil:
        """Cut the tree around a random node, and make components of what is left."""
        cdef int center = random_below(&self.random_state, self.tree_size)
        cdef int radius = random_below(&self.random_state, 3) // 2  # 1 in a third of the rounds
        self.cut_around(center, radius)
        self.collect_components()
        self.work += 4 * self.tree_size
        if random_bits(&self.random_state) & 1:
            self.insert_node_near(self.tree[center].node)

    cdef void cut_around(self, int center, int radius) noexcept nogil:
        """Set `is_cut` for the edges that `center` reaches past at most `radius` key nodes.

        With K a key node and o any other, radius 0 cuts the edges that are drawn as "=":

            K --- o --- K === o === center === K --- K
        """
        cdef Branch* tree = &self.tree[0]
        cdef int32_t* between = &self.key_nodes_between[0]
        cdef int i, parent, size = self.tree_size, unknown = size
        for i in range(size):
            self.degree[i] = i > 0  # the edge to the parent
            self.is_cut[i] = False
            between[i] = unknown
            if i:
                self.degree[tree[i].parent] += 1
        between[center] = 0
        i = center
        while i:  # up from the centre to the root
            parent = tree[i].parent
            between[parent] = between[i] + (i != center and self.is_key_node(i))
            self.is_cut[i] = between[parent] <= radius
            i = parent
        for i in range(1, size):  # and down from that path to all other nodes
            parent = tree[i].parent
            if between[i] == unknown:
                between[i] = between[parent] + (parent != center and self.is_key_node(parent))
                self.is_cut[i] = between[i] <= radius

    cdef inline bint is_key_node(self, int index) noexcept nogil:
        """Whether the tree has a junction or a terminal at this index."""
        return self.degree[index] > 2 or self.is_terminal[self.tree[index].node]

    cdef void collect_components(self) noexcept nogil:
        """Group the nodes by the uncut edges. A node without any is dropped, unless a terminal."""
        cdef int i, node, parent_node
        for i in range(self.tree_size):
            node = self.tree[i].node
            if i and not self.is_cut[i]:
                parent_node = self.tree[self.tree[i].parent].node
                if self.component[parent_node] < 0:
                    self.new_component(parent_node)
                self.add_to_component(node, self.component[parent_node])
            elif self.is_terminal[node]:
                self.new_component(node)

    cdef inline void new_component(self, int node) noexcept nogil:
        self.component[node] = self.component_count
        self.next_in_component[node] = -1
        self.first_in_component[self.component_count] = node
        self.component_count += 1

    cdef inline void add_to_component(self, int node, int component) noexcept nogil:
        cdef int first = self.first_in_component[component]
        self.component[node] = component
        self.next_in_component[node] = self.next_in_component[first]
        self.next_in_component[first] = node

    cdef void insert_node_near(self, int node) noexcept nogil:
        """Make a component of a node one or two random steps away, to try it as a junction.

        Each step follows the cheaper of two random arcs.
        """
        cdef uint32_t arc, other_arc, arc_count
        cdef int steps = 1 + random_below(&self.random_state, 2)
        for _ in range(steps):
            arc_count = self.first_arc[node + 1] - self.first_arc[node]
            arc = self.first_arc[node] + random_below(&self.random_state, arc_count)
            other_arc = self.first_arc[node] + random_below(&self.random_state, arc_count)
            node = self.heads[arc if self.costs[arc] <= self.costs[other_arc] else other_arc]
        if self.component[node] < 0:
            self.new_component(node)

    # Recreate

    cdef int recreate(self, int start_component, double noise) except -1 nogil:
        """Join all components by shortest paths, and set `is_joined` for the nodes of both.

        It is one run of Dijkstra's algorithm, in which each joined node becomes a new source. An
        arc's cost is raised by a share of up to `noise`, the same for all arcs into a node.
        """
        cdef int components_left = self.component_count
        cdef uint64_t salt = random_bits(&self.random_state)
        cdef uint32_t arc
        cdef int node, head
        cdef double distance, label
        cdef QueueEntry entry
        node = self.first_in_component[start_component]
        self.predecessor[node] = -1
        self.push(node, 0)
        while components_left and self.heap.size:
            entry = heap_pop(&self.heap)
            node, distance = entry.node, as_float(entry.key)
            if distance > self.label[node]:
                continue
            if self.component[node] >= 0:
                self.join_component_and_path(node)
                components_left -= 1
                continue
            self.count_work(node)
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                head = self.heads[arc]
                if distance + self.costs[arc] < self.label[head]:  # noise can only add to it
                    label = distance + self.costs[arc] * (1 + noise * hashed_fraction(salt, head))
                    if label < self.label[head]:
                        self.predecessor[head] = node
                        self.push(head, label)
        self.component_count = 0
        self.clear_queue()
        return 0

    cdef int join_component_and_path(self, int reached) except -1 nogil:
        """Join the component of a node that the search has reached, and the path that led to it."""
        cdef int on_path = self.predecessor[reached]
        cdef int node = self.first_in_component[self.component[reached]]
        while node >= 0:
            self.join(node)
            node = self.next_in_component[node]
        while on_path >= 0 and not self.is_joined[on_path]:
            node = on_path
            on_path = self.predecessor[node]
            self.join(node)
        return 0

    cdef inline int join(self, int node) except -1 nogil:
        self.is_joined[node] = True
        self.component[node] = -1
        self.predecessor[node] = -1
        return self.push(node, 0)

    # Span and prune

    cdef int span_joined_nodes(self) except -1 nogil:
        """Make `candidate` the joined nodes' minimum spanning tree (Prim). Clear `is_joined`."""
        cdef uint64_t salt = random_bits(&self.random_state)
        cdef int node, head, size = 0
        cdef uint32_t arc
        cdef double tie_break, label
        self.parent_index[self.root] = -1
        self.push(self.root, 0)
        while self.heap.size:
            node = heap_pop(&self.heap).node
            if not self.is_joined[node]:
                continue
            self.is_joined[node] = False
            self.candidate[size] = Branch(node, self.parent_index[node], self.parent_arc[node])
            self.count_work(node)
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                head = self.heads[arc]
                if self.is_joined[head] and self.costs[arc] <= self.label[head]:
                    # Of arcs that cost the same, take one with more terminal ends, else any.
                    tie_break = (
                        hashed_fraction(salt, arc)
                        + 2 - self.is_terminal[node] - self.is_terminal[head]
                    )
                    label = self.costs[arc] * (1 + 1e-12 * tie_break)
                    if label < self.label[head]:
                        self.parent_index[head], self.parent_arc[head] = size, arc
                        self.push(head, label)
            size += 1
        self.candidate_size = size
        self.clear_queue()
        return 0

    cdef double prune_candidate(self) noexcept nogil:
        """Drop the subtrees of `candidate` that hold no terminal. Return the cost of the rest."""
        cdef Branch* candidate = &self.candidate[0]
        cdef int i, kept = 0
        cdef double cost = 0
        for i in range(self.candidate_size):
            self.is_pruned[i] = not self.is_terminal[candidate[i].node]
        for i in range(self.candidate_size - 1, 0, -1):
            self.is_pruned[candidate[i].parent] &= self.is_pruned[i]
        for i in range(self.candidate_size):
            if self.is_pruned[i]:
                continue
            self.index_after_pruning[i] = kept
            candidate[kept] = candidate[i]
            if i:
                candidate[kept].parent = self.index_after_pruning[candidate[kept].parent]
                cost += self.costs[candidate[kept].arc]
            kept += 1
        self.candidate_size = kept
        return cost

    # The queue

    cdef inline int push(self, int node, double label) except -1 nogil:
        if self.label[node] == INFINITY:
            self.labeled_nodes[self.labeled_count] = node
            self.labeled_count += 1
        self.label[node] = label
        return heap_push(&self.heap, QueueEntry(as_key(label), node))

    cdef void clear_queue(self) noexcept nogil:
        cdef int i
        for i in range(self.labeled_count):
            self.label[self.labeled_nodes[i]] = INFINITY
        self.labeled_count = 0
        self.heap.size = 0

    cdef inline int count_work(self, int node) except -1 nogil:
        """Count the scan of a node's arcs, and 8 more for the heap. Answer Ctrl-C now and then."""
        cdef int64_t work = 8 + self.first_arc[node + 1] - self.first_arc[node]
        self.work += work
        return poll(&self.unpolled_work, work)
