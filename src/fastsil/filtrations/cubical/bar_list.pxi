# The bars of one degree, as they are collected from one image after another.

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer

from numpy import dtype, ndarray

cdef object REAL = dtype("float64"), INTP = dtype("intp")


@cython.final
cdef class BarList:
    cdef Buffer pair_buffer, place_buffer, offset_buffer
    cdef Py_ssize_t n_pairs, n_units

    def __cinit__(self):
        self.pair_buffer, self.place_buffer, self.offset_buffer = Buffer(), Buffer(), Buffer()

    def append(self, const double[:, ::1] diagram):
        """Add a diagram that was computed elsewhere."""
        cdef Py_ssize_t count = diagram.shape[0]
        if count:
            memcpy(self.room_for_pairs(count), &diagram[0, 0], count * sizeof(Pair))
        self.n_pairs += count
        self.end_unit()

    def places(self):
        """After a locating sweep, each pair's basin and saddle, from the first slab of keys."""
        self.room_for_places(0)
        return ndarray((self.n_pairs, 2), "uint32", self.place_buffer)

    def take(self):
        """Hand over the pairs and offsets of all units, without a copy. It ends the list."""
        cdef Buffer pairs = self.pair_buffer, offsets = self.offset_buffer
        pairs.resize(self.n_pairs * sizeof(Pair))
        offsets.resize((self.n_units + 1) * sizeof(Py_ssize_t))
        (<Py_ssize_t*>offsets.data)[0] = 0
        return ndarray((self.n_pairs, 2), REAL, pairs), ndarray(self.n_units + 1, INTP, offsets)

    cdef int end_unit(self) except -1 nogil:
        self.n_units += 1
        cdef void* offsets = self.offset_buffer.reserve(self.n_units + 1, sizeof(Py_ssize_t))
        (<Py_ssize_t*>offsets)[self.n_units] = self.n_pairs
        return 0

    cdef Pair* room_for_pairs(self, Py_ssize_t count) except NULL nogil:
        return <Pair*>self.pair_buffer.reserve(self.n_pairs + count, sizeof(Pair)) + self.n_pairs

    cdef uint32_t* room_for_places(self, Py_ssize_t count) except NULL nogil:
        return <uint32_t*>self.place_buffer.reserve(self.n_pairs + count, 8) + 2 * self.n_pairs
