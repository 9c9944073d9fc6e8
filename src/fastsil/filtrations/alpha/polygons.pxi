# The least length of edge with which a polygon can be triangulated.
#
# The triangles need not lie in the polygon or apart from each other: any that fill its cycle of
# corners make that cycle a boundary in the Rips complex. So lengths are all that is compared, and
# ties need no care. All lengths here are squared.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.alpha.predicates cimport Point
from fastsil.filtrations.bit_scan cimport lowest_bit

cdef double JUST_BELOW = 1 - 2.0 ** -53

cdef struct Corner:
    Point point
    # Its row of bits marks each later corner whose chord cuts off a part that can be triangulated.
    Py_ssize_t row  # where word 0 would lie; the words from the corner's own are stored
    Py_ssize_t last_word

cdef struct Trial:
    bint fills
    double longest_taken
    double shortest_refused


@cython.final
cdef class Polygon:
    cdef Buffer corner_buffer, row_buffer, candidate_buffer
    cdef Py_ssize_t count, unchecked
    cdef double low, high  # bounds on the least length, of which `high` is enough

    def __cinit__(self):
        self.corner_buffer, self.row_buffer, self.candidate_buffer = Buffer(), Buffer(), Buffer()

    cdef inline int append(self, Point point) except -1 nogil:
        cdef Corner* corners = <Corner*>self.corner_buffer.reserve(self.count + 1, sizeof(Corner))
        corners[self.count].point = point
        self.count += 1
        return 0

    cdef double least_length(self, double reach) except -1 nogil:
        """Bisect between the bounds. A length beyond `reach` is given as infinite."""
        cdef double low = self.low, high = self.high, length = high
        cdef Trial trial
        while low < high and low <= reach:
            self.attempt(min(length, high * JUST_BELOW, reach), &trial)  # `high` is often the least
            if trial.fills:
                high = trial.longest_taken
            else:
                low = trial.shortest_refused
            length = (low + high) / 2
        return high if high <= reach else INFINITY

    cdef int attempt(self, double length, Trial* trial) except -1 nogil:
        """Chord (i, j) is taken if it is short enough, and so are (i, m) and (m, j) for some m."""
        cdef Corner* corners = <Corner*>self.corner_buffer.data
        cdef Py_ssize_t i, m, w, v, top, unfilled, n_stored = 0, n_words = self.count // 64 + 1
        cdef uint64_t* candidates = <uint64_t*>self.candidate_buffer.reserve(n_words + 1, 8)
        cdef uint64_t* rows
        cdef uint64_t pending, taken
        cdef double chord, longest = 0, shortest = INFINITY
        for i in range(self.count - 1, -1, -1):
            rows = <uint64_t*>self.row_buffer.reserve(n_stored + n_words, 8)
            w, top = i >> 6, (i + 1) >> 6
            corners[i].row, corners[i].last_word, unfilled = n_stored - w, w, w
            candidates[w] = 0
            candidates[top] = <uint64_t>(i + 1 < self.count) << ((i + 1) & 63)
            while w <= top:
                pending, taken, unfilled = candidates[w], 0, max(unfilled, w + 1)
                while pending:
                    m = 64 * w + lowest_bit(pending)
                    pending &= pending - 1
                    chord = squared_distance(corners[i].point, corners[m].point)
                    if chord > length:
                        shortest = min(shortest, chord)
                        continue
                    longest, taken = max(longest, chord), taken | <uint64_t>1 << (m & 63)
                    pending |= rows[corners[m].row + w]
                    while top < corners[m].last_word:
                        top += 1
                        candidates[top] = 0
                    for v in range(unfilled, corners[m].last_word + 1):
                        candidates[v] |= rows[corners[m].row + v]
                    while unfilled <= top and candidates[unfilled] == <uint64_t>-1:
                        unfilled += 1
                rows[corners[i].row + w] = taken
                if taken:
                    corners[i].last_word = w
                w += 1
            n_stored = corners[i].row + corners[i].last_word + 1
            allow_interrupt(&self.unchecked, 64 * (top + 1) - i)
        m = self.count - 1
        trial.fills = corners[0].last_word == m >> 6 and rows[corners[0].row + (m >> 6)] >> (m & 63)
        trial.longest_taken, trial.shortest_refused = longest, shortest
        return 0
