"""Lets a kernel that runs without the GIL answer Ctrl-C."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

cdef enum:
    # Taking the GIL can cost a 5 ms wait behind another thread, so it is done only this seldom.
    POLL_STEPS = 1 << 20


cdef inline int poll(int64_t* steps, int64_t more) except -1 nogil:
    """Count work done, and run Python's signal handlers when enough has gathered."""
    steps[0] += more
    if steps[0] >= POLL_STEPS:
        steps[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef inline int poll_and_report(
    int64_t* steps, int64_t more, report, size_t done, size_t total
) except -1 nogil:
    """As `poll`, and at the same moments tell a function of two counts how far the job has come."""
    poll(steps, more)
    if steps[0] == 0 and more:
        with gil:
            report(done, total)
    return 0
