"""The cursor under `Traverser`, compiled so that a loop over a graph's edges runs no Python."""

from threading import RLock

cimport cython

cdef extern from "Python.h":
    ctypedef struct PyTypeObject:
        void* tp_iternext

from dgl._records cimport new_blank

from dgl.values import lookup_id


@cython.final
cdef class OpenCheck:
    """The guard of a FLAT graph: calling it raises once the graph is closed."""

    def __init__(self, make_error):
        self.make_error = make_error

    def __call__(self):
        if self.is_closed:
            raise self.make_error()


cdef class RankedOrder:
    """Items in a row that are known by their ranks 0, 1, 2 and so on."""

    def __len__(self):
        return self.count

    cdef object read(self, Py_ssize_t rank):
        raise NotImplementedError

    cdef Py_ssize_t locate(self, item_id) except -2:
        """The rank of the item with this id, or -1."""
        raise NotImplementedError


@cython.final
cdef class ListedOrder(RankedOrder):
    """Records that have been read already."""

    cdef tuple items

    def __cinit__(self, items):
        self.items = tuple(items)
        self.count = len(self.items)

    cdef object read(self, Py_ssize_t rank):
        return self.items[rank]

    cdef Py_ssize_t locate(self, item_id) except -2:
        key = lookup_id(item_id)
        cdef Py_ssize_t rank
        for rank in range(self.count):
            if self.items[rank].id == key:
                return rank
        return -1


@cython.auto_pickle(False)
cdef class Cursor:
    """A place in a `RankedOrder`, or in any other `Order`, where a mark stands for the rank."""

    cdef readonly object _make_order, _check, _order
    cdef public object _subject  # what `repr` tells
    cdef RankedOrder ranked  # the order, if it is one
    cdef Py_ssize_t rank  # -1 outside the row
    cdef object mark, marks  # the mark is None outside the row
    cdef object lock  # for an order in Python, in which another thread may run at any moment
    cdef int direction  # of the last step: 1, -1, or 0 if there has been none since a jump

    def __cinit__(self):
        self.rank = -1

    def _begin(self, make_order, check, order):
        """Without `make_order`, the order never changes."""
        self._make_order, self._check = make_order, check
        self.set_order(order)

    @classmethod
    def _over(cls, items, check, subject):
        """One over these records, made without a call of Python."""
        cdef Cursor cursor = new_blank(cls)
        cursor._check, cursor._subject = check, subject
        cursor._order = cursor.ranked = ListedOrder.__new__(ListedOrder, items)
        return cursor

    def _twin(self):
        """Another cursor at the same place."""
        cdef Cursor twin = type(self).__new__(type(self))
        twin._begin(self._make_order, self._check, self._order)
        twin._subject, twin.rank, twin.mark = self._subject, self.rank, self.mark
        twin.direction = self.direction if self.mark is None else 0
        twin.marks = iter(())
        return twin

    def __iter__(self):
        return self

    def __next__(self):
        item = self.step(1)
        if item is None:
            raise StopIteration
        return item

    def _step(self, int direction):
        return self.step(direction)

    def _jump(self, item_id):
        run_check(self._check)
        cdef Py_ssize_t rank
        if self.ranked is not None:
            rank = self.ranked.locate(item_id)
            if rank < 0:
                return None
            self.rank, self.direction = rank, 0
            return self.ranked.read(rank)
        mark = self._order.locate(item_id)
        if mark is None:
            return None
        self.mark, self.direction = mark, 0
        return self._order.read(mark)

    def _restart(self):
        run_check(self._check)
        has_moved = self.direction or self.rank >= 0 or self.mark is not None
        if has_moved and self._make_order is not None:
            self.set_order(self._make_order())  # the attribute that orders it may have changed
        self.rank, self.mark, self.direction = -1, None, 0

    cdef set_order(self, order):
        self._order = order
        self.ranked = order if isinstance(order, RankedOrder) else None
        if self.ranked is None and self.lock is None:
            self.lock = RLock()

    cdef object step(self, int direction):
        run_check(self._check)
        cdef RankedOrder ranked = self.ranked
        cdef Py_ssize_t rank = self.rank
        if ranked is None:
            mark = self.next_mark(direction)
            return None if mark is None else self._order.read(mark)
        if rank >= 0:
            rank += direction
        elif direction != self.direction:  # or it has run off this end, and stays there
            rank = 0 if direction > 0 else ranked.count - 1
        self.rank, self.direction = rank if rank < ranked.count else -1, direction
        return None if self.rank < 0 else ranked.read(rank)

    cdef object next_mark(self, int direction):
        with self.lock:
            if direction != self.direction:
                self.marks, self.direction = self._order.walk(self.mark, direction < 0), direction
            self.mark = next(self.marks, None)
            return self.mark


def with_compiled_next(cls):
    """A decorator for a subclass of `Cursor`, which Python would send through a method lookup."""
    assert issubclass(cls, Cursor) and "__next__" not in vars(cls)
    (<PyTypeObject*>cls).tp_iternext = (<PyTypeObject*>Cursor).tp_iternext
    return cls
