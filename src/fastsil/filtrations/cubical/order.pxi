# Which of a pixel's neighbours come before it, in order of (key, position).
#
# Each pair of pixels is compared once: what one learns of the neighbour ahead is the complement of
# what that learns of the one behind.

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations.bit_scan cimport prefetch

cdef enum:
    LEFT = 0
    RIGHT = 1
    MAX_NEIGHBOURS = 26
    CHUNK_BYTES = 1 << 14  # of keys, which stay in the first-level cache while they are compared

cdef struct Stencil:
    # The tables of stencil.py, with each step as an offset among the keys.
    Py_ssize_t n_neighbours
    Py_ssize_t n_edges
    Py_ssize_t offsets[MAX_NEIGHBOURS]
    Py_ssize_t reach  # the largest offset
    const int32_t* detours  # rows of (edge, three neighbours), in order of edge
    Py_ssize_t n_detours
    # The distinct sizes of the offsets, from 1, and which of them each neighbour has.
    Py_ssize_t n_distances
    Py_ssize_t distances[MAX_NEIGHBOURS]
    int distance_of[MAX_NEIGHBOURS]


cdef Stencil read_stencil(tables, const Layout* layout):
    """`tables` must outlive the result."""
    cdef bytes step_table = tables[0], detour_table = tables[2]
    cdef const int32_t* step = <const int32_t*><const char*>step_table
    cdef Stencil stencil
    cdef Py_ssize_t i, offset
    cdef int j
    stencil.n_neighbours, stencil.n_edges = len(step_table) // 12, tables[1]
    stencil.n_detours = len(detour_table) // 16
    stencil.detours = <const int32_t*><const char*>detour_table
    stencil.reach = stencil.n_distances = 0
    for i in range(stencil.n_neighbours):
        offset = step[0] * layout.slab_step + step[1] * layout.row_step + step[2]
        step += 3
        stencil.offsets[i], stencil.reach = offset, max(stencil.reach, offset)
        stencil.distances[stencil.n_distances], j = max(offset, -offset), 0
        while stencil.distances[j] != max(offset, -offset):
            j += 1
        stencil.distance_of[i] = j
        stencil.n_distances += j == stencil.n_distances
    return stencil


@cython.final
cdef class Order:
    cdef Buffer buffer
    # For each distance, the pixels whose key exceeds the one that far ahead.
    cdef uint64_t* falls[MAX_NEIGHBOURS]

    def __cinit__(self):
        self.buffer = Buffer()

    cdef int begin(self, const Stencil* stencil, Py_ssize_t n_words) except -1 nogil:
        """What lies before the first pixel counts as later than all."""
        cdef Py_ssize_t i, margin = stencil.reach // 64 + 1, size = margin + n_words
        cdef uint64_t* words = <uint64_t*>self.buffer.reserve(stencil.n_distances * size, 8)
        for i in range(stencil.n_distances):
            self.falls[i] = <uint64_t*>memset(words + i * size, -1, 8 * margin) + margin
        return 0

    cdef void reverse(self, const Stencil* stencil, Py_ssize_t n_words) noexcept nogil:
        """Turn the order round. What lies beyond either end still counts as later than all."""
        cdef Py_ssize_t i, w, end
        cdef uint64_t* falls
        for i in range(stencil.n_distances):
            falls, end = self.falls[i], 64 * n_words - stencil.distances[i]
            for w in range(n_words):
                falls[w] = ~falls[w]
            falls[end >> 6] &= ~(<uint64_t>-1 << (end & 63))
            for w in range((end >> 6) + 1, n_words):
                falls[w] = 0

    cdef inline void find_earlier(
        self, const Stencil* stencil, Py_ssize_t first, Py_ssize_t n_words, uint64_t* earlier
    ) noexcept nogil:
        """For each neighbour, mark the pixels of a block that it comes before."""
        cdef Py_ssize_t i, w, offset
        cdef const uint64_t* falls
        for i in range(stencil.n_neighbours):
            falls, offset = self.falls[stencil.distance_of[i]] + first, stencil.offsets[i]
            if offset > 0:
                for w in range(n_words):
                    earlier[w] = falls[w]
            else:
                for w in range(n_words):
                    earlier[w] = ~word_at(falls + w, offset)
            earlier += BLOCK_WORDS


cdef void compare(
    Order order, const Stencil* stencil, const Key* keys, Py_ssize_t first, Py_ssize_t last,
    const Key* upcoming,
) noexcept nogil:
    """Fill a range of words, and meanwhile fetch the pixels that are to come."""
    cdef Py_ssize_t i, w, line, distance, end
    cdef uint64_t* falls
    while first < last:
        end = min(first + CHUNK_BYTES // (64 * <Py_ssize_t>sizeof(Key)), last)
        for i in range(stencil.n_distances):
            falls, distance = order.falls[i], stencil.distances[i]
            for w in range(first, end):
                falls[w] = greater(keys + 64 * w, keys + 64 * w + distance)
                if i < 2:  # spread thin, so that the fetches do not queue
                    for line in range((<Py_ssize_t>sizeof(Key) + 1) // 2):
                        prefetch(upcoming)
                        upcoming += 64 // sizeof(Key)
        first = end
