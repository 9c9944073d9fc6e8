# H0 and H1 where most pairs are edges, without listing or sorting most of them.
#
# Each pair gets a level of 15 bits that never falls as its value rises, and the sweep takes a shell
# of levels at a time. An edge can start a bar, or merge components, only if no third point is
# nearer to both its ends. So while no loop lives, the levels without such an edge need no sweeping,
# and after the last of them the work is done.

import numpy as np

cimport cython
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.bit_scan cimport lowest_bit

cdef enum:
    NO_PAIR = 32767  # above every level
    LANES = 32  # levels that are compared together
    FIRST_SHELL = 32  # pairs of the sample, which stand for 8 edges a point
    LARGEST_SHELL = 1 << 22  # edges, unless they tie
    PIVOTS = 12

cdef uint16_t[48] BITS = [0] * 16 + [1 << place for place in range(16)] + [0] * 16


cdef inline uint64_t bits_of(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return bits


cdef struct Scale:
    double low, high
    int shift


cdef inline int16_t level_of(double value, Scale scale) noexcept nogil:
    value = value if value > scale.low else scale.low
    value = value if value < scale.high else scale.high
    return <int16_t>((bits_of(value) - bits_of(scale.low)) >> scale.shift)


cdef inline uint64_t bits_between(
    const int16_t* levels, int16_t above, int16_t upto
) noexcept nogil:
    """A bit for each of LANES levels, in a form that compilers vectorise."""
    cdef uint16_t inside, low = 0, high = 0
    cdef int i
    for i in range(LANES):
        inside = -((levels[i] > above) & (levels[i] <= upto))
        low |= inside & BITS[16 + i]
        high |= inside & BITS[i]
    return <uint64_t>high << 16 | low


cdef inline bint any_below(const int16_t* a, const int16_t* b, int16_t level) noexcept nogil:
    cdef int16_t found = 0
    cdef int i
    for i in range(LANES):
        found |= (a[i] < level) & (b[i] < level)
    return found


@cython.final
cdef class Shells:
    cdef Distances distances
    cdef Edges sample  # of pairs, sorted
    cdef Buffer level_buffer, open_buffer, row_buffer, point_buffer
    cdef int16_t* levels  # a symmetric matrix, whose rows are padded to `stride`
    cdef uint8_t* is_open  # for each level, whether one of its edges may have an empty link
    cdef int32_t* points  # room for a row's points
    cdef Scale scale
    cdef Py_ssize_t n_points, stride, unchecked

    def __cinit__(self, Distances distances):
        self.distances, self.n_points, self.sample = distances, distances.n_points, Edges()
        self.level_buffer, self.open_buffer = Buffer(), Buffer()
        self.row_buffer, self.point_buffer = Buffer(), Buffer()
        self.stride = ((self.n_points + LANES - 1) // LANES | 1) * LANES  # odd, for the cache
        self.points = <int32_t*>self.point_buffer.reserve(self.stride, sizeof(int32_t))

    cdef int choose_scale(self, double reach) except -1 nogil:
        """Spread the levels over the values of a sample, evenly in their logarithms."""
        cdef Py_ssize_t i, u, n = self.n_points
        cdef double value, low = reach, high = 0
        for i in range(2 * n):
            u = i // 2
            self.sample.append(0, u, (u + 1 + (scramble(i) >> 32) % (n - 1)) % n)
        self.distances.measure(self.sample.items, self.sample.count)
        self.sample.sort()
        for i in range(self.sample.count):
            value = self.sample.items[i].value
            if 0 < value <= reach:
                low, high = min(low, value), value
        self.scale = Scale(low, max(low, high), 0)
        while (bits_of(self.scale.high) - bits_of(low)) >> self.scale.shift >= NO_PAIR:
            self.scale.shift += 1
        return 0

    cdef int fill_levels(self) except -1 nogil:
        cdef Py_ssize_t u, v, block, top, n = self.n_points, stride = self.stride
        cdef int16_t* levels = <int16_t*>self.level_buffer.reserve(n * stride, sizeof(int16_t))
        cdef const double* values
        cdef Scale scale = self.scale
        self.levels = levels
        for block in range(stride // LANES):
            top = block * LANES
            for u in range(top, min(top + LANES, n)):
                values = self.distances.row(u)
                for v in range(u + 1, n):
                    levels[u * stride + v] = level_of(values[v], scale)
                for v in range(n, stride):
                    levels[u * stride + v] = NO_PAIR
                levels[u * stride + u] = NO_PAIR
                allow_interrupt(&self.unchecked, n * self.distances.cost)
            for v in range(top, n):
                for u in range(top, min(top + LANES, v)):
                    levels[v * stride + u] = levels[u * stride + v]
        return 0

    cdef Py_ssize_t points_between(
        self, const int16_t* row, Py_ssize_t start, int16_t above, int16_t upto
    ) noexcept nogil:
        """List in `points` those from `start` on whose level is in the range."""
        cdef Py_ssize_t block, count = 0
        cdef uint64_t bits, wanted = ~<uint64_t>0 << start % LANES
        for block in range(start // LANES, self.stride // LANES):
            bits, wanted = bits_between(row + block * LANES, above, upto) & wanted, ~<uint64_t>0
            while bits:
                self.points[count] = <int32_t>(block * LANES + lowest_bit(bits))
                count += 1
                bits &= bits - 1
        return count

    cdef int find_open_levels(self, int16_t done, int16_t last) except -1 nogil:
        """A few of a point's neighbours are nearer to most other points. The rest are searched."""
        cdef Py_ssize_t u, v, i, start, count, stride = self.stride
        cdef int16_t* least = <int16_t*>self.row_buffer.reserve(stride, sizeof(int16_t))
        cdef const int16_t* row
        cdef const int16_t* pivot
        self.is_open = <uint8_t*>self.open_buffer.filled(NO_PAIR, 1, 0)
        for u in range(self.n_points):
            row, start = self.levels + u * stride, u - u % LANES
            count = self.points_between(row, 0, -1, done)
            memcpy(least + start, row + start, (stride - start) * sizeof(int16_t))
            for i in range(min(count, PIVOTS)):
                pivot = self.levels + self.points[i * count // min(count, PIVOTS)] * stride
                for v in range(start, stride):
                    least[v] = min(least[v], pivot[v])
            for v in range(start, stride):
                least[v] = row[v] if least[v] == row[v] else NO_PAIR
            for i in range(self.points_between(least, u + 1, done, last)):
                v = self.points[i]
                if not self.is_open[row[v]]:
                    self.is_open[row[v]] = not self.has_nearer_point(u, v)
            allow_interrupt(&self.unchecked, stride)
        return 0

    cdef bint has_nearer_point(self, Py_ssize_t u, Py_ssize_t v) except -1 nogil:
        cdef const int16_t* from_u = self.levels + u * self.stride
        cdef const int16_t* from_v = self.levels + v * self.stride
        cdef Py_ssize_t _, first = u - u % LANES  # since a cloud's close points have close numbers
        for _ in range(self.stride // LANES):
            if any_below(from_u + first, from_v + first, from_u[v]):
                return True
            first = first + LANES if first + LANES < self.stride else 0
            allow_interrupt(&self.unchecked, 1)
        return False

    cdef int16_t end_of_shell(self, int16_t done) noexcept nogil:
        """The level up to which there are about half as many edges again."""
        cdef Py_ssize_t rank = 0, count = self.sample.count
        while rank < count and level_of(self.sample.items[rank].value, self.scale) <= done:
            rank += 1
        rank += min(max(rank // 2, FIRST_SHELL), 4 * LARGEST_SHELL // self.n_points)
        return level_of(self.sample.items[rank].value, self.scale) if rank < count else NO_PAIR - 1

    cdef int list_shell(
        self, int16_t above, int16_t upto, double reach, Edges edges
    ) except -1 nogil:
        cdef Py_ssize_t u, i, count, kept
        cdef Edge* found
        edges.count = 0
        for u in range(self.n_points):
            count, kept = self.points_between(self.levels + u * self.stride, u + 1, above, upto), 0
            found = edges.room(count)
            for i in range(count):
                found[i].first, found[i].second = <int32_t>u, self.points[i]
            self.distances.measure(found, count)
            for i in range(count):
                found[kept] = found[i]
                kept += found[i].value <= reach
            edges.count += kept
            allow_interrupt(&self.unchecked, self.stride // 4 + count * self.distances.cost)
        return 0

    cdef int join_up_to(self, int16_t level, Adjacency adjacency) except -1 nogil:
        cdef Py_ssize_t u, block
        cdef uint64_t bits
        for u in range(self.n_points):
            for block in range((self.n_points + LANES - 1) // LANES):
                bits = bits_between(self.levels + u * self.stride + block * LANES, -1, level)
                adjacency.row(u, 0).bits[block // 2] |= bits << block % 2 * LANES
            allow_interrupt(&self.unchecked, self.stride)
        return 0

    cdef int feed(self, Sweep sweep, double reach, Edges edges) except -1 nogil:
        cdef int16_t upto, last, done = -1
        self.choose_scale(reach)
        self.fill_levels()
        last = level_of(reach, self.scale)
        while done < last and not sweep.is_over:
            if done >= 0 and not sweep.classes.n_living[1]:
                if self.is_open == NULL:
                    self.find_open_levels(done, last)
                upto = done
                while upto < last and not self.is_open[upto + 1]:
                    upto += 1
                if upto == last:
                    break
                if upto >= self.end_of_shell(done):
                    if sweep.highest:
                        self.join_up_to(upto, sweep.adjacency)
                    done = upto
            upto = self.end_of_shell(done)
            self.list_shell(done, upto, reach, edges)
            sweep.add_edges(edges)
            done = upto
        return 0


def diagrams_in_shells(Distances distances not None, double reach, bint highest):
    """Return H0, or H0 and H1, of the pairs whose value is at most `reach`, which is finite."""
    cdef Sweep sweep = Sweep(np.zeros(distances.n_points), highest, None)
    cdef Shells shells = Shells(distances)
    cdef Edges edges = Edges()
    if distances.n_points > 1:
        with nogil:
            shells.feed(sweep, reach, edges)
    return sweep.diagrams()
