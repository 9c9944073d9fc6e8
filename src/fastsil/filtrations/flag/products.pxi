# Squared distances as |x|² + |y|² - 2 x·y, with the digits that sums of squared differences have.

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint64_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.bit_scan cimport highest_bit

# The formula's error is some roundings of |x|² + |y|². Below this share of it, six bits are lost.
cdef double CLOSE = 1.0 / 64
cdef double ERROR_AN_AXIS = 2.0 ** -50  # more than the worst case


def squares_from_products(const double[:, ::1] points, double[:, ::1] products, double reach):
    """Turn the upper triangle of the centred points' products into their squared distances.

    A pair is measured directly if it is close, or if it could be on either side of `reach`.
    """
    cdef Py_ssize_t i, j, count, n = points.shape[0], n_axes = points.shape[1], unchecked = 0
    cdef Buffer norm_buffer = Buffer(), pair_buffer = Buffer()
    cdef double* norms = <double*>norm_buffer.reserve(n, sizeof(double))
    cdef Edge* doubtful = <Edge*>pair_buffer.reserve(n, sizeof(Edge))
    cdef double size, square, error = ERROR_AN_AXIS * n_axes
    with nogil:
        for i in range(n):
            norms[i] = products[i, i]
        for i in range(n):
            count = 0
            for j in range(i + 1, n):
                size = norms[i] + norms[j]
                square = size - 2 * products[i, j]
                products[i, j] = square
                if square <= CLOSE * size or fabs(square - reach) <= error * size:
                    doubtful[count] = Edge(0, <int32_t>i, <int32_t>j)
                    count += 1
            measure_pairs(&points[0, 0], n_axes, NULL, doubtful, count)
            for j in range(count):
                products[i, doubtful[j].second] = doubtful[j].value
            allow_interrupt(&unchecked, n + count * n_axes)


cdef inline int32_t* slot_of(
    double value, int32_t* slots, int shift, const Edge* ends
) noexcept nogil:
    """A value's place in a hash table of indexes into `ends`, where -1 marks a free place."""
    cdef Py_ssize_t at = scramble(bits_of(value)) >> shift
    while slots[at] >= 0 and ends[slots[at]].value != value:
        at = (at + 1) & (<uint64_t>-1 >> shift)
    return slots + at


def remeasure(const double[:, ::1] points, const double[:, ::1] squares, double[:, ::1] bars):
    """Find the pair at each end of each bar, and measure it directly.

    The bars then owe nothing to how the product was rounded, and ties are ties again.
    """
    cdef Py_ssize_t i, j, n = points.shape[0], n_ends = 2 * bars.shape[0], unchecked = 0
    cdef int shift = 63 - highest_bit(8 * n_ends + 2)  # so sparse that most pairs miss at once
    cdef Buffer slot_buffer = Buffer(), end_buffer = Buffer(), index_buffer = Buffer()
    cdef int32_t* slots = <int32_t*>slot_buffer.filled((<uint64_t>-1 >> shift) + 1, 4, -1)
    cdef int32_t* indexes = <int32_t*>index_buffer.reserve(n_ends, sizeof(int32_t))
    cdef Edge* ends = <Edge*>end_buffer.reserve(n_ends, sizeof(Edge))
    cdef double* values = &bars[0, 0]
    cdef int32_t* slot
    cdef int32_t at, count = 0
    with nogil:
        for i in range(n_ends):
            slot = slot_of(values[i], slots, shift, ends)
            if slot[0] < 0 and 0 < values[i] < INFINITY:
                slot[0], ends[count] = count, Edge(values[i], 0, 0)
                count += 1
            indexes[i] = slot[0]
        for i in range(n):
            for j in range(i + 1, n):
                at = slot_of(squares[i, j], slots, shift, ends)[0]
                if at >= 0:
                    ends[at].first, ends[at].second = <int32_t>i, <int32_t>j
            allow_interrupt(&unchecked, n)
        for i in range(0, count, 64):
            measure_pairs(&points[0, 0], points.shape[1], NULL, ends + i, min(count - i, 64))
            allow_interrupt(&unchecked, 64 * points.shape[1])
        for i in range(n_ends):
            if indexes[i] >= 0:
                values[i] = ends[indexes[i]].value
