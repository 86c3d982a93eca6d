"""A cheap tree that joins the terminals, by tearing and mending.

A tree is mended by the shortest-path heuristic (Takahashi and Matsuyama): from one part, join the
nearest other, again and again. Then it becomes the minimum spanning tree of its nodes, less the
branches that lead to no terminal. Each round tears out the paths around one node, perhaps makes a
neighbour a part of its own, and mends under costs that are shaken a little. A tree that is not much
dearer is kept, less so as time goes on.

The arrays are private: sparse rows with both directions of each edge, and all terminals connected.
"""

cimport cython

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free

from dgl.routing.dijkstra._queue cimport QueueEntry, Vector, append, as_float, as_key, heap_pop, heap_push
from dgl.flat._poll cimport poll
from dgl.network._random cimport below, draw, uniform

cdef struct Branch:  # a tree is a list of these, each after its parent
    int32_t node
    int32_t parent  # its place in the list, or -1
    uint32_t arc  # from the parent

_BRANCH = np.dtype([("node", "i4"), ("parent", "i4"), ("arc", "u4")])


@cython.final
cdef class Steiner:
    cdef const uint32_t[::1] first, heads
    cdef const double[::1] costs
    cdef const uint8_t[::1] is_terminal
    cdef Branch[::1] tree, trial, best_tree
    cdef int size, trial_size, best_size, root
    cdef double cost, best
    cdef double[::1] label
    cdef int32_t[::1] came_from, part, degree, next_in_part, place
    cdef uint32_t[::1] came_by
    cdef uint8_t[::1] is_member, is_torn
    cdef Vector heap, touched, parts
    cdef uint64_t seed
    cdef readonly int64_t work
    cdef int64_t unpolled

    def __cinit__(self, first, heads, costs, is_terminal, uint64_t seed):
        n = len(is_terminal)
        self.first, self.heads, self.costs, self.is_terminal = first, heads, costs, is_terminal
        self.tree, self.trial, self.best_tree = np.empty((3, n), _BRANCH)
        self.came_from, self.part, self.degree, self.next_in_part, self.place = np.full(
            (5, n), -1, np.int32
        )
        self.is_member, self.is_torn = np.zeros((2, n), np.uint8)
        self.label, self.came_by = np.full(n, INFINITY), np.empty(n, np.uint32)
        self.root, self.seed, self.best = np.argmax(is_terminal), seed, INFINITY
        for node in np.flatnonzero(is_terminal).tolist():
            self.found_part(node)
        self.mend(0, 0)
        self.keep(self.span())

    def __dealloc__(self):
        free(self.heap.items)
        free(self.touched.items)
        free(self.parts.items)

    def result(self):
        """The arcs of the best tree."""
        return np.asarray(self.best_tree[1:self.best_size])["arc"].copy()

    def improve(self, int rounds, int64_t work, double heat):
        """Stop after these rounds, or this much work. `heat` is the share that a tree may add."""
        cdef double cost
        work += self.work
        with nogil:
            while rounds and self.work < work:
                rounds -= 1
                self.tear()
                self.mend(below(&self.seed, self.parts.size), 0.5 * uniform(&self.seed))
                cost = self.span()
                if cost <= self.cost * (1 + heat * uniform(&self.seed)):
                    self.keep(cost)

    cdef void keep(self, double cost) noexcept nogil:
        cdef int i
        self.size, self.cost = self.trial_size, cost
        for i in range(self.size):
            self.tree[i] = self.trial[i]
        if cost < self.best:
            self.best, self.best_size = cost, self.size
            for i in range(self.size):
                self.best_tree[i] = self.tree[i]

    cdef int found_part(self, int node) except -1 nogil:
        self.part[node], self.next_in_part[node] = self.parts.size, -1
        return append(&self.parts, QueueEntry(0, node))

    cdef int tear(self) except -1 nogil:
        """Cut the tree around a node, and make parts of what is left that leads to terminals."""
        cdef int i, node, up, head, size = self.size
        cdef Branch* tree = &self.tree[0]
        cdef int center = below(&self.seed, size), depth = below(&self.seed, 3)
        for i in range(size):  # `degree`, `is_torn` and `place` are by place in the list here
            self.degree[i], self.is_torn[i], self.place[i] = i > 0, False, size
            if i:
                self.degree[tree[i].parent] += 1
        self.place[center] = 0  # how many junctions and terminals lie on the way from the centre
        i = center
        while i:
            self.place[tree[i].parent] = self.place[i] + (i != center and self.is_key(i))
            self.is_torn[i], i = self.place[tree[i].parent] <= depth // 2, tree[i].parent
        for i in range(1, size):
            up = tree[i].parent
            if self.place[i] == size:
                self.place[i] = self.place[up] + (up != center and self.is_key(up))
                self.is_torn[i] = self.place[i] <= depth // 2
        for i in range(size):
            node = tree[i].node
            if i and not self.is_torn[i] and self.part[tree[tree[i].parent].node] < 0:
                self.found_part(tree[tree[i].parent].node)
            if i and not self.is_torn[i]:
                self.part[node] = self.part[tree[tree[i].parent].node]
                head = self.parts.items[self.part[node]].node
                self.next_in_part[node], self.next_in_part[head] = self.next_in_part[head], node
            elif self.is_terminal[node]:
                self.found_part(node)
        self.work += 4 * size
        return self.add_stranger(tree[center].node) if draw(&self.seed) & 1 else 0

    cdef inline bint is_key(self, int i) noexcept nogil:
        return self.degree[i] > 2 or self.is_terminal[self.tree[i].node]

    cdef int add_stranger(self, int node) except -1 nogil:
        """Make a part of a node nearby. The cheaper of two edges is followed."""
        cdef uint32_t a, b, count
        for _ in range(1 + below(&self.seed, 2)):
            count = self.first[node + 1] - self.first[node]
            a = self.first[node] + below(&self.seed, count)
            b = self.first[node] + below(&self.seed, count)
            node = self.heads[a if self.costs[a] <= self.costs[b] else b]
        return self.found_part(node) if self.part[node] < 0 else 0

    cdef inline int offer(self, int node, double label, int before, uint32_t arc) except -1 nogil:
        if self.label[node] == INFINITY:
            append(&self.touched, QueueEntry(0, node))
        self.label[node], self.came_from[node], self.came_by[node] = label, before, arc
        return heap_push(&self.heap, QueueEntry(as_key(label), node))

    cdef inline int count_work(self, int node) except -1 nogil:
        cdef int64_t more = 8 + self.first[node + 1] - self.first[node]
        self.work += more
        return poll(&self.unpolled, more)

    cdef void forget(self) noexcept nogil:
        cdef size_t i
        for i in range(self.touched.size):
            self.label[self.touched.items[i].node] = INFINITY
        self.touched.size = self.heap.size = 0

    cdef int admit(self, int node) except -1 nogil:
        self.is_member[node], self.part[node] = True, -1
        return self.offer(node, 0, -1, 0)

    cdef int mend(self, int start, double shake) except -1 nogil:
        """Join all the parts, and mark the nodes as members."""
        cdef size_t left = self.parts.size
        cdef uint64_t salt = draw(&self.seed), bits
        cdef uint32_t arc
        cdef int node, other
        cdef double label
        cdef QueueEntry entry
        self.offer(self.parts.items[start].node, 0, -1, 0)
        while left and self.heap.size:
            entry = heap_pop(&self.heap)
            node = entry.node
            if as_float(entry.key) > self.label[node]:
                continue
            if self.part[node] >= 0:
                other, node = self.came_from[node], self.parts.items[self.part[node]].node
                left -= 1
                while node >= 0:
                    self.admit(node)
                    node = self.next_in_part[node]
                while other >= 0 and not self.is_member[other]:
                    node, other = other, self.came_from[other]
                    self.admit(node)
                continue
            self.count_work(node)
            for arc in range(self.first[node], self.first[node + 1]):
                other = self.heads[arc]
                if as_float(entry.key) + self.costs[arc] < self.label[other]:
                    bits = salt + other
                    label = as_float(entry.key) + self.costs[arc] * (1 + shake * uniform(&bits))
                    if label < self.label[other]:
                        self.offer(other, label, node, arc)
        self.parts.size = 0
        self.forget()
        return 0

    cdef double span(self) except -1 nogil:
        """Make `trial` the members' minimum spanning tree (Prim), pruned. Return its cost."""
        cdef Branch* trial = &self.trial[0]
        cdef uint64_t salt = draw(&self.seed), bits
        cdef int node, other, count = 0, i
        cdef uint32_t arc
        cdef double cost = 0, label
        self.offer(self.root, 0, -1, 0)
        while self.heap.size:
            node = heap_pop(&self.heap).node
            if not self.is_member[node]:
                continue
            self.is_member[node], self.is_torn[count] = False, not self.is_terminal[node]
            trial[count] = Branch(node, self.came_from[node], self.came_by[node])
            self.count_work(node)
            for arc in range(self.first[node], self.first[node + 1]):
                other = self.heads[arc]
                if self.is_member[other] and self.costs[arc] <= self.label[other]:
                    bits = salt + arc  # ties fall at random, and rather to terminals
                    label = uniform(&bits) + 2 - self.is_terminal[node] - self.is_terminal[other]
                    label = self.costs[arc] * (1 + 1e-12 * label)
                    if label < self.label[other]:
                        self.offer(other, label, count, arc)
            count += 1
        self.trial_size = 0
        self.forget()
        for i in range(count - 1, 0, -1):
            self.is_torn[trial[i].parent] &= self.is_torn[i]
        for i in range(count):
            if not self.is_torn[i]:
                self.place[i], trial[self.trial_size] = self.trial_size, trial[i]
                if i:
                    trial[self.trial_size].parent = self.place[trial[self.trial_size].parent]
                    cost += self.costs[trial[self.trial_size].arc]
                self.trial_size += 1
        return cost
