"""A route's segments and a path's steps as records, compiled because there is one for each edge.

The arrays may be a damaged file: every index is checked before it is used.
"""

from libc.stdint cimport uint32_t

from dgl._records cimport new_record, set_field, untrack
from dgl.flat._arrays cimport address, prefetch
from dgl.flat._reader cimport Reader, out_of_range
from dgl.flat._values cimport Values, open_values, value_at

from dgl.records import Edge

cdef object EDGE = Edge
cdef tuple FORWARD = (0, 1), BACKWARD = (1, 0)


def route_segments(
    type segment_type not None,
    Reader reader not None,
    splits,
    positions,
    rows,
    list edge_costs,
    list node_costs,
    bint floats,
):
    """`rows` are the turn graph's. A list of costs is None for the graph's own, or for none."""
    cdef size_t count = len(rows), m = reader.edge_count, copy_count = len(splits.arc), i, row, slot
    cdef const uint32_t* nodes = <const uint32_t*>address(positions, count + 1, 4)
    cdef const uint32_t* route_rows = <const uint32_t*>address(rows, count, 4)
    cdef const uint32_t* copy_arc = <const uint32_t*>address(splits.arc, copy_count, 4)
    cdef Values turn_costs
    cdef bint backward
    cdef list segments = []
    assert issubclass(segment_type, tuple)
    assert edge_costs is None or <size_t>len(edge_costs) == count
    assert node_costs is None or <size_t>len(node_costs) >= count
    open_values(&turn_costs, splits.cost)
    for i in range(count if reader.row_slot != NULL else 0):  # so that the reads below overlap
        if route_rows[i] < m:
            slot = reader.row_slot[route_rows[i]]
            prefetch(reader.out_node + slot)
            reader.prefetch_edge(slot)
    target_id = reader.node_id(nodes[0])
    for i in range(count):
        row, entry_cost = route_rows[i], 0 if node_costs is None else node_costs[i]
        if row < m:
            slot = reader.slot_from(row, nodes[i])
            backward = reader.out_node[slot] != nodes[i + 1]
        else:
            if row - m >= copy_count:
                out_of_range()
            slot, backward = reader.slot_of(copy_arc[row - m] >> 1), copy_arc[row - m] & 1
            entry_cost = entry_cost + value_at(&turn_costs, row - m)
        source_id, target_id = target_id, reader.node_id(nodes[i + 1])
        edge = reader.record(slot, source_id, target_id)
        cost = (<tuple>edge)[3] if edge_costs is None else edge_costs[i]
        if floats and type(cost) is not float:
            cost = float(cost)
        segment = new_record(segment_type, 5)
        set_field(segment, 0, edge)
        set_field(segment, 1, entry_cost)
        set_field(segment, 2, cost)
        set_field(segment, 3, None)
        set_field(segment, 4, BACKWARD if backward else FORWARD)
        untrack(segment)
        segments.append(segment)
    return segments


def steps_of(type step_type not None, segments, distance):
    """`distance` is the zero to count up from."""
    cdef list steps = []
    assert issubclass(step_type, tuple)
    for segment in segments:
        if not isinstance(segment, tuple) or len(<tuple>segment) != 5:
            raise TypeError("a path's segment has five fields")
        edge, entry_cost, cost = (<tuple>segment)[0], (<tuple>segment)[1], (<tuple>segment)[2]
        ends = (<tuple>segment)[3]
        if ends is not None:
            source, target = ends
        elif type(edge) is EDGE:
            source, target = (<tuple>edge)[1], (<tuple>edge)[2]
        else:
            source, target = edge.source, edge.target
        if type(entry_cost) is not int or entry_cost:
            distance, cost = distance + entry_cost + cost, entry_cost + cost
        else:
            distance = distance + cost
        step = new_record(step_type, 5)
        set_field(step, 0, source)
        set_field(step, 1, target)
        set_field(step, 2, edge)
        set_field(step, 3, cost)
        set_field(step, 4, distance)
        steps.append(step)
    return steps
