# A list of edges that grows.

cimport cython
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations.sorting cimport sort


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
        cdef Edge* spare = <Edge*>self.spare.reserve(self.count, sizeof(Edge))
        sort(self.items, spare, self.count, &self.unchecked)
        self.spare.release()
        return 0
