"""DGLib's edge records as columns, in one pass, at any alignment and in either byte order.

A record is words: the byte offsets of its two ends' node records, from version 2 on a status, then
its cost, its id, and its attribute bytes.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from dgl.flat._poll cimport poll

cdef enum:
    DIRECTED = 1  # in the status


cdef inline int64_t word_at(const uint8_t* data, size_t word_size, bint big_endian) noexcept nogil:
    cdef int32_t narrow
    cdef int64_t wide
    cdef uint64_t bits = 0
    cdef size_t i
    if big_endian:
        for i in range(word_size):
            bits = bits << 8 | data[i]
        return <int32_t><uint32_t>bits if word_size == 4 else <int64_t>bits
    if word_size == 4:
        memcpy(&narrow, data, 4)
        return narrow
    memcpy(&wide, data, 8)
    return wide


def read_edge_records(
    const uint8_t[::1] buffer,
    const int64_t[::1] run_starts,
    const int64_t[::1] run_counts,
    header,
    size_t node_record_size,
):
    """Read runs of records that lie side by side, each from a byte offset in `buffer`.

    Return the ends as indices of node records, the costs, the ids, which are one-way, the attribute
    bytes, and the index of the first edge with an end that is no node record, or None.
    """
    cdef size_t word = header.layout.word_size, data_size = header.edge_data_size
    cdef size_t count = np.sum(run_counts), node_count = header.node_count
    cdef bint big_endian = header.layout.byte_order == ">", has_status = header.version > 1
    cdef size_t cost_offset = (3 if has_status else 2) * word, data_offset = cost_offset + 2 * word
    cdef size_t size = data_offset + data_size, edge = 0, dangling = count, side
    assert word in (4, 8) and node_record_size and run_starts.shape[0] == run_counts.shape[0]
    cdef uint32_t[:, ::1] ends = np.empty((2, count), np.uint32)
    cdef int64_t[::1] costs = np.empty(count, np.int64), ids = np.empty(count, np.int64)
    cdef uint8_t[::1] one_way = np.zeros(count, np.uint8)
    cdef uint8_t[::1] data = np.empty(count * data_size, np.uint8)
    cdef double per_node = 1.0 / node_record_size  # a division for each end would double the time
    cdef const uint8_t* record
    cdef uint64_t offset, node
    cdef int64_t steps = 0, length = buffer.shape[0], _
    cdef Py_ssize_t run
    with nogil:
        for run in range(run_starts.shape[0]):
            assert 0 <= run_counts[run] and 0 <= run_starts[run]
            assert run_starts[run] + run_counts[run] * <int64_t>size <= length
            record = &buffer[0] + run_starts[run]
            for _ in range(run_counts[run]):
                poll(&steps, 1)
                for side in range(2):
                    offset = word_at(record + side * word, word, big_endian)
                    node = <int64_t>(<int64_t>(offset & 0xFFFFFFFFFFFFFULL) * per_node + 0.5)
                    if node >= node_count or node * node_record_size != offset:
                        dangling = min(dangling, edge)
                    ends[side, edge] = <uint32_t>node
                if has_status:
                    one_way[edge] = word_at(record + 2 * word, word, big_endian) & DIRECTED
                costs[edge] = word_at(record + cost_offset, word, big_endian)
                ids[edge] = word_at(record + cost_offset + word, word, big_endian)
                if data_size:
                    memcpy(&data[edge * data_size], record + data_offset, data_size)
                record += size
                edge += 1
    columns = *ends.base, costs.base, ids.base, one_way.base.view(bool), data.base
    return *columns, None if dangling == count else dangling
