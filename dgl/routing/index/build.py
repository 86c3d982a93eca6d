"""`build_index`: contract a graph, and lay the result out for searching."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dgl.errors import InputError
from dgl.flat._permute import counting_sort, inverse
from dgl.flat.costs import Costs
from dgl.flat.graph import FlatGraph
from dgl.flat.hierarchy import IS_EDGE, LONGEST, Hierarchy, transit_table
from dgl.flat.topology import Topology
from dgl.flat.traversal._search_trees import search_tree
from dgl.flat.traversal.arcs import ArcList, arcs_of
from dgl.flat.words import WORD, gather, narrowed, widened
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.progress import Progress, Report, reporting
from dgl.routing.index._contract import Contraction
from dgl.routing.metric import Metric
from dgl.routing.turn_graph import TurnGraph
from dgl.storage import storage_of
from dgl.values import MAX_COUNT, Array
from dgl.views import StoredView

MOST_ARCS = MAX_COUNT // 2  # since the core's are kept twice
_GROWTH = 4  # the most arcs, shortcuts included, for each of the graph's own
_SIZE = 1.45  # the table takes the room that the index has left below this many times the graph
_MOST_TRANSIT_NODES = 4096
_UPPER_SHARE = 1 / 8  # of the nodes, by level, that are laid out together
_RUN = 32  # nodes that are near each other in postorder
_BLOCK = 1 << 17


def build_index(graph: GraphLike, *, progress: Progress = None) -> FlatGraph:
    """The graph with a route index, which makes its searches far faster and is saved with it.

    Time and memory are O(n + m). A graph that does not contract well within that keeps a core,
    which Dijkstra's search crosses.

    >>> import dgl
    >>> indexed = build_index(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]))
    >>> indexed.has_index, dgl.shortest_distance(indexed, 1, 3)
    (True, 9)
    """
    flat = flatten(graph)
    contents = storage_of(flat).contents()
    with reporting(progress, "Indexing") as report:
        hierarchy = contents.costs.hierarchy
        lacks_splits = contents.topology.turns is not None and not (hierarchy and hierarchy.splits)
        if hierarchy is None or lacks_splits:
            contents.verify_checksums()
            Metric(StoredView(flat)).refuse_negative_costs()
            turn_graph = contents.derived.get(TurnGraph)
            hierarchy = hierarchy or _build(turn_graph.topology, turn_graph.costs, report)
            if turn_graph.has_turns:
                hierarchy = replace(hierarchy, splits=turn_graph.splits)
            contents = replace(contents, costs=replace(contents.costs, hierarchy=hierarchy))
        report(flat.node_count, flat.node_count)
    return FlatGraph(contents)


def _build(topology: Topology, stored: Costs, report: Report) -> Hierarchy:
    n = topology.nodes.count
    costs = widened(stored.by_row(topology))
    arcs = arcs_of(topology.ends(), topology.allows_two_way)
    arcs = arcs.where((arcs.sources != arcs.targets) & (costs[arcs.rows] != np.inf))
    if len(arcs.rows) > MOST_ARCS:
        raise InputError(f"a route index holds at most {MOST_ARCS:,} arcs, not {len(arcs.rows):,}")
    with np.errstate(over="ignore"):  # the margin is for rounding, here and in the shortcuts
        longest = costs[costs != np.inf].sum(dtype=np.float64) * 1.001
    if longest >= (1e300 if stored.is_float else LONGEST):
        # Only Dijkstra's search can tell which routes overflow. All is core, and no arc is kept.
        none, nothing = np.zeros(0, WORD), narrowed(costs[:0])
        first = np.zeros(2 * n + 1, WORD)
        return Hierarchy(np.arange(n, dtype=WORD), first, none, nothing, none, nothing, n, False)
    contraction = _contract(n, arcs, costs, np.array(longest, costs.dtype), report)
    order, levels, found = contraction.result()
    del contraction
    graph_size = 8 * n + (20 + stored.values.itemsize) * len(arcs.rows)  # as version 2
    hierarchy = _lay_out(order, levels, found, costs.dtype, _SIZE * graph_size)
    hierarchy.fits_floats = stored.is_float or bool(longest < 2**53)
    return hierarchy


def _contract(n: int, arcs: ArcList, costs: Array, longest: Array, report: Report) -> Contraction:
    most_arcs = min(_GROWTH * len(arcs.rows) + n + 1000, MOST_ARCS)
    contraction = Contraction(n, most_arcs, longest.view(np.uint64).item(), costs.dtype.kind == "f")
    keys = np.abs(costs[arcs.rows]).view(np.uint64)  # -0.0 would be the largest key
    for start in range(0, len(keys), _BLOCK):
        part = slice(start, start + _BLOCK)
        contraction.add(arcs.sources[part], arcs.targets[part], keys[part], arcs.rows[part])
    while contraction.run():
        report(contraction.contracted_count, n)
    return contraction


def _lay_out(order: Array, levels: Array, arcs: Array, dtype: np.dtype, room: float) -> Hierarchy:
    n, core_count = len(levels), len(levels) - len(order)
    sources, targets = (np.ascontiguousarray(ends) for ends in arcs["ends"].T)
    costs = arcs["cost"].view(dtype)
    width = narrowed(costs).itemsize
    spare = max(room - 12 * n - (12 + width) * len(arcs), 0)
    transit_count = (
        0 if core_count else min(math.isqrt(int(spare) // width), n, _MOST_TRANSIT_NODES)
    )
    rank = _ranks(order, levels, sources, targets, transit_count)
    tails, heads = gather(rank, sources), gather(rank, targets)
    in_core = np.minimum(tails, heads) >= len(order)
    up, down = (np.flatnonzero(way | in_core) for way in (tails < heads, tails > heads))
    first, places = counting_sort(np.concatenate([tails[up], heads[down] + WORD.type(n)]), 2 * n)
    node = gather(np.concatenate([heads[up], tails[down]]), places)
    origin = gather(np.concatenate([up, down]).astype(WORD), places)
    moved = np.zeros(len(arcs), WORD)
    moved[origin] = np.arange(len(origin), dtype=WORD)
    children = arcs["children"].copy()
    is_edge = children[:, 0] >= IS_EDGE
    children[~is_edge] = moved[children[~is_edge]]
    children[is_edge, 0] = targets[is_edge] | WORD.type(IS_EDGE)
    cost = gather(costs, origin)
    numbers = narrowed(np.concatenate([cost, transit_table(first, node, cost, transit_count)]))
    cost, table = np.split(numbers, [len(cost)])
    children = gather(children.view(np.uint64).ravel(), origin).view(WORD)
    return Hierarchy(rank, first, node, cost, children, table, core_count, False)


def _ranks(
    order: Array, levels: Array, sources: Array, targets: Array, transit_count: int
) -> Array:
    """Any order in which arcs lead up will do. This one suits the cache and branch prediction.

    The few nodes of the upper levels, which every upward search visits, lie together. Among them
    and among the rest, a node follows those below it, in runs. In a run, nodes go by level and then
    by their number of down arcs, so that a sweep's loops have the same length time after time.
    """
    n, low = len(levels), order[: len(order) - transit_count]
    contracted_at = np.full(n + 1, n, WORD)
    contracted_at[order] = np.arange(len(order), dtype=WORD)
    descends = gather(contracted_at, sources) > gather(contracted_at, targets)
    upper, lower = np.where(descends, sources, targets), np.where(descends, targets, sources)
    roots = np.argsort(contracted_at[:n], kind="stable")[::-1].astype(WORD)
    first, places = counting_sort(np.concatenate([upper, np.full(n, n, WORD)]), n + 1)
    heads = gather(np.concatenate([lower, roots]), places)
    postorder = inverse(search_tree(first, heads, n, depth_first=True)[-1])
    is_upper = levels[low] > (np.quantile(levels, 1 - _UPPER_SHARE) if n else 0)
    down_counts = np.bincount(targets[descends], minlength=n)[low]
    low = low[np.lexsort((down_counts, levels[low], postorder[low] // _RUN, is_upper))]
    high = roots[: n - len(low)]
    return inverse(np.concatenate([low, high[np.argsort(postorder[high])]]))
