"""Making records from compiled code, without the Python constructors' cost."""

from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF, Py_XDECREF
from cpython.tuple cimport PyTuple_GET_ITEM, PyTuple_SET_ITEM

cdef extern from *:
    """
    static inline PyObject* dgl_new_record(PyObject* type, Py_ssize_t size) {
        PyObject* record = ((PyTypeObject*)type)->tp_alloc((PyTypeObject*)type, size);
    #if PY_VERSION_HEX >= 0x030E0000
        if (record != NULL) ((PyTupleObject*)record)->ob_hash = -1;  /* not yet worked out */
    #endif
        return record;
    }
    #define dgl_has_one_reference(object) (Py_REFCNT(object) == 1)
    static inline PyObject* dgl_new_blank(PyObject* type, PyObject* no_arguments) {
        return ((PyTypeObject*)type)->tp_new((PyTypeObject*)type, no_arguments, NULL);
    }
    """
    # A named tuple whose fields must each be set once, by `set_field`, before anything reads it.
    object new_record "dgl_new_record"(object type, Py_ssize_t size)
    # Hide a new object from the cycle collector, which saves it time. It must be part of no cycle.
    void untrack "PyObject_GC_UnTrack"(object)
    bint has_one_reference "dgl_has_one_reference"(object)
    object call_new "dgl_new_blank"(object type, tuple no_arguments)


cdef inline object new_blank(object type):
    """`type.__new__(type)`, without looking that method up."""
    return call_new(type, ())


cdef inline void set_field(object record, Py_ssize_t index, object value) noexcept:
    Py_INCREF(value)
    PyTuple_SET_ITEM(record, index, value)


cdef inline void replace_field(object record, Py_ssize_t index, object value) noexcept:
    """Only for a record that nothing else refers to, as `zip` does with its tuples."""
    cdef PyObject* old = PyTuple_GET_ITEM(record, index)
    set_field(record, index, value)
    Py_XDECREF(old)


cdef class AttrsBase:
    cdef readonly object _store
    cdef Py_ssize_t index  # the handle, where that is a position or a row; else -1
    cdef object entry  # any other handle

    cdef object read(self, name)
