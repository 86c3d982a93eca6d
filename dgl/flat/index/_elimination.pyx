"""Eliminating the nodes of an undirected graph: those of low degree, and then all in a given order.

To eliminate a node is to remove it, and to join all its neighbours with each other. The *fill* is
the edges so added, and a node's parent in the *elimination tree* is the first of its neighbours to
go after it (Liu, "The role of elimination trees in sparse factorization", 1990).

A graph here is `neighbors[first[v]:first[v + 1]]`. Its arrays are private, and so are trusted.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl.flat._poll cimport poll
from dgl.flat.index._layout cimport NODE_WORDS, NONE, Node


def without_nodes(
    const uint32_t[::1] first, const uint32_t[::1] neighbors, const uint8_t[::1] goes
):
    """The graph of the other nodes, numbered afresh, without loops or parallel edges.

    Where `goes` is 1, the node is eliminated, and must have at most two neighbours, of which none
    goes. Where it is 2, the node is only removed.
    """
    cdef size_t n = goes.shape[0], node, i, kept_count = 0, filled = 0
    cdef uint32_t other, start, end
    cdef uint32_t[::1] number = np.empty(n, np.uint32)
    assert <size_t>first.shape[0] == n + 1
    for node in range(n):
        number[node] = <uint32_t>kept_count
        kept_count += not goes[node]
    cdef uint32_t[::1] new_first = np.zeros(kept_count + 1, np.uint32)
    cdef uint32_t[::1] new_neighbors = np.empty(neighbors.shape[0], np.uint32)
    cdef uint32_t[::1] last_seen_from = np.full(n, NONE, np.uint32)
    with nogil:
        for node in range(n):
            if goes[node]:
                continue
            last_seen_from[node] = <uint32_t>node
            for i in range(first[node], first[node + 1]):
                other = neighbors[i]
                if goes[other] == 1:  # look through it, to its other neighbour
                    start, end = first[other], first[other + 1]
                    other = neighbors[start] if neighbors[start] != node else neighbors[end - 1]
                if not goes[other] and last_seen_from[other] != node:
                    last_seen_from[other] = <uint32_t>node
                    new_neighbors[filled] = number[other]
                    filled += 1
            new_first[number[node] + 1] = <uint32_t>filled
    return new_first.base, new_neighbors.base[:filled]


def independent_low_nodes(const uint32_t[::1] first, const uint32_t[::1] neighbors):
    """Flags for nodes with at most two neighbours, no two of them adjacent. Leaves go first."""
    cdef size_t n = first.shape[0] - 1, node, i
    cdef uint8_t[::1] goes = np.zeros(n, np.uint8)
    cdef uint32_t most
    cdef bint is_free
    with nogil:
        for most in range(1, 3):
            for node in range(n):
                if first[node + 1] - first[node] <= most:
                    is_free = True
                    for i in range(first[node], first[node + 1]):
                        is_free &= not goes[neighbors[i]]
                    goes[node] = is_free
    return goes.base


def elimination_tree(const uint32_t[::1] first, const uint32_t[::1] lower):
    """Each node's parent, or NONE. Nodes go in order of number, and list their lower neighbours."""
    cdef size_t n = first.shape[0] - 1, i
    cdef uint32_t[::1] parent = np.full(n, NONE, np.uint32)
    cdef uint32_t[::1] highest_known = np.full(n, NONE, np.uint32)  # ancestor, to shorten the walks
    cdef uint32_t node, below, above
    with nogil:
        for node in range(<uint32_t>n):
            for i in range(first[node], first[node + 1]):
                below = lower[i]
                while below != node:
                    above, highest_known[below] = highest_known[below], node
                    if above == NONE:
                        parent[below] = above = node
                    below = above
    return parent.base


def postorder(const uint32_t[::1] parent):
    """New numbers, by which each subtree is a range that ends in its root, and each one's size.

    A node's largest child comes just before it. So a path to the root is a few runs of consecutive
    numbers. A tree that is numbered so already keeps its numbers.
    """
    cdef size_t n = parent.shape[0], node
    cdef uint32_t[::1] size = np.ones(n, np.uint32), number = np.empty(n, np.uint32)
    cdef uint32_t[::1] largest = np.full(n, NONE, np.uint32)
    cdef uint32_t[::1] free_end = np.empty(n, np.uint32)  # of the range that is left for children
    cdef uint32_t above, roots_end = <uint32_t>n
    with nogil:
        for node in range(n):
            above = parent[node]
            if above != NONE:
                size[above] += size[node]
                if largest[above] == NONE or size[node] >= size[largest[above]]:
                    largest[above] = <uint32_t>node
        for node in reversed(range(n)):
            above = parent[node]
            if above == NONE:
                number[node] = roots_end - 1
                roots_end -= size[node]
            elif largest[above] == node:
                number[node] = number[above] - 1
            else:
                number[node] = free_end[above] - 1
                free_end[above] -= size[node]
            free_end[node] = number[node] - (0 if largest[node] == NONE else size[largest[node]])
    return number.base, size.base


def filled_arcs(
    const uint32_t[::1] first, const uint32_t[::1] lower, const uint32_t[::1] parent, size_t most
):
    """Each node's higher neighbours once it is eliminated, ascending, as (first, heads).

    It is None if they would be more than `most` in all. A node is such a neighbour of all that lie
    on the tree's paths up to it from its own lower neighbours.
    """
    cdef size_t n = parent.shape[0], i, total = 0
    cdef uint32_t[::1] ends = np.zeros(n + 1, np.uint32), heads = None
    cdef uint32_t[::1] last_head = np.empty(n, np.uint32)
    cdef uint32_t node, below, start
    cdef int64_t steps = 0
    cdef bint is_counting
    assert most < NONE
    for is_counting in (True, False):
        with nogil:
            for node in range(<uint32_t>n):
                last_head[node] = node
                for i in range(first[node], first[node + 1]):
                    below = lower[i]
                    while last_head[below] != node:
                        last_head[below] = node
                        if not is_counting:
                            heads[ends[below + 1]] = node
                        ends[below + 1] += 1
                        total += is_counting
                        steps += 1
                        below = parent[below]
                if total > most:
                    break
                poll(&steps, 1)
        if total > most:
            return None
        if is_counting:  # turn the counts into starts, which the second pass moves to the ends
            heads, start = np.empty(total, np.uint32), 0
            for i in range(1, n + 1):
                start, ends[i] = start + ends[i], start
    return ends.base, heads.base


def node_records(
    const uint32_t[::1] first, const uint32_t[::1] parent, const uint32_t[::1] position
):
    """The nodes in postorder, and one more that ends the last one's arcs. None has a label yet."""
    cdef size_t n = parent.shape[0], node
    cdef uint32_t[:, ::1] words = np.empty((n + 1, NODE_WORDS), np.uint32)
    cdef Node* nodes = <Node*>&words[0, 0]
    cdef uint32_t above
    nodes[n] = Node(first[n], 0, NONE, NONE, NONE, NONE)
    for node in reversed(range(n)):
        above = parent[node]
        nodes[node] = Node(
            first[node],
            0 if above == NONE else nodes[above].depth + 1,
            above,
            nodes[above].run_end if above == node + 1 else <uint32_t>node,
            NONE,
            position[node],
        )
    return words.base
