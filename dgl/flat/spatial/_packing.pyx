"""The loops that pack a graph's edges into an R-tree, in the order of a Hilbert curve.

Edges that run along the same line between the same nodes, such as a street's two directions, are
*twins*. Only the lowest of them enters the tree, and the others are chained to it. That halves the
tree, and no rounding can then make one direction seem nearer than the other.

Kamel and Faloutsos, "On packing R-trees", 1993.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from dgl.flat._arrays cimport address
from dgl.flat._poll cimport poll
from dgl.flat.spatial._shapes cimport (
    NO_TWIN,
    Entry,
    Line,
    Point,
    ShapeReader,
    Shapes,
    is_located,
    length_between,
    open_entry,
    open_stored,
    open_straight,
    out_of_range,
    point_at,
    unwrapped,
)

cdef enum:
    MOST_SEGMENTS = 16  # in one entry, so that no search must read all of a long line

cdef struct Edges:
    const Shapes* shapes
    const uint32_t* sources  # by row
    const uint32_t* targets


def twins_and_entries(ShapeReader reader not None, sources, targets):
    """By row, the arc of the next twin; and the entries, in the order of their rows.

    That arc is twice the twin's row, plus 1 if it runs against the lowest twin.
    """
    cdef size_t m = reader.shapes.edge_count, row, count = 0, start
    cdef Edges edges = Edges(
        &reader.shapes,
        <const uint32_t*>address(sources, m, 4),
        <const uint32_t*>address(targets, m, 4),
    )
    cdef Line line
    twins, entry_counts = np.full(m, NO_TWIN, np.uint32), np.zeros(m, np.uint32)
    cdef uint32_t* counts = <uint32_t*>address(entry_counts, m, 4)
    chain_twins(&edges, <uint32_t*>address(twins, m, 4), counts)
    packed = np.empty((entry_counts.sum(dtype=np.int64), 3), np.uint32)
    cdef Entry* entries = <Entry*>address(packed, packed.size, 4)
    for row in range(m):
        if counts[row] and not open_stored(edges.shapes, row, &line):
            entries[count] = Entry(<uint32_t>row, edges.sources[row], edges.targets[row])
            count += 1
            continue
        start = 0
        for _ in range(counts[row]):
            entries[count].row, entries[count].start = <uint32_t>row, <uint32_t>start
            start = min(start + MOST_SEGMENTS, line.count - 1)
            entries[count].end = <uint32_t>start
            count += 1
    return twins, packed


cdef int chain_twins(const Edges* edges, uint32_t* next_twin, uint32_t* entry_counts) except -1:
    """Find the twins by hashing, and count the entries of each edge that is the lowest twin."""
    cdef size_t m = edges.shapes.edge_count, row, cell, lowest
    cdef int bits = 4, direction
    while (<size_t>1 << bits) < 2 * m:
        bits += 1
    cdef size_t size = <size_t>1 << bits
    table_array, last_array = np.zeros(size, np.uint32), np.empty(m, np.uint32)
    cdef uint32_t* table = <uint32_t*>address(table_array, size, 4)  # of a lowest twin's row + 1
    cdef uint32_t* last_twin = <uint32_t*>address(last_array, m, 4)
    cdef Line line, other
    cdef int64_t unpolled = 0
    with nogil:
        for row in range(m):
            open_edge(edges, row, &line)
            poll(&unpolled, line.count)
            cell, direction = line_hash(&line) >> (64 - bits), -1
            while table[cell] and direction < 0:
                lowest = table[cell] - 1
                if has_same_ends(edges, row, lowest):
                    open_edge(edges, lowest, &other)
                    direction = direction_along(&line, &other)
                cell = (cell + 1) % size
            if direction >= 0:
                next_twin[last_twin[lowest]] = <uint32_t>(2 * row + direction)
                last_twin[lowest] = <uint32_t>row
            else:
                table[cell], last_twin[row] = <uint32_t>row + 1, <uint32_t>row
                entry_counts[row] = <uint32_t>((line.count - 2) // MOST_SEGMENTS + 1)
    return 0


cdef inline int open_edge(const Edges* edges, size_t row, Line* line) except -1 nogil:
    if open_stored(edges.shapes, row, line):
        line.source, line.target = edges.sources[row], edges.targets[row]
    else:
        open_straight(edges.shapes, edges.sources[row], edges.targets[row], line)
    return 0


cdef inline bint has_same_ends(const Edges* edges, size_t a, size_t b) noexcept nogil:
    if edges.sources[a] == edges.sources[b]:
        return edges.targets[a] == edges.targets[b]
    return edges.sources[a] == edges.targets[b] and edges.targets[a] == edges.sources[b]


cdef inline uint64_t mixed(uint64_t bits) noexcept nogil:
    bits *= <uint64_t>0x9E3779B97F4A7C15ULL
    return (bits ^ bits >> 32) * <uint64_t>0x9E3779B97F4A7C15ULL


cdef inline uint64_t bits_of(double number) noexcept nogil:
    cdef uint64_t bits = 0  # also for -0.0
    if number != 0:
        memcpy(&bits, &number, sizeof(bits))
    return bits


cdef inline uint64_t line_hash(const Line* line) noexcept nogil:
    """A sum, so that it is the same for the line reversed."""
    cdef uint64_t total = mixed(line.source) + mixed(line.target)
    cdef size_t index
    cdef Point point
    for index in range(line.count):
        point = point_at(line, index)
        total += mixed(mixed(bits_of(point.x)) + bits_of(point.y))
    return mixed(total)


cdef inline int direction_along(const Line* line, const Line* other) noexcept nogil:
    """0 if the two are the same, 1 if one is the other reversed, and else -1."""
    cdef bint is_same = line.source == other.source, is_reversed = line.source == other.target
    cdef size_t index
    cdef Point point
    if line.count != other.count:
        return -1
    for index in range(line.count):
        point = point_at(line, index)
        is_same = is_same and is_at(point, point_at(other, index))
        is_reversed = is_reversed and is_at(point, point_at(other, line.count - 1 - index))
    return 0 if is_same else 1 if is_reversed else -1


cdef inline bint is_at(Point a, Point b) noexcept nogil:
    return bits_of(a.x) == bits_of(b.x) and bits_of(a.y) == bits_of(b.y)


def measure_entries(ShapeReader reader not None, packed):
    """Each entry's box, as the least x and y and then the greatest, and each one's length.

    The box is empty, with a least x of inf, if no segment has coordinates at both its ends.
    """
    cdef const Shapes* shapes = &reader.shapes
    cdef size_t count = len(packed), i, index, start = 0, end = 0
    cdef const Entry* entries = <const Entry*>address(packed, 3 * count, 4)
    boxes, lengths = np.empty((count, 4)), np.empty(count)
    cdef Point* corners = <Point*>address(boxes, 4 * count, 8)
    cdef double* out = <double*>address(lengths, count, 8)
    cdef Line line
    cdef Point a, b, low, high
    cdef int64_t unpolled = 0
    with nogil:
        for i in range(count):
            open_entry(shapes, entries[i], &line, &start, &end)
            low, high = Point(INFINITY, INFINITY), Point(-INFINITY, -INFINITY)
            for index in range(start, end):
                a, b = point_at(&line, index), point_at(&line, index + 1)
                if is_located(a) and is_located(b):
                    b = unwrapped(b, a, shapes.lonlat)
                    low = Point(min(low.x, a.x, b.x), min(low.y, a.y, b.y))
                    high = Point(max(high.x, a.x, b.x), max(high.y, a.y, b.y))
            corners[2 * i], corners[2 * i + 1] = low, high
            out[i] = length_between(&line, start, end, shapes.lonlat)
            poll(&unpolled, end - start)
    return boxes, lengths


def hilbert_keys(cells):
    """For each pair of words, its rank along the Hilbert curve through a square of 2**32 a side."""
    cdef size_t count = len(cells), i
    cdef const uint32_t* pairs = <const uint32_t*>address(cells, 2 * count, 4)
    keys = np.empty(count, np.uint64)
    cdef uint64_t* out = <uint64_t*>address(keys, count, 8)
    cdef uint32_t x, y, right, up, swap, mirror
    cdef uint64_t key
    cdef int bit
    for i in range(count):
        x, y, key = pairs[2 * i], pairs[2 * i + 1], 0
        for bit in range(31, -1, -1):
            right, up = x >> bit & 1, y >> bit & 1
            key = key << 2 | ((3 * right) ^ up)
            # In the two lower quarters the curve is turned. Masks spare unpredictable branches.
            mirror, swap = 0U - (right & ~up), (x ^ y) & (up - 1)
            x, y = x ^ mirror ^ swap, y ^ mirror ^ swap
        out[i] = key
    return keys


def twin_states(twins, states):
    """By row: the flags of the edge, and of the twins that are chained after it."""
    cdef size_t m = len(twins), row, twin
    cdef const uint32_t* next_twin = <const uint32_t*>address(twins, m, 4)
    joint_states = states.copy()
    cdef uint8_t* flags = <uint8_t*>address(joint_states, m, 1)
    for row in reversed(range(m)):
        if next_twin[row] != NO_TWIN:
            twin = next_twin[row] >> 1
            if not row < twin < m:
                out_of_range()
            flags[row] |= flags[twin]
    return joint_states
