# Each simplex's class, such that a cycle's class is the sum over its simplices.
#
# Nearly all are zero, so only the others are kept, in a hash table. Plane d of the adjacency holds
# the edges of those of dimension d, which spares most look-ups.

cimport cython
from libc.stdint cimport int32_t, uint64_t

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt

cdef enum:
    FIRST_SLOT_BITS = 8


cdef inline uint64_t scramble(uint64_t number) noexcept nogil:
    number = (number + 1) * 0x9E3779B97F4A7C15ULL
    return (number ^ number >> 32) * 0xD6E8FEB86659FD93ULL


@cython.final
cdef class Annotations:
    """A slot holds a class, and then a simplex's nodes in any order. What is unused is -1."""

    cdef Adjacency adjacency
    cdef Classes classes
    cdef Buffer buffer, spare
    cdef int32_t* slots
    cdef int most_nodes, slot_bits
    cdef Py_ssize_t n_used, unchecked

    def __cinit__(self, Adjacency adjacency, Classes classes):
        self.adjacency, self.classes, self.most_nodes = adjacency, classes, adjacency.n_planes
        self.buffer, self.spare = Buffer(), Buffer()
        self.clear(FIRST_SLOT_BITS)

    cdef inline int add(self, const int32_t* nodes, int size) except -1 nogil:
        """Add a simplex's class to the sum that `classes` is making."""
        cdef int32_t* slot = self.find(nodes, size)
        if slot[0] > 0:
            slot[0] = self.classes.current(slot[0])
            self.classes.add(slot[0])
        if size == 2 and slot[0] == 0:
            self.adjacency.put(nodes[0], nodes[1], 1, False)
        return 0

    cdef inline int add_sides(
        self, int32_t* nodes, int size, int n_sides, int32_t apex
    ) except -1 nogil:
        """Add the simplices that have `apex` in place of one of the first `n_sides` nodes."""
        cdef Row marked = self.adjacency.row(apex, size - 1)
        cdef int i, first = 0, n_unmarked = 0
        cdef int32_t node
        for i in range(size):
            if not holds(marked, nodes[i]):
                first, n_sides, n_unmarked = i, min(n_sides, i + 1), n_unmarked + 1
        for i in range(first, n_sides if n_unmarked < 2 else 0):
            node, nodes[i] = nodes[i], apex
            self.add(nodes, size)
            nodes[i] = node
        return 0

    cdef inline Set suspects(
        self, const int32_t* nodes, int size, int degree, Set apexes, Word* out
    ) noexcept nogil:
        """The apexes whose edges to the nodes are all in the degree's plane, but for one."""
        cdef Row rows[MOST_NODES]
        cdef Py_ssize_t i, j, count = 0
        cdef uint64_t every, marked
        cdef Word word
        for j in range(size):
            rows[j] = self.adjacency.row(nodes[j], degree)
        for i in range(apexes.count):
            word = apexes.words[i]
            every = word.bits & word_at(rows[0], word.place)
            for j in range(1, size):
                marked = word_at(rows[j], word.place)
                word.bits = every | word.bits & marked
                every &= marked
            out[count] = word
            count += word.bits != 0
        return Set(out, count)

    cdef inline int store(self, const int32_t* nodes, int size, int32_t number) except -1 nogil:
        """Give a new simplex its class."""
        if number:
            self.insert(nodes, size, number)
            if 2 * self.n_used > <Py_ssize_t>1 << self.slot_bits:
                self.rebuild()
        return 0

    cdef inline int32_t* find(self, const int32_t* nodes, int size) noexcept nogil:
        """The simplex's slot, or else the empty one where it belongs."""
        cdef uint64_t at = 0
        cdef int32_t* slot
        cdef int i, j, n_equal
        for i in range(size):
            at += scramble(nodes[i])
        at >>= 64 - self.slot_bits
        while True:
            slot = self.slots + at * (self.most_nodes + 1)
            if slot[0] < 0:
                return slot
            n_equal = 0
            for i in range(size):
                for j in range(size):
                    n_equal += slot[1 + i] == nodes[j]
            if n_equal == size and (size == self.most_nodes or slot[1 + size] < 0):
                return slot
            at = (at + 1) & ((<uint64_t>1 << self.slot_bits) - 1)

    cdef inline void insert(self, const int32_t* nodes, int size, int32_t number) noexcept nogil:
        cdef int32_t* slot = self.find(nodes, size)
        cdef int i
        slot[0] = number
        for i in range(size):
            slot[1 + i] = nodes[i]
        self.mark(nodes, size, True)
        self.n_used += 1

    cdef inline void mark(self, const int32_t* nodes, int size, bint present) noexcept nogil:
        cdef int i, j
        for i in range(size):
            for j in range(i):
                self.adjacency.put(nodes[i], nodes[j], size - 1, present)

    cdef inline int size_of(self, const int32_t* slot) noexcept nogil:
        cdef int size = self.most_nodes
        while slot[size] < 0:
            size -= 1
        return size

    cdef int clear(self, int slot_bits) except -1 nogil:
        self.slots = <int32_t*>self.buffer.filled(
            <Py_ssize_t>(self.most_nodes + 1) << slot_bits, sizeof(int32_t), -1
        )
        self.slot_bits, self.n_used = slot_bits, 0
        return 0

    cdef int rebuild(self) except -1 nogil:
        """Forget the simplices whose classes have died, and make room for as many again."""
        cdef Py_ssize_t i, j, count = 0, stride = self.most_nodes + 1
        cdef int32_t* kept = <int32_t*>self.spare.reserve(self.n_used * stride, sizeof(int32_t))
        cdef int32_t* slot
        cdef int slot_bits = FIRST_SLOT_BITS
        for i in range(<Py_ssize_t>1 << self.slot_bits):
            slot = self.slots + i * stride
            if slot[0] > 0:
                slot[0] = self.classes.current(slot[0])
            if slot[0] > 0:
                for j in range(stride):
                    kept[count * stride + j] = slot[j]
                count += 1
            elif slot[0] == 0:
                self.mark(slot + 1, self.size_of(slot), False)
            allow_interrupt(&self.unchecked, 4)
        while <Py_ssize_t>1 << slot_bits < 3 * count:
            slot_bits += 1
        self.clear(slot_bits)
        for i in range(count):
            slot = kept + i * stride
            self.insert(slot + 1, self.size_of(slot), slot[0])
            allow_interrupt(&self.unchecked, 8)
        self.spare.release()
        return 0
