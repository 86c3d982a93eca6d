"""The order of a round trip, over a full matrix of finite costs.

A few stops are solved exactly, by Held and Karp's dynamic programme. More get an iterated local
search: a double bridge kicks the tour, and 3-opt moves among near neighbours repair it, from the
stops that the kick touched. Where the costs are not symmetric, the only move is the exchange of two
stretches, which reverses nothing. A kick that costs little is kept, less so as time goes on.
"""

cimport cython

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport free

from dgl.routing.dijkstra._queue cimport QueueEntry, Vector, append
from dgl.network._random cimport below, uniform

cdef enum:
    LONGEST_KICK = 30  # stops in each stretch of a double bridge


def exact(const double[:, ::1] costs):
    """O(n² 2ⁿ). The tour starts at 0."""
    cdef int n = costs.shape[0] - 1, visited, last, other
    if not 1 <= n < 20:
        raise ValueError("too few or too many stops for the exact method")
    cdef double[:, ::1] best = np.full((1 << n, n), INFINITY)
    cdef int32_t[:, ::1] before = np.full((1 << n, n), -1, np.int32)
    cdef double cost
    for last in range(n):
        best[1 << last, last] = costs[0, last + 1]
    for visited in range(1 << n):
        for last in range(n):
            for other in range(n):
                cost = best[visited, last] + costs[last + 1, other + 1]
                if not visited >> other & 1 and cost < best[visited | 1 << other, other]:
                    best[visited | 1 << other, other] = cost
                    before[visited | 1 << other, other] = last
    visited, order = (1 << n) - 1, []
    last = np.add(best[visited], costs[1:, 0]).argmin()
    while last >= 0:
        order.append(last + 1)
        visited, last = visited ^ 1 << last, before[visited, last]
    return [0, *reversed(order)]


@cython.final
cdef class Tour:
    """`near` lists, for each stop, those that reach it most cheaply. It needs 8 stops or more."""

    cdef const double[:, ::1] costs
    cdef const int32_t[:, ::1] near
    cdef int32_t[::1] order, place, best_order, pending
    cdef uint8_t[::1] is_pending
    cdef int n, pending_count
    cdef bint symmetric
    cdef double length, best, slack
    cdef uint64_t seed
    cdef Vector journal  # the reversals since the kick: where each began, and how long it was

    def __cinit__(self, costs, near, order, bint symmetric, uint64_t seed):
        self.n, self.costs, self.near = len(order), costs, near
        self.symmetric, self.seed = symmetric, seed
        self.order, self.best_order, self.pending = np.tile(np.array(order, np.int32), (3, 1))
        self.place = np.argsort(order).astype(np.int32)
        self.is_pending, self.pending_count = np.ones(self.n, np.uint8), self.n
        self.length = costs[order, np.roll(order, -1)].sum()
        self.slack = 1e-12 * costs.max()  # a gain below this may be rounding
        self.repair()
        self.best, self.best_order[:] = self.length, self.order

    def __dealloc__(self):
        free(self.journal.items)

    def result(self):
        return np.roll(self.best_order, -np.argmin(self.best_order)).tolist()

    def improve(self, int kicks, double heat):
        """A kick is kept if it adds less than up to `heat` times a mean leg's cost."""
        cdef double before
        with nogil:
            for _ in range(kicks):
                before, self.journal.size = self.length, 0
                self.kick()
                self.repair()
                if self.length < self.best - self.slack:
                    self.best = self.length
                    self.best_order[:] = self.order
                elif self.length > before + heat * uniform(&self.seed) * self.best / self.n:
                    while self.journal.size:
                        self.journal.size -= 1
                        self.mirror(self.journal.items[self.journal.size])
                    self.length = before

    cdef inline int step(self, int stop, int way) noexcept nogil:
        cdef int place = self.place[stop] + way
        return self.order[0 if place == self.n else self.n - 1 if place < 0 else place]

    cdef inline int apart(self, int a, int b, int way) noexcept nogil:
        cdef int steps = (self.place[b] - self.place[a]) * way
        return steps + self.n if steps < 0 else steps

    cdef void mirror(self, QueueEntry stretch) noexcept nogil:
        cdef int i = stretch.key, j = (stretch.key + stretch.node + self.n - 1) % self.n, a, b
        for _ in range(stretch.node // 2):
            a, b = self.order[i], self.order[j]
            self.order[i], self.order[j], self.place[a], self.place[b] = b, a, j, i
            i, j = 0 if i + 1 == self.n else i + 1, j - 1 if j else self.n - 1

    cdef int reverse(self, int start, int count) except -1 nogil:
        append(&self.journal, QueueEntry(start % self.n, count))
        self.mirror(QueueEntry(start % self.n, count))
        return 0

    cdef int flip(self, int a, int b, int c, int d) except -1 nogil:
        """Replace the legs a-b and c-d, which point the same way, by a-c and b-d."""
        if self.step(a, 1) != b:
            a, b, c, d = d, c, b, a
        cdef int count = self.apart(b, c, 1) + 1
        if 2 * count <= self.n:
            return self.reverse(self.place[b], count)
        return self.reverse(self.place[d], self.n - count)

    cdef int exchange(self, int a, int b, int c) except -1 nogil:
        """Of the three stretches that begin at these stops, in order, swap the two shortest."""
        cdef int x = self.apart(a, b, 1), y = self.apart(b, c, 1), z = self.n - x - y
        if x > z and x >= y:
            a, x, y = b, y, z
        elif y > z:
            a, x, y = c, z, x
        cdef int start = self.place[a]
        self.reverse(start, x)
        self.reverse(start + x, y)
        return self.reverse(start, x + y)

    cdef inline void wake(self, int stop) noexcept nogil:
        if not self.is_pending[stop]:
            self.is_pending[stop], self.pending[self.pending_count] = True, stop
            self.pending_count += 1

    cdef int kick(self) except -1 nogil:
        """Three stretches in a row change places, first with last."""
        cdef int most = min(LONGEST_KICK, (self.n - 1) // 3), start = below(&self.seed, self.n), i
        cdef int cuts[4]
        cdef int ends[4]
        cdef int starts[4]
        for i in range(4):
            cuts[i] = cuts[i - 1] + 1 + below(&self.seed, most) if i else start
            starts[i] = self.order[cuts[i] % self.n]
            ends[i] = self.step(starts[i], -1)
        for i in range(4):
            self.length += self.costs[ends[i], starts[(i + 2) % 4]] - self.costs[ends[i], starts[i]]
            self.wake(starts[i])
            self.wake(ends[i])
        for i in range(3):
            self.reverse(cuts[i], cuts[i + 1] - cuts[i])
        return self.reverse(start, cuts[3] - start)

    cdef int repair(self) except -1 nogil:
        cdef int stop
        while self.pending_count:
            self.pending_count -= 1
            stop = self.pending[self.pending_count]
            self.is_pending[stop] = False
            if not self.move(stop, 1) and self.symmetric:
                self.move(stop, -1)
        return 0

    cdef int move(self, int b, int way) except -1 nogil:
        """Replace the leg a-b by c-b, then c-d by e-d, then e-f by a-f. Return whether it did."""
        cdef int a = self.step(b, -way), c, d, i, turn
        cdef double gain
        for i in range(self.near.shape[1]):
            c = self.near[b, i]
            gain = self.costs[a, b] - self.costs[c, b]
            if gain <= self.slack:
                break
            for turn in range(1 + self.symmetric):
                d = self.step(c, -way if turn else way)
                if d != b and self.close(a, b, c, d, gain + self.costs[c, d], way, turn):
                    self.wake(a)
                    self.wake(b)
                    self.wake(c)
                    self.wake(d)
                    return True
        return False

    cdef int close(
        self, int a, int b, int c, int d, double gain, int way, bint turn
    ) except -1 nogil:
        """With `turn`, d comes before c, and a-d alone would close the tour."""
        cdef int reach = self.apart(b, c, way), e, f, i, side
        cdef double rest
        cdef bint within
        if turn and gain - self.costs[a, d] > self.slack:
            self.length -= gain - self.costs[a, d]
            self.flip(a, b, d, c)
            return True
        for i in range(self.near.shape[1]):
            e = self.near[d, i]
            if gain - self.costs[e, d] <= self.slack:
                break
            within = self.apart(b, e, way) < reach
            if e == c or e == a or not (turn or within):
                continue
            for side in range(1 if turn or not self.symmetric or e == b else 2):
                f = self.step(e, way if within and not side else -way)
                rest = gain - self.costs[e, d] + self.costs[e, f] - self.costs[a, f]
                if rest <= self.slack or f == d:
                    continue
                if turn:
                    self.flip(a, b, d, c)
                    self.flip(a, d, f, e)
                elif side:
                    self.flip(a, b, f, e)
                    self.flip(b, e, c, d)
                elif way > 0:
                    self.exchange(b, f, d)
                else:
                    self.exchange(c, e, a)
                self.length -= rest
                self.wake(e)
                self.wake(f)
                return True
        return False
