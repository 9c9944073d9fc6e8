"""Ctrl-C for kernels that run without the GIL.

Signals reach the main thread only. Whoever starts other threads passes them on through an event.
"""

from cpython.exc cimport PyErr_CheckSignals

import threading

cdef object this_thread = threading.local()


def interrupt_on(event):
    """Make the calling thread's kernels raise KeyboardInterrupt once `event` is set."""
    this_thread.event = event


def interrupting_event():
    """The calling thread's event, or None."""
    return getattr(this_thread, "event", None)


cdef int check_interrupt() except -1 nogil:
    with gil:
        PyErr_CheckSignals()
        if hasattr(this_thread, "event") and this_thread.event.is_set():
            raise KeyboardInterrupt
    return 0
