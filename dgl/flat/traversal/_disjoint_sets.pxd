"""Disjoint sets as a forest of parent links, with path halving (Tarjan and van Leeuwen, 1984)."""

from libc.stdint cimport uint32_t


cdef inline uint32_t find_representative(uint32_t* parent, uint32_t node) noexcept nogil:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
