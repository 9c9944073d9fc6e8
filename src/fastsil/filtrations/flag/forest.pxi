# H0 of points with no matrix, by Prim's method.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt


cdef inline Py_ssize_t place_of_least(const double* values, Py_ssize_t count) noexcept nogil:
    """Look at four values a time, since few of them are the least so far."""
    cdef Py_ssize_t i, j, best = 0, whole = count - count % 4
    cdef double least = values[0]
    for i in range(0, whole, 4):
        if min(min(values[i], values[i + 1]), min(values[i + 2], values[i + 3])) < least:
            for j in range(i, i + 4):
                if values[j] < least:
                    best, least = j, values[j]
    for j in range(whole, count):
        if values[j] < least:
            best, least = j, values[j]
    return best


def merging_edges(Cloud cloud not None, double reach):
    """Return edges that give the cloud's H0. It shuffles the cloud's columns, and so uses it up.

    The method finishes each cluster before it leaves it. So a path through the points, in its
    order, has the same components as the minimum spanning tree at every value.
    """
    cdef Py_ssize_t i, nearest = 0, count = cloud.n_points
    cdef Buffer other_buffer = Buffer(), gap_buffer = Buffer()
    cdef int32_t* others = <int32_t*>other_buffer.reserve(count, sizeof(int32_t))
    cdef double* gaps = <double*>gap_buffer.reserve(count, sizeof(double))
    cdef const double* values = cloud.values
    cdef Edges edges = Edges()
    cdef int32_t point
    with nogil:
        for i in range(count):
            others[i], gaps[i] = <int32_t>i, INFINITY
        while count > 1:
            count -= 1
            point = others[nearest]
            others[nearest], gaps[nearest] = others[count], gaps[count]
            cloud.seat(nearest, others[nearest])
            cloud.measure_run(point, 0, count)
            for i in range(count):
                gaps[i] = min(gaps[i], values[i])
            nearest = place_of_least(gaps, count)
            if gaps[nearest] <= reach:
                edges.append(gaps[nearest], point, others[nearest])
            allow_interrupt(&cloud.unchecked, count * cloud.cost)
    return edges
