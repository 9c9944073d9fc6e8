# Squared distances between points, measured when they are needed.
#
# Points are numbered in the order of a k-d tree. It finds the pairs within reach, and it gives
# neighbours close numbers, so that they share words. Every sum runs over the axes in order, so a
# pair has one value however it is reached, and a box is never further than a point in it.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.sorting cimport sort

cdef enum:
    LEAF = 32


cdef inline Py_ssize_t middle_of(Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """A branch parts on a multiple of 64 where it can, and else on one of LEAF."""
    return start + (LEAF if end - start <= 64 else (end - start + 63) // 128 * 64)


cdef inline void add_squares(
    const double* position, const double* columns, Py_ssize_t stride, int n_axes, double* sums,
    Py_ssize_t count, bint carry,
) noexcept nogil:
    """Compilers vectorise this where `n_axes` and `carry` are constants."""
    cdef double held[4]
    cdef double gap, total
    cdef Py_ssize_t i, axis
    for axis in range(n_axes):
        held[axis] = position[axis]
    for i in range(count):
        gap = columns[i] - held[0]
        total = sums[i] + gap * gap if carry else gap * gap
        for axis in range(1, n_axes):
            gap = columns[axis * stride + i] - held[axis]
            total += gap * gap
        sums[i] = total


cdef inline void measure_pairs(
    const double* points, Py_ssize_t n_axes, const Edge* order, Edge* edges, Py_ssize_t count
) noexcept nogil:
    """Four at once, since each addition must wait for the last. `order` may be NULL."""
    cdef const double* firsts[4]
    cdef const double* seconds[4]
    cdef double sums[4]
    cdef double gap
    cdef Edge edge
    cdef Py_ssize_t start, axis, i
    for start in range(0, count, 4):
        for i in range(4):
            edge, sums[i] = edges[min(start + i, count - 1)], 0
            firsts[i] = points + n_axes * (order[edge.first].first if order else edge.first)
            seconds[i] = points + n_axes * (order[edge.second].first if order else edge.second)
        for axis in range(n_axes):
            for i in range(4):
                gap = firsts[i][axis] - seconds[i][axis]
                sums[i] += gap * gap
        for i in range(4):
            edges[min(start + i, count - 1)].value = sums[i]


@cython.final
cdef class Cloud(Distances):
    cdef const double[:, ::1] points
    cdef Edges order  # each point's row in `points`, as `first`
    cdef Buffer column_buffer, box_buffer, value_buffer
    cdef double* columns  # the coordinates axis by axis, `stride` apart
    cdef double* boxes  # lows, then highs. Branch b has the branches 2 b and 2 b + 1
    cdef double* values  # room for a row
    cdef Py_ssize_t n_axes, stride

    def __cinit__(self, const double[:, ::1] points not None):
        cdef Py_ssize_t i, n_points = points.shape[0], n_axes = points.shape[1]
        self.points, self.n_axes, self.order = points, n_axes, Edges()
        self.column_buffer, self.box_buffer, self.value_buffer = Buffer(), Buffer(), Buffer()
        self.stride = (n_points + 7) // 8 * 8 | 8  # an odd number of cache lines
        self.n_points, self.cost = n_points, n_axes // 4 + 1
        with nogil:
            self.columns = <double*>self.column_buffer.reserve(self.stride, 8 * n_axes)
            self.boxes = <double*>self.box_buffer.reserve(4 * (n_points // LEAF + 2), 16 * n_axes)
            self.values = <double*>self.value_buffer.reserve(n_points, sizeof(double))
            self.order.room(2 * n_points)  # the second half is for sorting
            for i in range(n_points):
                self.order.items[i].first = <int32_t>i
            self.split(1, 0, n_points)
            for i in range(n_points):
                self.seat(i, <int32_t>i)

    cdef inline const double* position(self, Py_ssize_t point) noexcept nogil:
        return &self.points[self.order.items[point].first, 0]

    cdef int split(self, Py_ssize_t branch, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        cdef double* lows = self.boxes + 2 * self.n_axes * branch
        cdef double* highs = lows + self.n_axes
        cdef Edge* order = self.order.items
        cdef const double* position
        cdef Py_ssize_t i, axis, widest = 0
        for axis in range(self.n_axes):
            lows[axis], highs[axis] = INFINITY, -INFINITY
        for i in range(start, end):
            position = self.position(i)
            for axis in range(self.n_axes):
                lows[axis] = min(lows[axis], position[axis])
                highs[axis] = max(highs[axis], position[axis])
            allow_interrupt(&self.unchecked, self.cost)
        if end - start <= LEAF:
            return 0
        for axis in range(self.n_axes):
            if highs[axis] - lows[axis] > highs[widest] - lows[widest]:
                widest = axis
        for i in range(start, end):
            order[i].value = self.position(i)[widest]
        sort(order + start, order + self.n_points, end - start, &self.unchecked)
        self.split(2 * branch, start, middle_of(start, end))
        return self.split(2 * branch + 1, middle_of(start, end), end)

    cdef void seat(self, Py_ssize_t place, int32_t point) noexcept nogil:
        cdef Py_ssize_t axis
        for axis in range(self.n_axes):
            self.columns[axis * self.stride + place] = self.position(point)[axis]

    cdef void measure_run(self, Py_ssize_t point, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        """Write the values from `start` to `end`: any odd axes, and then the rest by fours."""
        cdef const double* position = self.position(point)
        cdef const double* columns = self.columns + start
        cdef double* sums = self.values + start
        cdef Py_ssize_t count = end - start, stride = self.stride, axis = (self.n_axes - 1) % 4 + 1
        if axis == 1:
            add_squares(position, columns, stride, 1, sums, count, False)
        elif axis == 2:
            add_squares(position, columns, stride, 2, sums, count, False)
        elif axis == 3:
            add_squares(position, columns, stride, 3, sums, count, False)
        else:
            add_squares(position, columns, stride, 4, sums, count, False)
        while axis < self.n_axes:
            add_squares(position + axis, columns + axis * stride, stride, 4, sums, count, True)
            axis += 4

    cdef const double* row(self, Py_ssize_t point) noexcept nogil:
        self.measure_run(point, point + 1, self.n_points)
        return self.values

    cdef void measure(self, Edge* edges, Py_ssize_t count) noexcept nogil:
        measure_pairs(&self.points[0, 0], self.n_axes, self.order.items, edges, count)

    cdef int list_row(self, Py_ssize_t point, double reach, Edges edges) except -1 nogil:
        return self.list_branch(point, reach, edges, 1, 0, self.n_points)

    cdef int list_branch(
        self, Py_ssize_t point, double reach, Edges edges, Py_ssize_t branch, Py_ssize_t start,
        Py_ssize_t end,
    ) except -1 nogil:
        cdef const double* position = self.position(point)
        cdef const double* lows = self.boxes + 2 * self.n_axes * branch
        cdef double gap, total = 0
        cdef Py_ssize_t axis, other, count = 0
        cdef Edge* found
        if end <= point + 1:
            return 0
        for axis in range(self.n_axes if start > point else 0):
            gap = position[axis] - min(max(position[axis], lows[axis]), lows[self.n_axes + axis])
            total += gap * gap
        if total > reach:
            return 0
        if end - start > LEAF:
            self.list_branch(point, reach, edges, 2 * branch, start, middle_of(start, end))
            return self.list_branch(point, reach, edges, 2 * branch + 1, middle_of(start, end), end)
        start = max(start, point + 1)
        self.measure_run(point, start, end)
        found = edges.room(LEAF)
        for other in range(start, end):
            found[count] = Edge(self.values[other], <int32_t>point, <int32_t>other)
            count += self.values[other] <= reach
        edges.count += count
        return allow_interrupt(&self.unchecked, LEAF * self.cost)
