"""The exact Euclidean distance transform of a shape and of its complement, in one set of passes.

Along each axis in turn, a voxel takes the lowest of some parabolas (Felzenszwalb and Huttenlocher,
2012). Those beyond the nearest voxel of the other side cannot win, so each run of one side is done
alone. Squared distances are kept negative inside the shape, so that one array serves both sides.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, copysign, fabs, sqrt

import numpy as np

cdef enum:
    BUNDLE = 16  # lines copied out together, so that whole cache lines are used


cdef struct Parabolas:
    double* place
    double* height
    double* lifted  # height + weight * place², in which the lowest parabolas form a convex hull


def signed_distances(const unsigned char[:, :, ::1] shape, double dz, double dy, double dx,
                     double unit):
    """Return `unit` times the signed distance. The steps are the voxel's sides."""
    cdef Py_ssize_t depth = shape.shape[0], height = shape.shape[1], width = shape.shape[2]
    cdef Py_ssize_t longest = max(depth, height) + 2, z, y, x
    result = np.empty((depth, height, width))
    cdef double[:, :, ::1] out = result
    cdef double[:, ::1] work = np.empty((BUNDLE + 3, longest))
    cdef Parabolas lowest = Parabolas(&work[BUNDLE, 0], &work[BUNDLE + 1, 0], &work[BUNDLE + 2, 0])
    cdef double* row
    with nogil:
        for z in range(depth):
            for y in range(height):
                along_row(&shape[z, y, 0], &out[z, y, 0], width, dx * dx)
            across_rows(&out[z, 0, 0], height, width, width, dy * dy, &work[0, 0], lowest)
            if z % 32 == 31:
                with gil:
                    PyErr_CheckSignals()
        for y in range(height):
            across_rows(&out[0, y, 0], depth, height * width, width, dz * dz, &work[0, 0], lowest)
            for z in range(depth):
                row = &out[z, y, 0]
                for x in range(width):
                    row[x] = copysign(sqrt(fabs(row[x])) * unit, row[x])
            if y % 32 == 31:
                with gil:
                    PyErr_CheckSignals()
    return result


cdef void along_row(
    const unsigned char* shape, double* out, Py_ssize_t size, double weight
) noexcept nogil:
    cdef Py_ssize_t start = 0, stop, x
    cdef double before, after, gap, signed_weight
    while start < size:
        stop = start + 1
        while stop < size and shape[stop] == shape[start]:
            stop += 1
        before = start - 1 if start else -INFINITY
        after = stop if stop < size else INFINITY
        signed_weight = -weight if shape[start] else weight
        for x in range(start, stop):
            gap = min(x - before, after - x)
            out[x] = signed_weight * (gap * gap)
        start = stop


cdef void across_rows(
    double* rows, Py_ssize_t size, Py_ssize_t stride, Py_ssize_t width, double weight,
    double* lines, Parabolas lowest,
) noexcept nogil:
    """Transform each of the `width` lines that cross `size` rows, which lie `stride` apart."""
    cdef Py_ssize_t first = 0, count, i, j
    while first < width and size > 1:
        count = min(<Py_ssize_t>BUNDLE, width - first)
        for i in range(size):
            for j in range(count):
                lines[j * size + i] = rows[i * stride + first + j]
        for j in range(count):
            along_line(lines + j * size, size, weight, lowest)
        for i in range(size):
            for j in range(count):
                rows[i * stride + first + j] = lines[j * size + i]
        first += count


cdef void along_line(double* line, Py_ssize_t size, double weight, Parabolas lowest) noexcept nogil:
    cdef Py_ssize_t start = 0, stop, count, k, i
    cdef double sign, best, other, gap
    while start < size:
        sign = copysign(1, line[start])
        count = add(lowest, 0, start - 1, 0, weight) if start else 0
        stop = start
        while stop < size and sign * line[stop] > 0:
            if sign * line[stop] < INFINITY:
                count = add(lowest, count, stop, sign * line[stop], weight)
            stop += 1
        if stop < size:
            count = add(lowest, count, stop, 0, weight)
        k = 0
        for i in range(start, stop if count else start):
            gap = i - lowest.place[k]
            best = lowest.height[k] + weight * (gap * gap)
            while k + 1 < count:
                gap = i - lowest.place[k + 1]
                other = lowest.height[k + 1] + weight * (gap * gap)
                if other > best:
                    break
                best, k = other, k + 1
            line[i] = sign * best
        start = stop


cdef inline Py_ssize_t add(
    Parabolas lowest, Py_ssize_t count, double place, double height, double weight
) noexcept nogil:
    """Add a parabola to the right of `count` others, drop those that it hides, and count again."""
    cdef double lifted = height + weight * (place * place)
    while count > 1 and (
        (lowest.lifted[count - 1] - lowest.lifted[count - 2]) * (place - lowest.place[count - 1])
        >= (lifted - lowest.lifted[count - 1]) * (lowest.place[count - 1] - lowest.place[count - 2])
    ):
        count -= 1
    lowest.place[count], lowest.height[count], lowest.lifted[count] = place, height, lifted
    return count + 1
