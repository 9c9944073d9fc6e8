# Alpha persistence in space, from the triangles and voids that `collapse` leaves.
#
# H0 is a union-find on the points. H2 is one on the voids, with the filtration run backwards. The
# edges and triangles that neither uses are the births and deaths of H1, and a reduction pairs them.
# Values are squared diameters until a bar is written.

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations._reduction cimport Reduction
from fastsil.filtrations.alpha.balls cimport triangle_ball
from fastsil.filtrations.alpha.layout cimport AHEAD, Triangle
from fastsil.filtrations.alpha.vectors cimport Vector, squared_distance
from fastsil.filtrations.bit_scan cimport prefetch
from fastsil.filtrations.sorting cimport sort
from fastsil.filtrations.union_find cimport find_root

cdef enum:
    CLAIMED = -1  # all bits are set

cdef struct Link:  # an edge
    double value
    int32_t upper  # of its two points, until it is CLAIMED
    int32_t row  # its place among the births of H1, or -1


cdef inline double radius(double value) noexcept nogil:
    """A value within rounding error of a number of 26 bits is that number, as on a lattice.

    Otherwise a radius of exactly 2.5 could fall on either side of a grid point at 2.5.
    """
    cdef double spread = value * ((1 << 27) + 1), rounded = spread - (spread - value)
    return 0.5 * sqrt(rounded if abs(rounded - value) <= 7e-16 * value else value)


cdef inline double* add_bar(double* bar, double birth, double death) noexcept nogil:
    bar[0], bar[1] = radius(birth), radius(death)
    return bar + 2 * (birth < death)


cdef inline int32_t* singletons(Buffer buffer, Py_ssize_t count) except NULL nogil:
    cdef int32_t* parent = <int32_t*>buffer.reserve(count, sizeof(int32_t))
    cdef Py_ssize_t i
    for i in range(count):
        parent[i] = <int32_t>i
    return parent


@cython.final
cdef class Skeleton:
    """Each phase writes its bars at `bar`, and returns where they end."""

    cdef const Vector* points
    cdef Triangle* triangles
    cdef Link* links
    cdef Edge* queue  # edges, and later triangles, to be sorted
    cdef Py_ssize_t n_points, n_triangles, n_edges, n_queued, unchecked
    cdef Buffer link_buffer, queue_buffer, scratch, node_buffer, birth_buffer
    cdef Reduction reduction

    def __cinit__(self):
        self.link_buffer, self.queue_buffer, self.scratch = Buffer(), Buffer(), Buffer()
        self.node_buffer, self.birth_buffer, self.reduction = Buffer(), Buffer(), Reduction()

    cdef int number_edges(self) except -1 nogil:
        """Put edges in place of the triangles' points. Every edge is in one of these triangles.

        Sides are grouped by their lower point, so that a table of upper points finds the repeats.
        A group holds each side's place among the words of the triangles.
        """
        cdef Py_ssize_t t, k, start = 0, n_points = self.n_points
        cdef int32_t* ends = <int32_t*>self.node_buffer.filled(2 * n_points, sizeof(int32_t), 0)
        cdef int32_t* latest = ends + n_points  # one more than the last edge to each upper point
        cdef int32_t* groups = <int32_t*>self.scratch.reserve(3 * self.n_triangles, sizeof(int32_t))
        cdef int32_t* words = <int32_t*>self.triangles
        cdef int32_t* sides
        cdef int32_t a, b, at, edge, earlier, is_new, count = 0
        for t in range(self.n_triangles):
            ends[self.triangles[t].sides[0]] += 2
            ends[self.triangles[t].sides[1]] += 1
            allow_interrupt(&self.unchecked, 4)
        for a in range(n_points):
            ends[a], start = <int32_t>start, start + ends[a]
        for t in range(self.n_triangles):
            sides = self.triangles[t].sides
            a, b, at = sides[0], sides[1], <int32_t>(sides - words)
            groups[ends[a]], groups[ends[a] + 1], groups[ends[b]] = at, at + 1, at + 2
            ends[a] += 2
            ends[b] += 1
            sides[0], sides[1] = b, sides[2]
            allow_interrupt(&self.unchecked, 4)
        cdef Py_ssize_t most = n_points + self.n_triangles  # by Euler's formula
        cdef Link* links = <Link*>self.link_buffer.reserve(most, sizeof(Link))
        cdef Edge* queue = <Edge*>self.queue_buffer.reserve(most, sizeof(Edge))
        start = 0
        for a in range(n_points):
            earlier = count
            for k in range(start, ends[a]):
                prefetch(words + groups[min(k + 4 * AHEAD, 3 * self.n_triangles - 1)])
                b = words[groups[k]]
                links[count].upper, queue[count].second = b, a
                is_new = latest[b] <= earlier
                count += is_new
                edge = max(latest[b], count * is_new)
                latest[b], words[groups[k]] = edge, edge - 1
            allow_interrupt(&self.unchecked, 4 * (ends[a] - start))
            start = ends[a]
        for edge in range(count):
            links[edge].value = queue[edge].value = squared_distance(
                self.points + queue[edge].second, self.points + links[edge].upper
            )
            queue[edge].first = edge
            allow_interrupt(&self.unchecked, 4)
        self.links, self.queue, self.n_edges = links, queue, count
        return 0

    cdef int sort_queue(self, Py_ssize_t size) except -1 nogil:
        cdef Edge* spare = <Edge*>self.scratch.reserve(size, sizeof(Edge))
        return sort(self.queue, spare, size, &self.unchecked)

    cdef double* components(self, double* bar) except NULL nogil:
        """Find H0, and give each edge that closes a loop a row."""
        cdef int32_t* parent = singletons(self.node_buffer, self.n_points)
        cdef double* births = <double*>self.birth_buffer.reserve(self.n_edges, sizeof(double))
        cdef int32_t lower, upper, n_rows = 0
        cdef Py_ssize_t k
        cdef Link* link
        self.sort_queue(self.n_edges)
        bar = add_bar(bar, 0, INFINITY)
        for k in range(self.n_edges):
            prefetch(self.links + self.queue[min(k + AHEAD, self.n_edges - 1)].first)
            link = self.links + self.queue[k].first
            lower, upper = find_root(parent, self.queue[k].second), find_root(parent, link.upper)
            if lower == upper:
                link.row, births[n_rows] = n_rows, link.value
                n_rows += 1
            else:
                link.row, parent[upper] = -1, lower
                bar = add_bar(bar, 0, link.value)
            allow_interrupt(&self.unchecked, 16)
        self.reduction.reset(n_rows)
        return bar

    cdef inline int32_t add_column(self, const Triangle* triangle) except -2 nogil:
        cdef int32_t rows[3]
        cdef int i, count = 0
        for i in range(3):
            rows[count] = triangle.sides[i]
            count += triangle.sides[i] >= 0
        allow_interrupt(&self.unchecked, 32)
        return self.reduction.add(rows, count)

    cdef int queue_triangles(self) except -1 nogil:
        """Put rows in place of the triangles' edges, and sort the triangles.

        One that enters with its longest edge, and is the first to claim it, ends that edge's loop
        at once. Its column is reduced as it stands, so it goes to the back, and is not sorted.
        """
        cdef Triangle* triangle
        cdef Link* sides[3]
        cdef Link* last
        cdef Py_ssize_t t, claims, n_queued = 0, size = self.n_triangles
        cdef double value
        cdef int i
        for t in range(size):
            for i in range(3):
                prefetch(self.links + self.triangles[min(t + AHEAD, size - 1)].sides[i])
            triangle = self.triangles + t
            for i in range(3):
                sides[i] = self.links + triangle.sides[i]
                triangle.sides[i] = sides[i].row
            i = sides[1].row > sides[0].row
            last = sides[i + (2 - i) * (sides[2].row > sides[i].row)]
            value = triangle_ball(sides[0].value, sides[1].value, sides[2].value)
            claims = (value == last.value) & (last.upper != CLAIMED)
            last.upper |= <int32_t>-claims
            self.queue[n_queued + (size - 1 - t & -claims)] = Edge(value, <int32_t>t, last.row)
            n_queued += 1 - claims
            allow_interrupt(&self.unchecked, 16)
        for t in range(size - 1, n_queued - 1, -1):
            prefetch(self.reduction.owners + self.queue[max(t - 2 * AHEAD, 0)].second)
            self.add_column(self.triangles + self.queue[t].first)
        self.n_queued = n_queued
        self.link_buffer.release()
        return self.sort_queue(self.n_queued)

    cdef double* voids(self, double* bar, const double* filled, Py_ssize_t count) except NULL nogil:
        """Find H2, and mark the queued triangles that it uses as CLAIMED."""
        cdef int32_t* parent = singletons(self.node_buffer, count)
        cdef const Triangle* triangle
        cdef int32_t first, second
        cdef Py_ssize_t k
        for k in range(self.n_queued - 1, -1, -1):
            prefetch(self.triangles[self.queue[max(k - AHEAD, 0)].first].voids)
            triangle = self.triangles + self.queue[k].first
            first = find_root(parent, triangle.voids[0])
            second = find_root(parent, triangle.voids[1])
            if first != second:
                if filled[first] > filled[second]:
                    first, second = second, first
                parent[first], self.queue[k].second = second, CLAIMED
                bar = add_bar(bar, self.queue[k].value, filled[first])
            allow_interrupt(&self.unchecked, 16)
        return bar

    cdef double* loops(self, double* bar) except NULL nogil:
        cdef const double* births = <double*>self.birth_buffer.data
        cdef const Edge* ahead
        cdef Py_ssize_t k
        cdef int32_t row
        for k in range(self.n_queued):
            ahead = self.queue + min(k + AHEAD, self.n_queued - 1)
            prefetch(self.triangles + ahead.first)
            prefetch(self.reduction.owners + max(ahead.second, 0))
            if self.queue[k].second != CLAIMED:
                row = self.add_column(self.triangles + self.queue[k].first)
                bar = add_bar(bar, births[row], self.queue[k].value)
        return bar


def spatial_bars(const double[:, ::1] points, int32_t[:, ::1] triangles, const double[::1] voids):
    """Return the bars of H0, H1 and H2. The triangles are used up."""
    cdef Skeleton skeleton = Skeleton()
    skeleton.points, skeleton.n_points = <const Vector*>&points[0, 0], points.shape[0]
    skeleton.triangles, skeleton.n_triangles = <Triangle*>&triangles[0, 0], triangles.shape[0]
    with nogil:
        skeleton.number_edges()
    h0 = np.empty((points.shape[0], 2))
    cdef double[:, ::1] bars = h0
    cdef double* start = &bars[0, 0]
    cdef Py_ssize_t n_components, n_voids, n_loops
    with nogil:
        n_components = (skeleton.components(start) - start) // 2
        skeleton.queue_triangles()
    bars = others = np.empty((skeleton.n_queued + 1, 2))
    start = &bars[0, 0]
    with nogil:
        n_voids = (skeleton.voids(start, &voids[0], voids.shape[0]) - start) // 2
        start += 2 * n_voids
        n_loops = (skeleton.loops(start) - start) // 2
    return h0[:n_components], others[n_voids:n_voids + n_loops], others[:n_voids]
