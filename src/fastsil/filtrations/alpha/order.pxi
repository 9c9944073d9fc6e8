# The order in which points enter a Delaunay triangulation.
#
# They come in ever larger random rounds, each along a Z-shaped curve. Random rounds keep cavities
# small on any input, and the curve keeps walks short (Amenta, Choi and Rote, 2003). The generator
# is fixed, so a cloud always gives the same mesh.

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.bit_scan cimport highest_bit
from fastsil.filtrations.sorting cimport sort

cdef enum:
    CURVE_BITS = 16  # for each axis
    ROUND_BITS = 3  # a round is 2**ROUND_BITS times the one before it
    MOST_ROUNDS = 64 // ROUND_BITS + 1
    FEW_POINTS = 8


cdef inline uint64_t spread_bits(uint64_t bits) noexcept nogil:
    bits = (bits | bits << 16) & 0x0000FF0000FFULL
    bits = (bits | bits << 8) & 0x00F00F00F00FULL
    bits = (bits | bits << 4) & 0x0C30C30C30C3ULL
    return (bits | bits << 2) & 0x249249249249ULL


cdef int sort_along_curve(
    const double* points, int n_axes, Edge* items, Edge* spare, Py_ssize_t size,
    Py_ssize_t* unchecked,
) except -1 nogil:
    """Each item's `first` is a point. A crowded cell of the curve gets a curve of its own."""
    cdef double lowest[3]
    cdef double highest, extent = 0
    cdef const double* point
    cdef uint64_t key
    cdef Py_ssize_t i, start = 0
    cdef int axis
    for axis in range(n_axes):
        lowest[axis], highest = INFINITY, -INFINITY
        for i in range(size):
            point = points + <Py_ssize_t>n_axes * items[i].first
            lowest[axis], highest = min(lowest[axis], point[axis]), max(highest, point[axis])
        extent = max(extent, highest - lowest[axis])
        allow_interrupt(unchecked, size)
    if extent == 0:
        return 0
    cdef double scale = ((1 << CURVE_BITS) - 1) / extent
    for i in range(size):
        point = points + <Py_ssize_t>n_axes * items[i].first
        key = <uint64_t>1 << 3 * CURVE_BITS  # one exponent for all spreads them evenly in the sort
        for axis in range(n_axes):
            key |= spread_bits(<int32_t>((point[axis] - lowest[axis]) * scale)) << axis
        items[i].value = <long long>key
        allow_interrupt(unchecked, 1)
    sort(items, spare, size, unchecked)
    for i in range(1, size + 1):
        if i == size or items[i].value != items[start].value:
            if i - start > FEW_POINTS:
                sort_along_curve(points, n_axes, items + start, spare, i - start, unchecked)
            start = i
    return 0


def in_insertion_order(const double[:, ::1] points):
    """Return a reordered copy of at least one point, in the plane or in space."""
    cdef Py_ssize_t i, place, size = points.shape[0], unchecked = 0
    cdef int axis, round_, n_axes = points.shape[1]
    result = np.empty((size, n_axes))
    cdef double[:, ::1] ordered = result, scratch = np.empty((2, 2 * size))
    cdef Edge* items = <Edge*>&scratch[0, 0]
    cdef Py_ssize_t[::1] starts = np.zeros(MOST_ROUNDS + 1, dtype=np.intp)
    cdef uint64_t state = 0
    with nogil:
        for i in range(size):
            items[i].first = <int32_t>i
        sort_along_curve(&points[0, 0], n_axes, items, <Edge*>&scratch[1, 0], size, &unchecked)
        for i in range(size):
            state = state * 6364136223846793005ULL + 1442695040888963407ULL
            items[i].second = MOST_ROUNDS - 1 - (63 - highest_bit(state | 1)) // ROUND_BITS
            starts[items[i].second + 1] += 1
        for round_ in range(MOST_ROUNDS):
            starts[round_ + 1] += starts[round_]
        for i in range(size):
            place = starts[items[i].second]
            starts[items[i].second] += 1
            for axis in range(n_axes):
                ordered[place, axis] = points[items[i].first, axis]
            allow_interrupt(&unchecked, 2)
    return result
