cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from fastsil.filtrations._buffer cimport Buffer

cdef enum:
    MOST_LEVELS = 6  # of a tree with 64 branches over 2**31 rows

cdef struct BitTree:
    # Level 0 has a bit for each row, and each other level a bit for each nonzero word below it.
    uint64_t* levels[MOST_LEVELS]
    int n_levels


@cython.final
cdef class Reduction:
    cdef Buffer tree_buffer, owner_buffer, column_buffer, start_buffer, entry_buffer
    cdef BitTree working
    cdef int64_t* owners
    cdef Py_ssize_t n_stored, unchecked

    cdef int reset(self, Py_ssize_t n_rows) except -1 nogil
    cdef int32_t add(self, const int32_t* rows, Py_ssize_t count) except -2 nogil
    cdef int pair_faces(
        self, const int64_t* starts, const int32_t* faces, Py_ssize_t n_cells, Py_ssize_t n_faces,
        int32_t* killers,
    ) except -1 nogil
