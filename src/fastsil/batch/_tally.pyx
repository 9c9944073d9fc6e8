"""One pass over the bars, for the default grid and the warnings."""

from libc.math cimport INFINITY, fabs


def tally(
    const double[:, ::1] pairs, const Py_ssize_t[::1] offsets, double first, double last,
    double[:, :] out,
):
    """Add each unit's bars to its row of `out`, whose columns are the fields of `grids.Tally`.

    A finite bar is outside [first, last] if its middle is; an endless one, if all of it is.
    """
    cdef Py_ssize_t unit, i, finite, outside
    cdef double birth, death, low, high, middle, lowest, highest
    with nogil:
        for unit in range(offsets.shape[0] - 1):
            finite = outside = 0
            lowest, highest = out[unit, 4], out[unit, 6]
            for i in range(offsets[unit], offsets[unit + 1]):
                birth, death = pairs[i, 0], pairs[i, 1]
                low = birth if birth < death else death
                high = birth if birth > death else death
                middle = 0.5 * birth + 0.5 * death
                if fabs(middle) < INFINITY:
                    finite += 1
                    outside += (middle < first) | (middle > last)
                    lowest = low if low < lowest else lowest
                    highest = high if high > highest else highest
                    continue
                out[unit, 1] += 1
                out[unit, 3] += (high < first) | (low > last)
                birth = birth if fabs(birth) < INFINITY else death
                if fabs(birth) < INFINITY:
                    out[unit, 5] = min(out[unit, 5], birth)
                    out[unit, 7] = max(out[unit, 7], birth)
            out[unit, 0] += finite
            out[unit, 2] += outside
            out[unit, 4], out[unit, 6] = lowest, highest


def narrow_ends(const double[:, ::1] pairs, const Py_ssize_t[::1] offsets, double[:, ::1] ends):
    """Keep in each unit's row of `ends` the two values at which all its finite bars so far end.

    A row starts as NaN, and becomes infinite once two bars differ.
    """
    cdef Py_ssize_t unit, i
    cdef double birth, death
    with nogil:
        for unit in range(offsets.shape[0] - 1):
            for i in range(offsets[unit], offsets[unit + 1]):
                birth, death = pairs[i, 0], pairs[i, 1]
                if not fabs(0.5 * birth + 0.5 * death) < INFINITY:
                    continue
                if ends[unit, 0] != ends[unit, 0]:
                    ends[unit, 0], ends[unit, 1] = birth, death
                elif ends[unit, 0] != birth or ends[unit, 1] != death:
                    ends[unit, 0] = INFINITY
                    break
