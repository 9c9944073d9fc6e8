"""Memory that grows without the GIL, and is freed with its owner."""

cimport cython
from cpython.buffer cimport PyBuffer_FillInfo
from libc.stdlib cimport free, realloc
from libc.string cimport memset

cdef extern from * nogil:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #include <unistd.h>
    #endif

    /* Large pages save most page faults. The advice covers all of the block's pages, since realloc
       has to copy a mapping that was split. */
    static void ask_for_large_pages(void *block, size_t size) {
    #ifdef MADV_HUGEPAGE
        size_t lead = (size_t)block % (size_t)sysconf(_SC_PAGESIZE);
        if (size >= 4 << 20) madvise((char *)block - lead, lead + size, MADV_HUGEPAGE);
    #endif
    }
    """
    void ask_for_large_pages(void* block, size_t size)


cdef int out_of_memory() except -1 with gil:
    raise MemoryError(
        "out of memory for this outcome's persistence; crop or downsample it, or use fewer threads"
    )


@cython.final
cdef class Buffer:
    """Bytes that NumPy can view without a copy, as ``np.ndarray(shape, dtype, buffer)``."""

    cdef void* filled(self, Py_ssize_t count, size_t item_size, int byte) except NULL nogil:
        """Return `count` items whose bytes are all `byte`: 0, or -1."""
        return memset(self.reserve(count, item_size), byte, count * item_size)

    cdef int grow(self, Py_ssize_t count, size_t item_size) except -1 nogil:
        cdef size_t step, size = count * item_size
        if <size_t>count > <size_t>-1 // 4 // item_size:
            out_of_memory()
        # Slack would hide an overrun from the sanitizer, but a long list cannot move at every item.
        if self.data == NULL or CHECKED and size != self.capacity and size < 1 << 14:
            self.resize(size)
        elif size > self.capacity:
            # Up to 32 MB glibc may move a block by copying it to fresh pages, so do that seldom.
            step = 3 * self.capacity if 2 << 20 <= self.capacity < 32 << 20 else self.capacity // 2
            self.resize(max(size, self.capacity + step))
        return 0

    cdef int resize(self, size_t size) except -1 nogil:
        """Keep exactly `size` bytes."""
        cdef void* moved = realloc(self.data, size + 1)
        if moved == NULL:
            out_of_memory()
        ask_for_large_pages(moved, size + 1)
        self.data, self.capacity = moved, size
        return 0

    cdef void release(self) noexcept nogil:
        free(self.data)
        self.data, self.capacity = NULL, 0

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.data, self.capacity, 0, flags)

    def __dealloc__(self):
        free(self.data)
