cimport cython

cdef extern from *:
    """
    #ifndef FASTSIL_CHECKED
    #define FASTSIL_CHECKED 0
    #endif
    """
    const bint CHECKED "FASTSIL_CHECKED"


@cython.final
cdef class Buffer:
    cdef void* data
    cdef size_t capacity  # in bytes

    cdef inline void* reserve(self, Py_ssize_t count, size_t item_size) except NULL nogil:
        """Return room for `count` items. It keeps its contents, but may have moved."""
        if CHECKED or <size_t>count >= self.capacity // item_size:
            self.grow(count, item_size)
        return self.data

    cdef void* filled(self, Py_ssize_t count, size_t item_size, int byte) except NULL nogil
    cdef int grow(self, Py_ssize_t count, size_t item_size) except -1 nogil
    cdef int resize(self, size_t size) except -1 nogil
    cdef void release(self) noexcept nogil
