# Delaunay tetrahedra by Bowyer and Watson's insertion. `layout.pxd` has their layout.
#
# Whether a sphere holds a point is a toss of a coin to the processor. So the loops here do not
# branch on it: they write an item in any case, and count it if it is wanted.

import numpy as np

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t, uint64_t

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.alpha._exact cimport exact_orientation
from fastsil.filtrations.alpha.determinants cimport exact_reach
from fastsil.filtrations.alpha.layout cimport ACROSS
from fastsil.filtrations.alpha.predicates cimport Point, orientation
from fastsil.filtrations.alpha.search cimport Mesh, conflicts, locate
from fastsil.filtrations.alpha.vectors cimport Vector, squared_distance
from fastsil.filtrations.bit_scan cimport highest_bit

cdef struct Seam:  # an edge of the cavity's surface, in one of the two new cells that meet at it
    uint64_t ends
    int32_t corner
    int32_t slot


cdef inline int32_t* integers(Buffer buffer, Py_ssize_t count) except NULL nogil:
    return <int32_t*>buffer.reserve(count, sizeof(int32_t))


cdef inline Py_ssize_t add_seam(
    Seam* seams, Py_ssize_t last, Py_ssize_t n_rising, int32_t start, int32_t end, int32_t corner
) noexcept nogil:
    """Of an edge's two seams one rises, and goes to the front. The other goes to the back.

    `last` is the place that it would have there, if no earlier seam had risen.
    """
    cdef Py_ssize_t rises = start < end
    cdef Seam* seam = seams + n_rising + (last & rises - 1)
    seam.ends, seam.corner = <uint64_t>min(start, end) << 32 | max(start, end), corner
    return n_rising + rises


@cython.final
cdef class Builder:
    cdef Mesh mesh
    cdef Buffer cell_buffer, mark_buffer, cavity_buffer, rim_buffer, seam_buffer, table_buffer
    cdef Py_ssize_t n_cells, capacity, most_cells, table_size
    cdef Py_ssize_t n_free  # cells that are not in use, at the start of `cavity_buffer`

    def __cinit__(self):
        self.cell_buffer, self.mark_buffer, self.cavity_buffer = Buffer(), Buffer(), Buffer()
        self.rim_buffer, self.seam_buffer, self.table_buffer = Buffer(), Buffer(), Buffer()

    cdef int make_room(self, Py_ssize_t n_cells) except -1 nogil:
        self.capacity = min(n_cells, self.most_cells)
        self.mesh.cells = integers(self.cell_buffer, 8 * self.capacity)
        integers(self.mark_buffer, self.capacity)
        return 0

    cdef int32_t new_cell(self) except -1 nogil:
        if self.n_cells == self.most_cells:
            with gil:
                raise MemoryError(
                    f"the alpha complex has over {self.most_cells:,} tetrahedra, more than fit; "
                    "take a subsample. On smooth curves their number grows as the points' square"
                )
        if self.n_cells == self.capacity:
            self.make_room(self.capacity + self.capacity // 2)
        (<int32_t*>self.mark_buffer.data)[self.n_cells] = 0
        self.n_cells += 1
        return <int32_t>(8 * (self.n_cells - 1))

    cdef Py_ssize_t dig_cavity(self, int32_t first, int32_t point) except -1 nogil:
        """Free the cells in conflict with the point, and list the outer corners of their rim.

        A cell's mark is 2 * point once it has been met, and one more if it is in conflict. The
        cavity grows a layer at a time, so that a layer's tests do not wait for each other.
        """
        cdef const int32_t* across = self.mesh.cells + ACROSS
        cdef Vector place = self.mesh.points[point]
        cdef int32_t* marks = <int32_t*>self.mark_buffer.data
        cdef int32_t* cavity = integers(self.cavity_buffer, self.n_free + 1)
        cdef int32_t* pending
        cdef int32_t cell, outer, mark, met = 2 * point
        cdef Py_ssize_t i, k, count, start = self.n_free, end = start + 1
        cdef bint inside
        cavity[start], marks[first >> 3] = first, met + 1
        while start < end:
            pending = integers(self.rim_buffer, 4 * (end - start))
            count = 0
            for k in range(start, end):
                cell = cavity[k]
                for i in range(4):
                    outer = across[cell + i] >> 3
                    mark = marks[outer]
                    pending[count], marks[outer] = outer, max(mark, met)
                    count += mark < met
            cavity = integers(self.cavity_buffer, end + count)
            start = end
            for k in range(count):
                outer = pending[k]
                inside = conflicts(&self.mesh, 8 * outer, &place)
                cavity[end], marks[outer] = 8 * outer, met + inside
                end += inside
            allow_interrupt(&self.mesh.unchecked, 2 * count)
        cdef int32_t* rim = integers(self.rim_buffer, 4 * (end - self.n_free))
        count = 0
        for k in range(self.n_free, end):
            cell = cavity[k]
            for i in range(4):
                outer = across[cell + i]
                rim[count] = outer
                count += marks[outer >> 3] == met
        self.n_free = end
        return count

    cdef int32_t fill_cavity(self, Py_ssize_t n_rim, int32_t point) except -1 nogil:
        """Join each face of the rim to the point. Returns one of the new cells."""
        cdef int32_t* free = integers(self.cavity_buffer, max(self.n_free, n_rim))
        while self.n_free < n_rim:
            free[self.n_free] = self.new_cell()
            self.n_free += 1
        self.n_free -= n_rim
        cdef const int32_t* rim = <int32_t*>self.rim_buffer.data
        cdef int32_t* cells = self.mesh.cells
        cdef Seam* seams = <Seam*>self.seam_buffer.reserve(3 * n_rim, sizeof(Seam))
        cdef Py_ssize_t k, n_rising = 0, n_seams = 0
        cdef int32_t cell = 0, outer, a, b, c
        free += self.n_free
        for k in range(n_rim):
            cell, outer = free[k], rim[k]
            a, b, c = cells[outer ^ 1], cells[outer ^ 3], cells[outer ^ 2]
            cells[cell], cells[cell + 1], cells[cell + 2], cells[cell + 3] = point, a, b, c
            cells[cell + ACROSS], cells[outer + ACROSS] = outer, cell
            n_rising = add_seam(seams, 3 * n_rim - 1 - n_seams, n_rising, b, c, cell + 1)
            n_rising = add_seam(seams, 3 * n_rim - 2 - n_seams, n_rising, c, a, cell + 2)
            n_rising = add_seam(seams, 3 * n_rim - 3 - n_seams, n_rising, a, b, cell + 3)
            n_seams += 3
        self.sew(seams, n_rising)
        return cell

    cdef int sew(self, Seam* seams, Py_ssize_t count) except -1 nogil:
        """Link the first `count` seams to the next `count`, through a sparse hash table."""
        cdef int bits = highest_bit(count) + (6 if count < 1024 else 3)
        cdef size_t slot, mask = (<size_t>1 << bits) - 1
        if <Py_ssize_t>mask >= self.table_size:
            self.table_size = mask + 1
            self.table_buffer.filled(self.table_size, sizeof(int32_t), -1)
        cdef int32_t* table = <int32_t*>self.table_buffer.data
        cdef int32_t* across = self.mesh.cells + ACROSS
        cdef Py_ssize_t k
        cdef int32_t twin
        for k in range(count):
            slot = seams[k].ends * 0x9E3779B97F4A7C15ULL >> 64 - bits
            while table[slot] >= 0:
                slot = (slot + 1) & mask
            table[slot], seams[k].slot = <int32_t>k, <int32_t>slot
        for k in range(count, 2 * count):
            slot = seams[k].ends * 0x9E3779B97F4A7C15ULL >> 64 - bits
            while seams[table[slot]].ends != seams[k].ends:
                slot = (slot + 1) & mask
            twin = seams[table[slot]].corner
            across[twin], across[seams[k].corner] = seams[k].corner, twin
        for k in range(count):
            table[seams[k].slot] = -1
        return 0

    cdef int insert_all(self, const int32_t* first, int32_t n_points) except -1 nogil:
        """Lay the first tetrahedron, with one at infinity on each face, and add the others."""
        cdef int32_t i, found, cell = self.new_cell()
        cdef int32_t* rim = integers(self.rim_buffer, 4)
        for i in range(4):
            self.mesh.cells[i], rim[i] = first[i], i
        self.fill_cavity(4, self.mesh.infinity)
        for i in range(1, n_points):
            found = locate(&self.mesh, cell, self.mesh.points + i)
            if found >= 0:
                cell = self.fill_cavity(self.dig_cavity(found, i), i)
            allow_interrupt(&self.mesh.unchecked, 32)
        for found in (<int32_t*>self.cavity_buffer.data)[:self.n_free]:
            for i in range(4):
                self.mesh.cells[found + i] = self.mesh.infinity
        return 0


cdef int normal_axis(const Vector* a, const Vector* b, const Vector* c) noexcept nogil:
    """Find an axis that is not parallel to the triangle. Returns -1 if its points are in line."""
    if orientation(Point(a.y, a.z), Point(b.y, b.z), Point(c.y, c.z)):
        return 0
    if orientation(Point(a.x, a.z), Point(b.x, b.z), Point(c.x, c.z)):
        return 1
    return 2 if orientation(Point(a.x, a.y), Point(b.x, b.y), Point(c.x, c.y)) else -1


cdef int first_tetrahedron(Vector* points, int32_t n_points, int32_t* first) except -1 nogil:
    """Choose four points of positive orientation. Returns 0 if all points lie in a line.

    If they lie in a plane, the fourth is an apex, which is written after infinity.
    """
    cdef const Vector* corners[4]
    cdef int32_t b = 1, c, d
    cdef Py_ssize_t unchecked = 0
    while b < n_points and squared_distance(points, points + b) == 0:
        b += 1
    c = b + 1
    while c < n_points and normal_axis(points, points + b, points + c) < 0:
        c += 1
        allow_interrupt(&unchecked, 16)
    if c >= n_points:
        return 0
    corners[0], corners[1], corners[2] = points, points + b, points + c
    for d in range(c + 1, n_points):
        corners[3] = points + d
        if exact_orientation(corners):
            break
        allow_interrupt(&unchecked, 16)
    else:
        d = n_points + 1
        points[d] = points[0]
        (<double*>&points[d])[normal_axis(points, points + b, points + c)] = 2.0**97
        corners[3] = points + d
    if exact_orientation(corners) < 0:
        b, c = c, b
    first[0], first[1], first[2], first[3] = 0, b, c, d
    return 1


def tetrahedralize(const double[:, ::1] points, Py_ssize_t most_cells):
    """Insert the points in order, skipping repeats. Returns `cells`, with a row for each.

    Coordinates are under 2**96. The vertex at infinity is ``len(points)``, and fills the rows that
    are not in use. Points in a plane are joined to one more, off it. A line gives no rows.
    """
    cdef int32_t n_points = points.shape[0]
    cdef double[:, ::1] padded = np.concatenate([points, np.full((2, 3), NAN)])
    cdef Builder builder = Builder()
    cdef int32_t first[4]
    builder.mesh.points, builder.mesh.infinity = <Vector*>&padded[0, 0], n_points
    builder.most_cells = most_cells
    with nogil:
        builder.make_room(7 * <Py_ssize_t>n_points + 64)
        if first_tetrahedron(<Vector*>&padded[0, 0], n_points, first):
            builder.mesh.reach = exact_reach(&points[0, 0], 3 * <Py_ssize_t>n_points)
            builder.insert_all(first, n_points)
    return np.ndarray((builder.n_cells, 8), np.int32, builder.cell_buffer)
