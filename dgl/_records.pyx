"""The part of `Attrs` that a clip calls for every edge: reading one value."""

cimport cython

from dgl.errors import NotFoundError
from dgl.values import show


@cython.auto_pickle(False)
cdef class AttrsBase:
    """See `Attrs` and `AttrStore` in records.py."""

    def __init__(self, store, handle):
        self._store = store
        self.index, self.entry = (handle, None) if type(handle) is int else (-1, handle)

    @property
    def _handle(self):
        return self.entry if self.index < 0 else self.index

    def __getitem__(self, name):
        value = self.read(name)
        if value is None:
            raise NotFoundError(f"no value for {show(name)}; there are values for {list(self)}")
        return value

    def get(self, name, default=None):
        value = self.read(name)
        return default if value is None else value

    cdef object read(self, name):
        if self.index < 0:
            return self._store.read(self.entry, name)
        column = (<dict?>self._store.current_columns).get(name)
        return self._store.read(self.index, name) if column is None else column.get(self.index)
