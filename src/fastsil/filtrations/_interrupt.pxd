cdef enum:
    STEPS_BETWEEN_CHECKS = 1 << 24


cdef int check_interrupt() except -1 nogil


cdef inline int allow_interrupt(Py_ssize_t* unchecked, Py_ssize_t steps) except -1 nogil:
    """Count steps of 1 to 20 ns in `unchecked`, and now and then let Ctrl-C raise."""
    unchecked[0] += steps
    if unchecked[0] > STEPS_BETWEEN_CHECKS:
        unchecked[0] = 0
        check_interrupt()
    return 0
