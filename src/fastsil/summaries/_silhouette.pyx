"""Silhouettes in O(bars + grid).

A tent is two ramps. A sum of ramps is linear between grid points, so each ramp only marks the
first and the last point that it covers, and one sweep integrates the marks. Each side is swept
from its foot towards its top: whatever is then subtracted was a value of the curve, which keeps
rounding error small beside the peak.
"""

import numpy as np

from libc.math cimport pow
from libc.string cimport memset

from fastsil.core.grid cimport (
    Grid, Interval, count_below, count_up_to, make_grid, tent_base
)
from fastsil.summaries.lattice cimport LEVELS, lattice_silhouette

cdef enum:
    LATTICE_MIN_BARS = 64  # fewer do not repay a walk along the whole lattice
    LATTICE_MAX_POWER = 4  # beyond it, light bars drown in the rounding error of heavy ones

cdef struct Mark:
    double entering  # heights of the ramps that begin at this point
    double leaving  # heights of those that end at it
    double slope  # change of the total slope after it
    double covering  # change in the number of ramps that go on past it


cdef inline void mark_ramp(
    Mark* marks, Py_ssize_t first, Py_ssize_t last,
    double first_height, double last_height, double weight,
) noexcept nogil:
    cdef double slope = weight * (first != last)
    marks[first].entering += weight * first_height
    marks[first].slope += slope
    marks[first].covering += 1
    marks[last].leaving += weight * last_height
    marks[last].slope -= slope
    marks[last].covering -= 1


cdef inline void sweep(
    Mark* marks, const double* t, Py_ssize_t first, Py_ssize_t count, Py_ssize_t direction,
    double* curve,
) noexcept nogil:
    """Integrate `count` marks from `first` on, and clear them for the next unit."""
    cdef Py_ssize_t j = first
    cdef double height = 0, slope = 0, covering = 0
    while j != first + count * direction:
        height += marks[j].entering
        curve[j] += height if height > 0 else 0
        covering += marks[j].covering
        if covering == 0:
            height = slope = 0
        else:
            slope += marks[j].slope
            height += slope * (direction * (t[j + direction] - t[j])) - marks[j].leaving
        marks[j] = Mark(0, 0, 0, 0)
        j += direction


cdef inline double half_length(Interval base) noexcept nogil:
    return 0.5 * base.high - 0.5 * base.low  # the whole length may overflow


cdef void power_weights(
    const double* pairs, Py_ssize_t n_bars, double cutoff, double power, double* weights
) noexcept nogil:
    """Write (lifetime / longest lifetime) ** power, or 0 for a bar that does not count."""
    cdef double half, longest = 0
    cdef Py_ssize_t i
    for i in range(n_bars):
        half = half_length(tent_base(pairs[2 * i], pairs[2 * i + 1], cutoff))
        weights[i] = half = half if half > 0 else 0
        longest = half if half > longest else longest
    if longest == 0:
        return
    if power == 1:
        for i in range(n_bars):
            weights[i] /= longest
        return
    for i in range(n_bars):
        if weights[i] > 0:
            weights[i] = pow(weights[i] / longest, power)


cdef void silhouette(
    const double* pairs, const double* weights, Py_ssize_t n_bars, double cutoff,
    Grid grid, Mark* rising, Mark* falling, double* curve,
) noexcept nogil:
    cdef const double* t = grid.points
    cdef Py_ssize_t i, start, top, stop
    cdef Py_ssize_t first_start = grid.size, first_top = grid.size, last_top = 0, last_stop = 0
    cdef double total = 0
    cdef Interval base
    for i in range(n_bars):
        if weights[i] == 0:
            continue
        total += weights[i]
        base = tent_base(pairs[2 * i], pairs[2 * i + 1], cutoff)
        start = count_up_to(&grid, base.low)
        top = count_up_to(&grid, base.low + half_length(base))
        stop = count_below(&grid, base.high)
        top = top if top < stop else stop
        first_start, last_stop = min(first_start, start), max(last_stop, stop)
        first_top, last_top = min(first_top, top), max(last_top, top)
        if start < top:
            mark_ramp(
                rising, start, top - 1, t[start] - base.low, t[top - 1] - base.low, weights[i]
            )
        if top < stop:
            mark_ramp(
                falling, stop - 1, top, base.high - t[stop - 1], base.high - t[top], weights[i]
            )
    sweep(rising, t, first_start, max(last_top - first_start, 0), 1, curve)
    sweep(falling, t, last_stop - 1, max(last_stop - first_top, 0), -1, curve)
    for i in range(first_start, last_stop):
        curve[i] /= total


def silhouettes(
    const double[:, ::1] pairs, const Py_ssize_t[::1] offsets, const double[::1] points,
    double cutoff, double power, const double[::1] weights=None,
):
    """Return one row a unit. Given `weights`, one a bar, replace the power of the lifetime."""
    cdef Py_ssize_t unit, first, n_bars, most_bars = 1, n_units = offsets.shape[0] - 1
    for unit in range(n_units):
        most_bars = max(most_bars, offsets[unit + 1] - offsets[unit])
    result = np.zeros((n_units, points.shape[0]))
    cdef double[:, ::1] curves = result
    cdef double[:, ::1] marks = np.zeros((2, points.shape[0] * sizeof(Mark) // sizeof(double)))
    cdef double[::1] powers = np.empty(most_bars)
    cdef bint given = weights is not None
    cdef Grid grid = make_grid(&points[0], points.shape[0])
    cdef bint on_lattice = not given and power <= LATTICE_MAX_POWER
    cdef double by_lifetime[LEVELS]
    memset(by_lifetime, 0, sizeof(by_lifetime))
    with nogil:
        for unit in range(n_units):
            first = offsets[unit]
            n_bars = offsets[unit + 1] - first
            if n_bars == 0:
                continue
            if on_lattice and n_bars >= LATTICE_MIN_BARS and lattice_silhouette(
                &pairs[first, 0], n_bars, cutoff, power, by_lifetime, &grid, &curves[unit, 0]
            ):
                continue
            if not given:
                power_weights(&pairs[first, 0], n_bars, cutoff, power, &powers[0])
            silhouette(
                &pairs[first, 0], &weights[first] if given else &powers[0], n_bars, cutoff,
                grid, <Mark*>&marks[0, 0], <Mark*>&marks[1, 0], &curves[unit, 0],
            )
    return result
