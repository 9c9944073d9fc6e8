# A list of edges that grows, and that Ctrl-C can stop sorting.

cimport cython
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from fastsil.core.edges cimport Edge, sort_edges
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt

cdef enum:
    SORTED_AT_ONCE = 1 << 19


@cython.final
cdef class Edges:
    """Distinct edges, each with its lower-numbered node first. `packed` is a `Graph`'s."""

    cdef Buffer buffer, spare
    cdef Edge* items
    cdef Py_ssize_t count, unchecked

    def __cinit__(self, bytes packed not None=b""):
        self.buffer, self.spare = Buffer(), Buffer()
        cdef Py_ssize_t count = len(packed) // sizeof(Edge)
        memcpy(self.room(count), <const char*>packed, count * sizeof(Edge))
        self.count = count

    def __len__(self):
        return self.count

    cdef inline Edge* room(self, Py_ssize_t more) except NULL nogil:
        """Return the end of the list, where `more` edges can then be written."""
        self.items = <Edge*>self.buffer.reserve(self.count + more, sizeof(Edge))
        return self.items + self.count

    cdef inline int append(self, double value, Py_ssize_t u, Py_ssize_t v) except -1 nogil:
        self.room(1)[0] = Edge(value, <int32_t>min(u, v), <int32_t>max(u, v))
        self.count += 1
        return 0

    cdef int sort(self) except -1 nogil:
        """Sort by value, stably."""
        cdef Py_ssize_t size = max(self.count // 2, min(self.count, SORTED_AT_ONCE))
        self.sort_run(self.items, self.count, <Edge*>self.spare.reserve(size, sizeof(Edge)))
        self.spare.release()
        return 0

    cdef int sort_run(self, Edge* run, Py_ssize_t size, Edge* spare) except -1 nogil:
        cdef Py_ssize_t half = size // 2, left = 0, right = half
        cdef bint from_right
        if size <= SORTED_AT_ONCE:
            sort_edges(run, spare, size)
            return allow_interrupt(&self.unchecked, 4 * size)
        self.sort_run(run, half, spare)
        self.sort_run(run + half, size - half, spare)
        if run[half - 1].value <= run[half].value:
            return 0
        memcpy(spare, run, half * sizeof(Edge))
        while left < half and right < size:
            from_right = run[right].value < spare[left].value
            run[left + right - half] = (run + right if from_right else spare + left)[0]
            left, right = left + 1 - from_right, right + from_right
        memcpy(run + left + right - half, spare + left, (half - left) * sizeof(Edge))
        return allow_interrupt(&self.unchecked, size)
