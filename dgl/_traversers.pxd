"""What the reader of the columns needs to give a traverser its items."""


cdef class RankedOrder:
    cdef Py_ssize_t count

    cdef object read(self, Py_ssize_t rank)
    cdef Py_ssize_t locate(self, item_id) except -2


cdef class OpenCheck:
    cdef public bint is_closed
    cdef object make_error


cdef inline int run_check(check) except -1:
    if type(check) is not OpenCheck or (<OpenCheck>check).is_closed:
        check()
    return 0
