"""Landscapes. Each grid point keeps its `level` highest tents in a heap, the lowest on top."""

import numpy as np

from libc.string cimport memset

from fastsil.core.grid cimport (
    Grid, Interval, count_below, count_up_to, make_grid, tent_base
)


cdef inline double replace_lowest(double* heap, Py_ssize_t size, double height) noexcept nogil:
    """Put `height` in place of the heap's lowest value. Returns the new lowest."""
    cdef Py_ssize_t at = 0, child = 1
    while child < size:
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if height <= heap[child]:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = height
    return heap[0]


def landscapes(
    const double[:, ::1] pairs, const Py_ssize_t[::1] offsets, const double[::1] points,
    double cutoff, Py_ssize_t level,
):
    """Return one row a unit."""
    cdef Py_ssize_t unit, i, j, n_units = offsets.shape[0] - 1
    result = np.zeros((n_units, points.shape[0]))
    cdef double[:, ::1] curves = result, heaps = np.empty((points.shape[0], level))
    cdef Grid grid = make_grid(&points[0], points.shape[0])
    cdef Interval base
    cdef double height
    with nogil:
        for unit in range(n_units):
            if offsets[unit + 1] - offsets[unit] < level:
                continue
            memset(&heaps[0, 0], 0, grid.size * level * sizeof(double))
            for i in range(offsets[unit], offsets[unit + 1]):
                base = tent_base(pairs[i, 0], pairs[i, 1], cutoff)
                if not base.low < base.high:
                    continue
                for j in range(count_up_to(&grid, base.low), count_below(&grid, base.high)):
                    height = min(points[j] - base.low, base.high - points[j])
                    if height > curves[unit, j]:
                        curves[unit, j] = replace_lowest(&heaps[j, 0], level, height)
    return result
