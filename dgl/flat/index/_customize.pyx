"""Costs for the arcs and the labels of a hierarchy.

An arc costs the least of the edges that it stands for and of its *lower triangles*, the ways round
by one lower node. Nodes go in ascending order, so the two arcs of a triangle are final by then:

    x ---------> y        x to y costs at most: down the arc (m, x), and then up the arc (m, y)
     \\-> m ->--/

A label holds the upward distance to each of a node's ancestors, by depth. It is the least, over
the node's arcs, of the arc's cost and its upper end's label.

The plan is private, and so is trusted. Old costs may be a damaged file, and index nothing.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from dgl.flat._arrays cimport address, count_below
from dgl.flat._poll cimport poll
from dgl.flat.index._layout cimport (
    DOWN,
    IS_SHORTCUT,
    NO_ROUTE_32,
    NO_ROUTE_64,
    NODE_WORDS,
    NONE,
    UP,
    Node,
    relax_32,
    relax_32_totals,
    relax_64,
    relax_floats,
    relax_floats_totals,
)

from dgl.errors import damaged

ctypedef fused cost_t:
    uint32_t
    uint64_t
    double

cdef enum:
    # While every 32-bit cost is below this, no sum of two can be mistaken for NO_ROUTE_32.
    TOO_LONG_32 = 1 << 30

cdef struct Plan:
    size_t node_count
    size_t arc_count
    size_t label_size
    size_t depth_count
    const Node* nodes
    const uint32_t* arc_depth
    size_t labelled_count
    const uint32_t* labelled
    const uint32_t* arc_tail
    const uint32_t* arc_head
    const uint32_t* lower_first
    const uint32_t* lower_arc
    const uint32_t* way_first
    const uint32_t* way_end
    const uint32_t* way_row
    const uint32_t* way_slot
    const double* way_turn_cost  # NULL without turns

cdef struct EdgeCosts:  # by slot
    const void* values
    bint are_floats
    bint are_wide


cdef Plan read_plan(plan) except *:
    hierarchy = plan.hierarchy
    cdef size_t n = len(hierarchy.rank), arcs = len(hierarchy.arc_depth), ways = len(plan.way_row)
    return Plan(
        n,
        arcs,
        hierarchy.label_size,
        hierarchy.depth_count,
        <const Node*>address(hierarchy.nodes, (n + 1) * NODE_WORDS, 4),
        <const uint32_t*>address(hierarchy.arc_depth, arcs, 4),
        len(plan.labelled),
        <const uint32_t*>address(plan.labelled, len(plan.labelled), 4),
        <const uint32_t*>address(plan.arc_tail, arcs, 4),
        <const uint32_t*>address(plan.arc_head, arcs, 4),
        <const uint32_t*>address(plan.lower_first, n + 1, 4),
        <const uint32_t*>address(plan.lower_arc, arcs, 4),
        <const uint32_t*>address(plan.way_first, n + 1, 4),
        <const uint32_t*>address(plan.way_end, ways, 4),
        <const uint32_t*>address(plan.way_row, ways, 4),
        <const uint32_t*>address(plan.way_slot, ways, 4),
        <const double*>address(plan.way_turn_cost, ways, 8),
    )


cdef inline cost_t no_route(const cost_t* of_type) noexcept nogil:
    if cost_t is uint32_t:
        return NO_ROUTE_32
    elif cost_t is uint64_t:
        return NO_ROUTE_64
    else:
        return INFINITY


cdef inline bint way_cost(
    const Plan* plan, EdgeCosts edges, size_t way, cost_t* out
) noexcept nogil:
    """Store the cost of an edge and of the turn onto it. Return whether the type holds it."""
    cdef size_t slot = plan.way_slot[way]
    cdef double turn_cost = 0 if plan.way_turn_cost == NULL else plan.way_turn_cost[way], cost
    cdef int64_t whole = 0
    if edges.are_floats and edges.are_wide:
        cost = (<const double*>edges.values)[slot]
    elif edges.are_floats:
        cost = (<const float*>edges.values)[slot]
    elif edges.are_wide:
        whole = (<const int64_t*>edges.values)[slot]
        cost = <double>whole
    else:
        whole = (<const int32_t*>edges.values)[slot]
        cost = <double>whole
    cost += turn_cost  # which also turns -0.0 into 0.0
    if cost_t is uint32_t:
        out[0] = <uint32_t>cost if 0 <= cost < TOO_LONG_32 else NO_ROUTE_32
        return out[0] == cost and cost < TOO_LONG_32 or cost == INFINITY
    elif cost_t is uint64_t:
        out[0] = <uint64_t>whole + <uint64_t>turn_cost
        return True
    else:
        out[0] = cost
        return True


cdef inline void offer(cost_t* best, uint32_t* best_via, cost_t cost, uint32_t via) noexcept nogil:
    """Of equal costs, the lowest `via` wins: an edge, and else the lowest middle node's."""
    cdef cost_t old
    if cost_t is uint32_t:  # the two as one key, which needs no branch
        (<uint64_t*>best_via)[0] = min((<uint64_t*>best_via)[0], <uint64_t>cost << 32 | via)
    else:
        old = best[0]
        best_via[0] = via if cost < old else best_via[0]
        best[0] = cost if cost < old else old


cdef int price_arcs_of(
    const Plan* plan,
    EdgeCosts edges,
    size_t node,
    const cost_t* costs,
    cost_t* best,
    uint64_t* keys,
) noexcept nogil:
    """Fill `best` and `keys` for the node's arcs, by twice their depth and their direction.

    Return the work done, or -1 if the type cannot hold an edge's cost.
    """
    cdef const cost_t* up = costs
    cdef const cost_t* down = costs + plan.arc_count
    cdef const uint32_t* arc_depth = plan.arc_depth
    cdef size_t arc, way, i, lower_arc, middle, end, cell, work = 1
    cdef cost_t cost, to_middle, from_middle, none = no_route(costs)
    cdef uint32_t via
    for arc in range(plan.nodes[node].first_arc, plan.nodes[node + 1].first_arc):
        cell = 2 * <size_t>arc_depth[arc]
        best[cell + UP] = best[cell + DOWN] = none
        keys[cell + UP] = keys[cell + DOWN] = <uint64_t>NO_ROUTE_32 << 32
    for way in range(plan.way_first[node], plan.way_first[node + 1]):
        if not way_cost(plan, edges, way, &cost):
            return -1
        cell = plan.way_end[way]
        offer(best + cell, <uint32_t*>(keys + cell), cost, plan.way_row[way])
    for i in range(plan.lower_first[node], plan.lower_first[node + 1]):
        lower_arc = plan.lower_arc[i]
        middle = plan.arc_tail[lower_arc]
        to_middle, from_middle = down[lower_arc], up[lower_arc]
        end, via = plan.nodes[middle + 1].first_arc, IS_SHORTCUT + <uint32_t>lower_arc
        for arc in range(lower_arc + 1, end):
            cell = 2 * <size_t>arc_depth[arc]
            offer(best + cell + UP, <uint32_t*>(keys + cell + UP), to_middle + up[arc], via)
            offer(best + cell + DOWN, <uint32_t*>(keys + cell + DOWN), down[arc] + from_middle, via)
        work += end - lower_arc
    return min(work, <size_t>TOO_LONG_32)


cdef void mark_above(
    const Plan* plan,
    size_t node,
    size_t changed,
    const cost_t* costs,
    const uint32_t* vias,
    uint8_t* is_stale,
) noexcept nogil:
    """Mark each node that has an arc whose cost this changed arc's triangles gave, or now match."""
    cdef size_t arcs = plan.arc_count, other, lower, higher, owner, start, target, way
    cdef cost_t cost
    for other in range(plan.nodes[node].first_arc, plan.nodes[node + 1].first_arc):
        lower, higher = min(other, changed), max(other, changed)
        owner = plan.arc_head[lower]
        if other == changed or is_stale[owner]:
            continue
        start = plan.nodes[owner].first_arc
        target = start + count_below(
            plan.arc_head + start, plan.nodes[owner + 1].first_arc - start, plan.arc_head[higher]
        )
        for way in range(2):
            cost = costs[(1 - way) * arcs + lower] + costs[way * arcs + higher]
            is_stale[owner] |= vias[way * arcs + target] == IS_SHORTCUT + lower
            is_stale[owner] |= cost <= costs[way * arcs + target] and cost < no_route(costs)


cdef int price_arcs(
    const Plan* plan, EdgeCosts edges, cost_t* costs, uint32_t* vias, cost_t* best, uint64_t* keys,
    uint8_t* is_stale, uint8_t* is_changed, uint8_t* changed_arcs,
) except -1 nogil:
    """All arcs, or those of stale nodes if there are such flags. Return whether the type sufficed.

    `is_changed` gets a bit for each direction in which a node's arcs cost other than they did.
    """
    cdef size_t node, arc, start, end, way, cell, place
    cdef int64_t steps = 0
    cdef int work
    cdef cost_t cost, none = no_route(costs)
    cdef uint32_t via
    for node in range(plan.node_count):
        if is_stale != NULL and not is_stale[node]:
            continue
        work = price_arcs_of(plan, edges, node, costs, best, keys)
        if work < 0:
            return False
        poll(&steps, work)
        start, end = plan.nodes[node].first_arc, plan.nodes[node + 1].first_arc
        for arc in range(start, end):
            changed_arcs[arc - start] = False
            for way in range(2):
                cell, place = 2 * <size_t>plan.arc_depth[arc] + way, way * plan.arc_count + arc
                if cost_t is uint32_t:
                    cost, via = keys[cell] >> 32, <uint32_t>keys[cell]
                    if TOO_LONG_32 <= cost < none:
                        return False
                else:
                    cost, via = best[cell], (<uint32_t*>(keys + cell))[0]
                if is_stale != NULL and not cost == costs[place]:
                    changed_arcs[arc - start] = True
                    is_changed[node] |= 1 << way
                costs[place], vias[place] = cost, via if cost < none else NONE
        if is_stale != NULL:
            for arc in range(start, end):
                if changed_arcs[arc - start]:
                    mark_above(plan, node, arc, costs, vias, is_stale)
    return True


cdef inline void compute_label(
    const Plan* plan,
    size_t node,
    const cost_t* costs,
    const cost_t* labels,
    const size_t* label_at,
    cost_t* out, const double* arc_totals, double* totals,
) noexcept nogil:
    """`label_at` is by depth, for the node's ancestors. The totals are NULL unless wanted."""
    cdef size_t depth = plan.nodes[node].depth, arc, above
    cdef const cost_t* label
    cdef double* own_totals = NULL if totals == NULL else totals + plan.nodes[node].label
    for above in range(depth):
        out[above] = no_route(costs)
    out[depth] = 0
    for arc in range(plan.nodes[node].first_arc, plan.nodes[node + 1].first_arc):
        above = plan.arc_depth[arc]
        if not costs[arc] < out[above]:  # the way by a nearer ancestor is as good
            continue
        label = labels + label_at[above]
        if cost_t is uint64_t:
            relax_64(out, label, costs[arc], above + 1)
        elif cost_t is uint32_t:
            if totals == NULL:
                relax_32(out, label, costs[arc], above + 1)
            else:
                relax_32_totals(
                    out,
                    label,
                    costs[arc],
                    above + 1,
                    own_totals,
                    totals + label_at[above],
                    arc_totals[arc],
                )
        elif totals == NULL:
            relax_floats(out, label, costs[arc], above + 1)
        else:
            relax_floats_totals(
                out,
                label,
                costs[arc],
                above + 1,
                own_totals,
                totals + label_at[above],
                arc_totals[arc],
            )


cdef int fill_labels(
    const Plan* plan,
    int way,
    const cost_t* costs,
    cost_t* labels,
    cost_t* scratch,
    size_t* label_at,
    const uint8_t* is_changed, uint8_t* is_new_at,
) except -1 nogil:
    """Those of one direction: all, or those below changes. Return whether the type sufficed."""
    cdef size_t index, node, depth, arc, i
    cdef size_t highest_new = NONE  # the least depth among the ancestors whose labels are new
    cdef int64_t steps = 0
    cdef cost_t* out
    cdef uint32_t too_long = 0
    for index in reversed(range(plan.labelled_count)):
        node = plan.labelled[index]
        depth = plan.nodes[node].depth
        label_at[depth] = plan.nodes[node].label
        out = labels + label_at[depth]
        if is_changed == NULL:
            compute_label(plan, node, costs, labels, label_at, out, NULL, NULL)
        else:
            is_new_at[depth] = is_changed[node] >> way & 1
            highest_new = highest_new if highest_new < depth else NONE
            for arc in range(plan.nodes[node].first_arc, plan.nodes[node + 1].first_arc):
                i = plan.arc_depth[arc]
                if i < highest_new or is_new_at[depth]:
                    break
                is_new_at[depth] = is_new_at[i] and costs[arc] == out[i]  # it may draw on that
            if not is_new_at[depth]:
                continue
            compute_label(plan, node, costs, labels, label_at, scratch, NULL, NULL)
            is_new_at[depth] = memcmp(out, scratch, (depth + 1) * sizeof(cost_t)) != 0
            memcpy(out, scratch, (depth + 1) * sizeof(cost_t))
            if is_new_at[depth]:
                highest_new = min(highest_new, depth)
        if cost_t is uint32_t:
            for i in range(depth):
                too_long |= out[i] + 1  # NO_ROUTE_32 + 1 lacks that bit
        poll(&steps, 1 + depth)
    return not too_long & TOO_LONG_32


cdef bint customize_as(
    cost_t* costs, plan_given, edge_values, uint32_t[::1] vias, labels_given, uint8_t[::1] is_stale
) except -1:
    cdef Plan plan = read_plan(plan_given)
    cdef size_t depths = plan.depth_count, way
    cdef EdgeCosts edges = EdgeCosts(
        address(edge_values, len(edge_values), edge_values.itemsize),
        edge_values.dtype.kind == "f",
        edge_values.itemsize == 8,
    )
    cdef cost_t* labels = <cost_t*>address(labels_given, 2 * plan.label_size, sizeof(cost_t))
    cdef uint64_t[::1] best = np.empty(2 * depths, np.uint64)
    cdef uint64_t[::1] keys = np.empty(2 * depths, np.uint64)
    cdef size_t[::1] label_at = np.empty(depths, np.uintp)
    cdef uint8_t[::1] by_depth = np.zeros(depths, np.uint8)
    cdef uint8_t[::1] is_changed = np.zeros(plan.node_count + 1, np.uint8)
    cdef uint8_t* stale = NULL if is_stale is None else &is_stale[0]
    cdef bint fits
    assert <size_t>vias.shape[0] == 2 * plan.arc_count
    assert is_stale is None or <size_t>is_stale.shape[0] == plan.node_count
    with nogil:
        fits = price_arcs(
            &plan,
            edges,
            costs,
            &vias[0],
            <cost_t*>&best[0],
            &keys[0],
            stale,
            &is_changed[0],
            &by_depth[0],
        )
        for way in range(2):
            fits = fits and fill_labels(
                &plan,
                way,
                costs + way * plan.arc_count,
                labels + way * plan.label_size,
                <cost_t*>&best[0],
                &label_at[0], NULL if stale == NULL else &is_changed[0], &by_depth[0],
            )
    return fits


def customize(plan, edge_values, costs, uint32_t[::1] vias, labels, uint8_t[::1] is_stale):
    """Fill in the three arrays, each upward and then downward. Return whether their type sufficed.

    If `is_stale` is not None, they hold the result for other costs, and it flags the lower end of
    each edge whose cost differs.
    """
    assert costs.flags.writeable and labels.flags.writeable
    cdef const void* cells = address(costs, 2 * len(plan.arc_head), costs.itemsize)
    if costs.dtype == np.uint32:
        return customize_as[uint32_t](<uint32_t*>cells, plan, edge_values, vias, labels, is_stale)
    if costs.dtype == np.uint64:
        return customize_as[uint64_t](<uint64_t*>cells, plan, edge_values, vias, labels, is_stale)
    assert costs.dtype == np.float64
    return customize_as[double](<double*>cells, plan, edge_values, vias, labels, is_stale)


cdef int total_arcs(
    const Plan* plan, const uint32_t* vias, const double[::1] by_row, double* totals
) except -1 nogil:
    cdef size_t arcs = plan.arc_count, arc, way, node, count, lower, higher
    cdef uint32_t via
    for arc in range(arcs):
        node = plan.arc_tail[arc]
        for way in range(2):
            via = vias[way * arcs + arc]
            if via == NONE or via < min(<size_t>by_row.shape[0], IS_SHORTCUT):
                totals[way * arcs + arc] = 0 if via == NONE else by_row[via]
                continue
            lower = via - IS_SHORTCUT
            if lower >= arc or plan.arc_head[lower] != node:
                with gil:
                    raise damaged("a shortcut of the route index is out of range")
            count = plan.nodes[plan.arc_tail[lower] + 1].first_arc - lower
            higher = lower + count_below(plan.arc_head + lower, count, plan.arc_head[arc])
            totals[way * arcs + arc] = (
                totals[(1 - way) * arcs + lower] + totals[way * arcs + higher]
            )
    return 0


cdef int total_labels(
    const Plan* plan,
    const cost_t* costs,
    const cost_t* labels,
    const double* arc_totals,
    double* totals,
    cost_t* scratch, size_t* label_at,
) except -1 nogil:
    cdef size_t way, node
    cdef int64_t steps = 0
    for way in range(2):
        for node in reversed(range(plan.node_count)):
            if plan.nodes[node].label != NONE:
                label_at[plan.nodes[node].depth] = plan.nodes[node].label
                compute_label(
                    plan,
                    node,
                    costs + way * plan.arc_count,
                    labels + way * plan.label_size,
                    label_at,
                    scratch,
                    arc_totals + way * plan.arc_count, totals + way * plan.label_size,
                )
                poll(&steps, 1 + plan.nodes[node].depth)
    return 0


def sum_along(plan_given, costs, const uint32_t[::1] vias, labels, const double[::1] by_row):
    """Values by row of the turn graph, summed along each arc and each entry of a label."""
    cdef Plan plan = read_plan(plan_given)
    cdef double[::1] arc_totals = np.zeros(2 * plan.arc_count)
    cdef double[::1] totals = np.zeros(2 * plan.label_size)
    cdef double[::1] scratch = np.empty(plan.depth_count)
    cdef size_t[::1] label_at = np.empty(plan.depth_count, np.uintp)
    cdef const void* arc_costs = address(costs, 2 * plan.arc_count, costs.itemsize)
    cdef const void* label_costs = address(labels, 2 * plan.label_size, costs.itemsize)
    cdef bint are_floats = costs.dtype == np.float64
    assert <size_t>vias.shape[0] == 2 * plan.arc_count and (are_floats or costs.dtype == np.uint32)
    with nogil:
        total_arcs(&plan, &vias[0], by_row, &arc_totals[0])
        if are_floats:
            total_labels(
                &plan,
                <const double*>arc_costs,
                <const double*>label_costs,
                &arc_totals[0],
                &totals[0],
                &scratch[0],
                &label_at[0],
            )
        else:
            total_labels(
                &plan,
                <const uint32_t*>arc_costs,
                <const uint32_t*>label_costs,
                &arc_totals[0],
                &totals[0],
                <uint32_t*>&scratch[0],
                &label_at[0],
            )
    return arc_totals.base, totals.base
