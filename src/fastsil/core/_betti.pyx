"""Betti curves in O(bars + grid)."""

import numpy as np

from fastsil.core.grid cimport Grid, count_below, count_up_to, make_grid


def betti_curves(
    const double[:, ::1] pairs, const Py_ssize_t[::1] offsets, const double[::1] points
):
    """Return one row a unit. A bar counts at its birth and not at its death."""
    cdef Py_ssize_t unit, i, start, stop, n_units = offsets.shape[0] - 1
    result = np.zeros((n_units, points.shape[0]))
    cdef double[:, ::1] curves = result
    cdef Grid grid = make_grid(&points[0], points.shape[0])
    cdef double birth, death
    with nogil:
        for unit in range(n_units):
            for i in range(offsets[unit], offsets[unit + 1]):
                birth, death = pairs[i, 0], pairs[i, 1]
                if birth < death:
                    start, stop = count_below(&grid, birth), count_below(&grid, death)
                else:
                    start, stop = count_up_to(&grid, death), count_up_to(&grid, birth)
                if start < grid.size:
                    curves[unit, start] += 1
                if stop < grid.size:
                    curves[unit, stop] -= 1
            for i in range(1, grid.size):
                curves[unit, i] += curves[unit, i - 1]
    return result
