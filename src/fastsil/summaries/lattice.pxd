# Silhouettes of diagrams whose ends are whole numbers from 0 to 255, as 8-bit images give.
#
# Every corner of the curve then lies on a multiple of 1/2. A bar only adds its weight to three
# counters, and the curve between the corners is a straight line.

from libc.math cimport pow
from libc.string cimport memset

from fastsil.core.grid cimport Grid, Interval, tent_base

cdef enum:
    LEVELS = 256


cdef inline bint lattice_silhouette(
    const double* pairs, Py_ssize_t n_bars, double cutoff, double power,
    double* weights, const Grid* grid, double* curve,
) noexcept nogil:
    """Return False, with `curve` untouched, if a bar is off the lattice.

    `weights`, by lifetime, must start as zeros, and may serve every diagram at one power.
    """
    cdef double starts[LEVELS]
    cdef double ends[LEVELS]
    cdef double tops[2 * LEVELS]
    cdef double heights[2 * LEVELS]
    cdef int reach[LEVELS]  # the farthest end of the bars that begin here
    cdef Py_ssize_t i
    cdef int low, high, covered = 0
    cdef double weight, place, total = 0, slope = 0
    cdef Interval base
    memset(starts, 0, sizeof(starts))
    memset(ends, 0, sizeof(ends))
    memset(tops, 0, sizeof(tops))
    memset(reach, 0, sizeof(reach))
    for i in range(n_bars):
        base = tent_base(pairs[2 * i], pairs[2 * i + 1], cutoff)
        if not base.low < base.high:
            continue
        if base.low < 0 or base.high >= LEVELS:
            return False
        low, high = <int>base.low, <int>base.high
        if base.low - low + (base.high - high) > 0:
            return False
        if weights[high - low] == 0:
            weights[high - low] = pow(high - low, power)
        weight = weights[high - low]
        starts[low] += weight
        ends[high] += weight
        tops[low + high] += weight
        reach[low] = max(reach[low], high)
    for i in range(2 * LEVELS):
        total += tops[i]
    heights[0] = 0
    for i in range(2 * LEVELS - 1):
        if i % 2 == 0:
            # Where no bar goes on, start afresh: no rounding error outlives its bars.
            slope = starts[i // 2] + (slope + ends[i // 2] if i < covered else 0)
            covered = max(covered, 2 * reach[i // 2])
        slope -= 2 * tops[i]
        heights[i + 1] = max(heights[i] + 0.5 * slope, 0.0) if i + 1 < covered else 0
    for i in range(grid.size):
        place = 2 * grid.points[i]
        if total > 0 and 0 < place < 2 * LEVELS - 2:
            low = <int>place
            curve[i] = (heights[low] * (low + 1 - place) + heights[low + 1] * (place - low)) / total
    return True
