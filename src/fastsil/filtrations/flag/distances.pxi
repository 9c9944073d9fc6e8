# Values for all pairs of points, and the edges that are taken from them.

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._interrupt cimport allow_interrupt

cdef enum:
    BLOCK = 64  # the side of a square that stays in cache while it is read both ways


cdef class Distances:
    """Base of `Matrix` and `Cloud`. A pair is an edge if its value is at most `reach`."""

    cdef readonly Py_ssize_t n_points
    cdef Py_ssize_t cost, unchecked  # `cost` is the steps that one value takes

    cdef const double* row(self, Py_ssize_t point) noexcept nogil:
        """The values from a point, indexed by the other point. Only later ones may be read."""
        return NULL

    cdef void measure(self, Edge* edges, Py_ssize_t count) noexcept nogil:
        """Fill in the edges' values."""

    cdef int list_row(self, Py_ssize_t point, double reach, Edges edges) except -1 nogil:
        cdef const double* values = self.row(point)
        cdef Py_ssize_t other
        for other in range(point + 1, self.n_points):
            if values[other] <= reach:
                edges.append(max(values[other], 0), point, other)
        return allow_interrupt(&self.unchecked, self.n_points - point)

    def edges(self, double reach, Py_ssize_t limit):
        """Return the edges, or None if there are more than `limit`."""
        cdef Edges edges = Edges()
        cdef Py_ssize_t point
        with nogil:
            for point in range(self.n_points):
                if edges.count <= limit:
                    self.list_row(point, reach, edges)
        return edges if edges.count <= limit else None


@cython.final
cdef class Matrix(Distances):
    """The upper triangle of a flattened square matrix, or a condensed one. Below 0 counts as 0."""

    cdef const double[::1] entries
    cdef bint is_square

    def __cinit__(self, const double[::1] entries not None, Py_ssize_t n_points):
        self.entries, self.is_square = entries, entries.shape[0] == n_points * n_points
        if not self.is_square and entries.shape[0] != n_points * (n_points - 1) // 2:
            raise ValueError(f"{entries.shape[0]} distances do not fit {n_points} points")
        self.n_points, self.cost = n_points, 1

    cdef inline Py_ssize_t start(self, Py_ssize_t point) noexcept nogil:
        if self.is_square:
            return point * self.n_points
        return (point * (2 * self.n_points - point - 3) >> 1) - 1

    cdef const double* row(self, Py_ssize_t point) noexcept nogil:
        return &self.entries[0] + self.start(point) if self.n_points > 1 else NULL

    cdef void measure(self, Edge* edges, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            edges[i].value = max(self.entries[self.start(edges[i].first) + edges[i].second], 0)


def most_asymmetric(const double[:, ::1] square not None):
    """Return the row and column of the entry that differs most from its mirror image."""
    cdef Py_ssize_t top, left, i, j, row = 0, column = 0, unchecked = 0, size = square.shape[0]
    cdef double most = 0
    with nogil:
        for top in range(size // BLOCK + 1):
            for left in range(top, size // BLOCK + 1):
                for i in range(top * BLOCK, min((top + 1) * BLOCK, size)):
                    for j in range(left * BLOCK, min((left + 1) * BLOCK, size)):
                        if fabs(square[i, j] - square[j, i]) > most:
                            most, row, column = fabs(square[i, j] - square[j, i]), i, j
                allow_interrupt(&unchecked, BLOCK * BLOCK)
    return row, column


def edges_of_rows(
    const int64_t[::1] starts not None, const int32_t[::1] columns not None,
    const double[::1] entries not None, double reach, Py_ssize_t limit,
):
    """Return a CSR matrix's edges, or None over the limit; and its most asymmetric stored pair.

    Columns rise within a row. Where a pair is stored twice, the upper triangle counts.
    """
    cdef Edges edges = Edges()
    cdef Py_ssize_t i, j, at, low, high, row = 0, column = 0, unchecked = 0
    cdef double most = 0
    with nogil:
        for i in range(starts.shape[0] - 1):
            for at in range(starts[i], starts[i + 1]):
                j = columns[at]
                allow_interrupt(&unchecked, 8)
                if j < i:
                    low, high = starts[j], starts[j + 1]
                    while low < high:
                        if columns[(low + high) // 2] < i:
                            low = (low + high) // 2 + 1
                        else:
                            high = (low + high) // 2
                    if low < starts[j + 1] and columns[low] == i:
                        if fabs(entries[low] - entries[at]) > most:
                            most, row, column = fabs(entries[low] - entries[at]), j, i
                        continue
                if j != i and entries[at] <= reach and edges.count <= limit:
                    edges.append(max(entries[at], 0), i, j)
    return edges if edges.count <= limit else None, (row, column)
