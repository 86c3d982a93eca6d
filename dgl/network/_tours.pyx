"""The travelling salesman problem, by Held-Karp or by iterated 3-opt, on a matrix of finite costs.

Held-Karp is exact, but takes O(n² 2ⁿ) time, so it serves a few stops only. The iterated local
search serves thousands, with no bound on its error. A double bridge kicks the tour, and 3-opt moves
repair it, found by neighbour lists and don't-look bits. Where the costs are not symmetric, the only
move is the swap of two adjacent segments, which leaves each in its direction.

Held and Karp, "A dynamic programming approach to sequencing problems", 1962.
Martin, Otto and Felten, "Large-step Markov chains for the traveling salesman problem", 1991.
Bentley, "Fast algorithms for geometric traveling salesman problems", 1992.
"""

cimport cython

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport free, realloc

from dgl.network._random cimport random_below, random_fraction

cdef enum:
    LONGEST_KICK_SEGMENT = 30  # stops
    FORWARD = 1
    BACKWARD = -1

cdef struct Reversal:  # of a segment of the tour, which may wrap around the end of the array
    int start  # the index of its first stop
    int count

cdef struct UndoLog:
    Reversal* reversals
    size_t size
    size_t capacity


def held_karp(const double[:, ::1] costs):
    """The cheapest tour, as the order of its stops from stop 0."""
    cdef int n = costs.shape[0] - 1, visited, extended, last, following
    if not 1 <= n < 20:
        raise ValueError("too few or too many stops for the exact method")
    assert costs.shape[1] == costs.shape[0]
    # best[visited, last] is the cost of the cheapest path from stop 0 through the bit set `visited`
    # that ends at `last`. Stop 0 is in no set, so bit i and column i stand for stop i + 1.
    cdef double[:, ::1] best = np.full((1 << n, n), INFINITY)
    cdef int32_t[:, ::1] predecessor = np.full((1 << n, n), -1, np.int32)
    cdef double cost
    for last in range(n):
        best[1 << last, last] = costs[0, last + 1]
    for visited in range(1 << n):
        for last in range(n):
            for following in range(n):
                extended = visited | (1 << following)
                cost = best[visited, last] + costs[last + 1, following + 1]
                if extended != visited and cost < best[extended, following]:
                    best[extended, following] = cost
                    predecessor[extended, following] = last
    visited = (1 << n) - 1
    last = np.add(best[visited], costs[1:, 0]).argmin()
    backward_order = []
    while last >= 0:
        backward_order.append(last + 1)
        visited, last = visited ^ (1 << last), predecessor[visited, last]
    return [0, *reversed(backward_order)]


cdef inline int log_reversal(UndoLog* log, Reversal reversal) except -1 nogil:
    cdef size_t capacity
    cdef Reversal* grown
    if log.size == log.capacity:
        capacity = 2 * log.capacity + 16
        grown = <Reversal*>realloc(log.reversals, capacity * sizeof(Reversal))
        if grown == NULL:
            with gil:
                raise MemoryError
        log.reversals, log.capacity = grown, capacity
    log.reversals[log.size] = reversal
    log.size += 1
    return 0


@cython.final
cdef class TourSearch:
    """An iterated local search over 8 stops or more, which starts from the tour `order`.

    `neighbors` lists, for each stop, the stops that reach it most cheaply, the cheapest first.
    """

    cdef const double[:, ::1] costs
    cdef const int32_t[:, ::1] neighbors
    cdef int stop_count
    cdef bint symmetric
    cdef int32_t[::1] order, best_order
    cdef int32_t[::1] index_of  # by stop: where it is in `order`
    cdef double cost, best_cost
    cdef double least_gain  # a gain up to this may be a rounding error
    cdef uint8_t[::1] dont_look  # by stop: no move was found from it, and its legs are unchanged
    cdef int32_t[::1] active  # a stack of the stops whose don't-look bit is clear
    cdef int active_count
    cdef UndoLog undo_log  # the reversals since just before the last kick
    cdef uint64_t random_state

    def __cinit__(self, costs, neighbors, order, bint symmetric, uint64_t seed):
        count = len(order)
        assert count >= 8 and sorted(order) == list(range(count))
        assert costs.shape == (count, count) and len(neighbors) == count
        assert 0 <= neighbors.min() and neighbors.max() < count
        self.costs, self.neighbors = costs, neighbors
        self.stop_count, self.symmetric = count, symmetric
        self.random_state = seed
        self.order = np.array(order, np.int32)
        self.index_of = np.argsort(order).astype(np.int32)
        self.cost = costs[order, np.roll(order, -1)].sum()
        self.least_gain = 1e-12 * costs.max()
        self.dont_look = np.zeros(count, np.uint8)
        self.active, self.active_count = np.array(order, np.int32), count
        self.local_search()
        self.best_order, self.best_cost = np.array(self.order), self.cost

    def __dealloc__(self):
        free(self.undo_log.reversals)

    def best_tour(self):
        """The cheapest tour so far, as the order of its stops from stop 0."""
        return np.roll(self.best_order, -np.argmin(self.best_order)).tolist()

    def improve(self, int kicks, double temperature):
        """Kick and repair the tour this many times.

        A tour that costs more is accepted within a random share, up to `temperature`, of the cost
        of a mean leg.
        """
        cdef double cost_before, threshold
        with nogil:
            for _ in range(kicks):
                cost_before = self.cost
                self.undo_log.size = 0
                self.double_bridge()
                self.local_search()
                if self.cost < self.best_cost - self.least_gain:
                    self.best_cost = self.cost
                    self.best_order[:] = self.order
                    continue
                threshold = temperature * random_fraction(&self.random_state)
                if self.cost > cost_before + threshold * self.best_cost / self.stop_count:
                    self.undo()
                    self.cost = cost_before

    # The tour as an array

    cdef inline int next_stop(self, int stop, int direction) noexcept nogil:
        cdef int index = self.index_of[stop] + direction
        if index == self.stop_count:
            index = 0
        elif index < 0:
            index = self.stop_count - 1
        return self.order[index]

    cdef inline int legs_between(self, int start, int end, int direction) noexcept nogil:
        cdef int legs = (self.index_of[end] - self.index_of[start]) * direction
        return legs + self.stop_count if legs < 0 else legs

    cdef void apply_reversal(self, Reversal reversal) noexcept nogil:
        cdef int left = reversal.start, left_stop, right_stop
        cdef int right = (reversal.start + reversal.count + self.stop_count - 1) % self.stop_count
        for _ in range(reversal.count // 2):
            left_stop, right_stop = self.order[left], self.order[right]
            self.order[left], self.order[right] = right_stop, left_stop
            self.index_of[left_stop], self.index_of[right_stop] = right, left
            left = 0 if left + 1 == self.stop_count else left + 1
            right = right - 1 if right else self.stop_count - 1

    cdef int reverse_segment(self, int start, int count) except -1 nogil:
        """Reverse `count` stops from the index `start`. Every move and kick is made of these."""
        cdef Reversal reversal = Reversal(start % self.stop_count, count)
        log_reversal(&self.undo_log, reversal)
        self.apply_reversal(reversal)
        return 0

    cdef void undo(self) noexcept nogil:
        while self.undo_log.size:
            self.undo_log.size -= 1
            self.apply_reversal(self.undo_log.reversals[self.undo_log.size])

    # Moves

    cdef int two_opt_move(self, int a, int b, int c, int d) except -1 nogil:
        """Replace the legs a-b and c-d, which point the same way, by a-c and b-d.

        That reverses b..c, or, to the same effect, the rest of the tour if that is shorter.
        """
        if self.next_stop(a, FORWARD) != b:
            a, b, c, d = d, c, b, a
        cdef int count = self.legs_between(b, c, FORWARD) + 1
        if 2 * count <= self.stop_count:
            return self.reverse_segment(self.index_of[b], count)
        return self.reverse_segment(self.index_of[d], self.stop_count - count)

    cdef int swap_segments(self, int a, int b, int c) except -1 nogil:
        """Turn the tour A B C, whose segments begin at these stops, into B A C.

        On a cycle, swapping any two of the three gives that tour, so the two shortest are swapped.
        """
        cdef int a_count = self.legs_between(a, b, FORWARD)
        cdef int b_count = self.legs_between(b, c, FORWARD)
        cdef int c_count = self.stop_count - a_count - b_count
        cdef int start, first_count, second_count
        if a_count > c_count and a_count >= b_count:
            start, first_count, second_count = self.index_of[b], b_count, c_count
        elif b_count > c_count:
            start, first_count, second_count = self.index_of[c], c_count, a_count
        else:
            start, first_count, second_count = self.index_of[a], a_count, b_count
        self.reverse_segment(start, first_count)
        self.reverse_segment(start + first_count, second_count)
        return self.reverse_segment(start, first_count + second_count)

    cdef int double_bridge(self) except -1 nogil:
        """The kick: three short random segments in a row, A B C, become C B A, none reversed."""
        cdef int longest = min(LONGEST_KICK_SEGMENT, (self.stop_count - 1) // 3), i
        cdef int cuts[4]  # the indices at which A, B, C and the rest of the tour begin
        cdef int tails[4]  # the stop before each cut
        cdef int heads[4]  # and the stop after it
        cuts[0] = random_below(&self.random_state, self.stop_count)
        for i in range(1, 4):
            cuts[i] = cuts[i - 1] + 1 + random_below(&self.random_state, longest)
        for i in range(4):
            heads[i] = self.order[cuts[i] % self.stop_count]
            tails[i] = self.next_stop(heads[i], BACKWARD)
        for i in range(4):
            self.cost += self.costs[tails[i], heads[(i + 2) % 4]] - self.costs[tails[i], heads[i]]
            self.clear_dont_look(heads[i])
            self.clear_dont_look(tails[i])
        for i in range(3):
            self.reverse_segment(cuts[i], cuts[i + 1] - cuts[i])
        return self.reverse_segment(cuts[0], cuts[3] - cuts[0])

    # The local search

    cdef inline void clear_dont_look(self, int stop) noexcept nogil:
        if self.dont_look[stop]:
            self.dont_look[stop] = False
            self.active[self.active_count] = stop
            self.active_count += 1

    cdef int local_search(self) except -1 nogil:
        """Make improving moves until every stop has its don't-look bit set."""
        cdef int stop
        while self.active_count:
            self.active_count -= 1
            stop = self.active[self.active_count]
            self.dont_look[stop] = True
            if not self.try_move(stop, FORWARD) and self.symmetric:
                self.try_move(stop, BACKWARD)
        return 0

    cdef int try_move(self, int b, int direction) except -1 nogil:
        """Make the first improving move that removes the leg into b. Return whether there was one.

        A move replaces the leg a-b by c-b, then c-d by e-d, then e-f by a-f. This chooses c among
        the neighbours of b, and d beside c; `try_closing` chooses e and f.
        """
        cdef int a = self.next_stop(b, -direction), c, d, i, d_precedes_c
        cdef double gain
        for i in range(self.neighbors.shape[1]):
            c = self.neighbors[b, i]
            gain = self.costs[a, b] - self.costs[c, b]
            if gain <= self.least_gain:
                break
            for d_precedes_c in range(2 if self.symmetric else 1):
                d = self.next_stop(c, -direction if d_precedes_c else direction)
                if d == b:
                    continue
                if self.try_closing(a, b, c, d, gain + self.costs[c, d], direction, d_precedes_c):
                    self.clear_dont_look(a)
                    self.clear_dont_look(b)
                    self.clear_dont_look(c)
                    self.clear_dont_look(d)
                    return True
        return False

    cdef int try_closing(
        self, int a, int b, int c, int d, double gain, int direction, bint d_precedes_c
    ) except -1 nogil:
        """Finish a move that has saved `gain` by trading a-b and c-d for c-b. Return if it could.

            a b ... d c    What is left is one path from d to a. The leg a-d closes it, as a 2-opt
                           move, or else e may be any stop.
            a b ... c d    The leg c-b has made a cycle of b..c, so e-f must be a leg of that cycle.
        """
        cdef int legs_to_c = self.legs_between(b, c, direction), e, f, i, f_precedes_e
        cdef double total_gain
        cdef bint e_precedes_c, try_both_sides
        if d_precedes_c and gain - self.costs[a, d] > self.least_gain:
            self.cost -= gain - self.costs[a, d]
            self.two_opt_move(a, b, d, c)
            return True
        for i in range(self.neighbors.shape[1]):
            e = self.neighbors[d, i]
            if gain - self.costs[e, d] <= self.least_gain:
                break
            e_precedes_c = self.legs_between(b, e, direction) < legs_to_c
            if e == c or e == a or not (d_precedes_c or e_precedes_c):
                continue
            try_both_sides = self.symmetric and not d_precedes_c and e != b
            for f_precedes_e in range(2 if try_both_sides else 1):
                # Beyond c, only the stop before e leaves one cycle.
                f = self.next_stop(e, -direction if f_precedes_e or not e_precedes_c else direction)
                total_gain = gain - self.costs[e, d] + self.costs[e, f] - self.costs[a, f]
                if total_gain <= self.least_gain or f == d:
                    continue
                if d_precedes_c:
                    self.two_opt_move(a, b, d, c)
                    self.two_opt_move(a, d, f, e)
                elif f_precedes_e:
                    self.two_opt_move(a, b, f, e)
                    self.two_opt_move(b, e, c, d)
                elif direction == FORWARD:
                    self.swap_segments(b, f, d)
                else:
                    self.swap_segments(c, e, a)
                self.cost -= total_gain
                self.clear_dont_look(e)
                self.clear_dont_look(f)
                return True
        return False
