"""An object's tips and lobes: the peaks of two distances, whose squares fill its box in turn.

Squares are floats, in units of the finest voxel side, so with equal sides the depth is exact.
"""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.float cimport FLT_MIN
from libc.math cimport M_PI, cbrt, sqrt
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memchr, memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.union_find cimport find_root

include "peaks.pxi"

cdef enum:
    BLOCK = 4  # floats in a vector; a row of the box is whole blocks


def measure(volume, tuple sides, double share, double rim):
    """Return (tips, lobes, radius, voxels, centroid, whether it is at the edge), or None if empty.

    With two `sides` the volume is one slice. Peaks must stand out by `share` of the radius, and by
    a voxel. Each is (birth, death, z, y, x), and each part's highest dies at 0. Tips lie `rim`
    voxels farther out than the voxels' centres.
    """
    cdef Body body = Body()
    cdef bint solid = len(sides) == 3
    cdef double finest = min(sides), least, radius, size
    cdef Py_ssize_t depth, height, width
    depth, height, width = volume.shape
    body.dz, body.dy, body.dx = sides[0], sides[solid], sides[solid + 1]
    body.dz, body.dy, body.dx = body.dz / finest * solid, body.dy / finest, body.dx / finest
    cdef Py_buffer view
    PyObject_GetBuffer(volume, &view, PyBUF_C_CONTIGUOUS)
    try:
        with nogil:
            body.scan(<const char*>view.buf, depth, height, width)
    finally:
        PyBuffer_Release(&view)
    if not body.count:
        return None
    size = body.count * body.dy * body.dx / M_PI
    radius = cbrt(0.75 * size * body.dz) if solid else sqrt(size)
    least = max(share * radius, body.dz, body.dy, body.dx)
    at_edge = (solid and (body.z0 == 0 or body.z1 == depth)) or (
        body.y0 == 0 or body.y1 == height or body.x0 == 0 or body.x1 == width
    )
    with nogil:
        body.find_lobes(solid)
    lobes = body.peaks(least, finest, 0)
    with nogil:
        body.find_tips()
    tips = body.peaks(least, finest, rim * (body.dz + body.dy + body.dx) / len(sides))
    return tips, lobes, radius * finest, body.count, (body.cz, body.cy, body.cx), at_edge


@cython.final
@cython.auto_pickle(False)
cdef class Body(Terrain):
    """The object, whose box goes from (z0, y0, x0) up to (z1, y1, x1)."""

    cdef Buffer fields
    cdef Py_ssize_t count, z1, y1, x1
    cdef double dz, dy, dx, cz, cy, cx

    def __cinit__(self):
        self.fields = Buffer()

    cdef int scan(
        self, const char* row, Py_ssize_t depth, Py_ssize_t height, Py_ssize_t width
    ) except -1 nogil:
        cdef Py_ssize_t z, y, start, stop
        cdef const char* end
        cdef Run* runs
        self.z0, self.y0, self.x0 = depth, height, width
        for z in range(depth):
            for y in range(height):
                start = next_inside(row, 0, width)
                while start < width:
                    end = <const char*>memchr(row + start, 0, width - start)
                    stop = end - row if end else width
                    runs = <Run*>self.runs.reserve(max(self.n_runs + 1, 256), sizeof(Run))
                    runs[self.n_runs] = Run(z, y, start, stop)
                    self.n_runs += 1
                    self.count += stop - start
                    self.cz += (stop - start) * z
                    self.cy += (stop - start) * y
                    self.cx += (stop - start) * 0.5 * (start + stop - 1)
                    self.z0, self.z1 = min(self.z0, z), z + 1
                    self.y0, self.y1 = min(self.y0, y), max(self.y1, y + 1)
                    self.x0, self.x1 = min(self.x0, start), max(self.x1, stop)
                    start = next_inside(row, stop, width)
                row += width
        self.cz, self.cy, self.cx = self.cz / self.count, self.cy / self.count, self.cx / self.count
        return 0

    cdef inline float* row_of(self, Run run) noexcept nogil:
        return self.values + ((run.z - self.z0) * self.height + run.y - self.y0) * self.width

    cdef int find_lobes(self, bint solid) except -1 nogil:
        """Give the box its margin, and find the squared depth one axis at a time."""
        self.z0, self.y0, self.x0 = self.z0 - solid, self.y0 - 1, self.x0 - 1
        self.depth, self.height = self.z1 + solid - self.z0, self.y1 + 1 - self.y0
        self.width = (self.x1 - self.x0 + BLOCK) // BLOCK * BLOCK
        cdef Py_ssize_t i, width = self.width, plane = self.height * width
        cdef Py_ssize_t size = self.depth * plane
        cdef float* first = <float*>self.fields.filled(2 * size, sizeof(float), 0)
        cdef float* second = first + size
        cdef float* row
        cdef float before, after, gap, step = self.dx
        cdef int32_t x, length
        cdef Run run
        self.values = first
        for i in range(self.n_runs):
            run = (<Run*>self.runs.data)[i]
            row, length = self.row_of(run) + run.start - self.x0, run.stop - run.start
            for x in range(length):
                before, after = x + 1, length - x
                gap = step * min(before, after)
                row[x] = gap * gap
        for i in range(self.depth):
            across(first + i * plane, second + i * plane, self.height, width, width, self.dy)
        for i in range(self.height * solid):
            across(second + i * width, first + i * width, self.depth, plane, width, self.dz)
        self.values = first if solid else second
        return self.survey(-1)

    cdef int find_tips(self) except -1 nogil:
        """A voxel at the very centre must stay above 0, to stay inside."""
        cdef Py_ssize_t i
        cdef float* row
        cdef float square, along, offset, step = self.dx
        cdef int32_t x
        cdef Run run
        for i in range(self.n_runs):
            run = (<Run*>self.runs.data)[i]
            row, offset = self.row_of(run) + run.start - self.x0, run.start - self.cx
            square = ((run.z - self.cz) * self.dz) ** 2 + ((run.y - self.cy) * self.dy) ** 2
            square += FLT_MIN
            for x in range(run.stop - run.start):
                along = (offset + x) * step
                row[x] = square + along * along
        return self.survey(<Py_ssize_t>self.cx + 1 - self.x0)

    cdef list peaks(self, double least, double unit, double rim):
        cdef Hill hill
        cdef Py_ssize_t i, row
        cdef double birth, death
        found = []
        for i in range(self.n_hills):
            hill = (<Hill*>self.hills.data)[i]
            if hill.death == hill.height:
                continue
            birth, death, row = sqrt(hill.height), sqrt(hill.death), hill.row // self.width
            if birth - death > least or death == 0:
                found.append((
                    (birth + rim) * unit, (death + rim * (death > 0)) * unit,
                    self.z0 + row // self.height, self.y0 + row % self.height, self.x0 + hill.top,
                ))
        found.sort()
        found.reverse()
        return found


cdef inline Py_ssize_t next_inside(const char* row, Py_ssize_t x, Py_ssize_t width) noexcept nogil:
    cdef uint64_t word
    while x + 8 <= width:
        memcpy(&word, row + x, 8)
        if word:
            break
        x += 8
    while x < width and not row[x]:
        x += 1
    return x


cdef int across(
    const float* given, float* out, Py_ssize_t n_rows, Py_ssize_t stride, Py_ssize_t width,
    float step,
) except -1 nogil:
    """Let each voxel look k rows to either side, until k steps are farther than its best so far.

    The first and last rows are 0. The work for a voxel grows with the depth, but compilers turn it
    into vectors: it beats a lower envelope of parabolas up to a depth of some hundred voxels.
    """
    cdef float near, far, one, other
    cdef float* best
    cdef const float* row
    cdef Py_ssize_t y, k, x, start, stop, reach, shift, next_shift, unchecked = 0
    for y in range(1, n_rows - 1):
        row, best, reach = given + y * stride, out + y * stride, min(y, n_rows - 1 - y)
        memcpy(best, row, width * sizeof(float))
        start, stop = 0, width
        for k in range(1, reach + 1, 2):
            near, far = k * step, (k + 1) * step
            near, far = near * near, far * far
            while start < stop and all_within(best + start, near):
                start += BLOCK
            while start < stop and all_within(best + stop - BLOCK, near):
                stop -= BLOCK
            if start == stop:
                break
            shift, next_shift = k * stride, min(k + 1, reach) * stride
            for x in range(start, stop):
                one = min(row[x - shift], row[x + shift]) + near
                other = min(row[x - next_shift], row[x + next_shift]) + far
                best[x] = min(best[x], min(one, other))
            allow_interrupt(&unchecked, (stop - start) // BLOCK)
    return 0


cdef inline bint all_within(const float* block, float bound) noexcept nogil:
    return max(max(block[0], block[1]), max(block[2], block[3])) <= bound
