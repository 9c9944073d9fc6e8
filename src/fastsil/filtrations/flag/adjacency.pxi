# Sets of nodes as words of 64 bits, and each node's neighbours as a row of such words.

cimport cython
from libc.stdint cimport int32_t, uint64_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.bit_scan cimport lowest_bit, prefetch

cdef enum:
    FEW_WORDS = 1 << 14

cdef struct Word:
    uint64_t bits
    Py_ssize_t place  # bit i stands for 64 * place + i

cdef struct Set:
    Word* words  # none of which is 0
    Py_ssize_t count

cdef struct Row:
    uint64_t* bits
    const int32_t* places  # rising; NULL if the row has every word
    Py_ssize_t count


cdef inline uint64_t bit_of(Py_ssize_t member) noexcept nogil:
    return <uint64_t>1 << (member & 63)


cdef inline int32_t first_of(Word word) noexcept nogil:
    return <int32_t>(64 * word.place + lowest_bit(word.bits))


cdef inline Py_ssize_t search(Row row, Py_ssize_t place) noexcept nogil:
    """Where the row has this word, if it has."""
    cdef Py_ssize_t at = 0, half, left = row.count
    if row.places == NULL:
        return place
    while left > 1:
        half = left >> 1
        at = at + half if row.places[at + half] <= place else at
        left -= half
    return at


cdef inline uint64_t word_at(Row row, Py_ssize_t place) noexcept nogil:
    if row.places == NULL:
        return row.bits[place]
    cdef Py_ssize_t at = search(row, place)
    return row.bits[at] & -<uint64_t>(row.places[at] == place)


cdef inline bint holds(Row row, int32_t node) noexcept nogil:
    return word_at(row, node >> 6) >> (node & 63) & 1


cdef inline Set select(Set nodes, Row row, bint inside, Word* out) noexcept nogil:
    """The nodes that are inside the row, or outside. `out` may be `nodes.words`."""
    cdef Py_ssize_t i, count = 0
    cdef Word word
    for i in range(nodes.count):
        word = nodes.words[i]
        word.bits &= word_at(row, word.place) ^ (<uint64_t>inside - 1)
        out[count] = word
        count += word.bits != 0
    return Set(out, count)


cdef inline int32_t pop(Set* nodes) noexcept nogil:
    cdef Word* last = nodes.words + nodes.count - 1
    cdef int32_t node = first_of(last[0])
    last.bits &= last.bits - 1
    nodes.count -= last.bits == 0
    return node


cdef inline void remove(Set* nodes, int32_t member) noexcept nogil:
    cdef Word* word = nodes.words
    while word.place != member >> 6:
        word += 1
    word.bits ^= bit_of(member)
    if not word.bits:
        nodes.count -= 1
        word[0] = nodes.words[nodes.count]


cdef inline int32_t first_not_in(Set nodes, Set part) noexcept nogil:
    """A node that is not in `part`, which is a subset with its words in the same order; or -1."""
    cdef Py_ssize_t i
    cdef Word word
    for i in range(nodes.count):
        word = nodes.words[i]
        if i < part.count and part.words[i].place == word.place:
            word.bits ^= part.words[i].bits
        if word.bits:
            return first_of(word)
    return -1


@cython.final
cdef class Adjacency:
    """Several graphs on the same nodes, called planes, that begin empty. Plane 0 holds the rest.

    Given the `edges` to come, and if they are few, a row has only the words that they will fill.
    """

    cdef Buffer bit_buffer, place_buffer, start_buffer
    cdef uint64_t* bits
    cdef int32_t* places
    cdef Py_ssize_t* starts
    cdef Py_ssize_t n_words, width  # of a plane, and of the longest row
    cdef Py_ssize_t n_planes, unchecked

    def __cinit__(self, Py_ssize_t n_nodes, Py_ssize_t n_planes, Edges edges):
        self.bit_buffer, self.place_buffer, self.start_buffer = Buffer(), Buffer(), Buffer()
        self.n_planes, self.width = n_planes, (n_nodes + 63) // 64
        self.n_words = n_nodes * self.width
        cdef Buffer neighbours = Buffer(), ends = Buffer()
        with nogil:
            if edges is not None and self.n_words > max(edges.count, FEW_WORDS):
                self.n_words = self.list_places(n_nodes, edges, neighbours, ends)
                neighbours.release()
            self.bits = <uint64_t*>self.bit_buffer.filled(self.n_words, 8 * n_planes, 0)

    cdef Py_ssize_t list_places(
        self, Py_ssize_t n_nodes, Edges edges, Buffer neighbour_buffer, Buffer end_buffer
    ) except -1 nogil:
        """Each node in turn tells its neighbours of its word, so their places need no sorting."""
        cdef Py_ssize_t i, node, other, total = 0
        cdef Py_ssize_t* starts = <Py_ssize_t*>self.start_buffer.filled(
            n_nodes + 1, sizeof(Py_ssize_t), 0
        )
        cdef Py_ssize_t* ends = <Py_ssize_t*>end_buffer.reserve(n_nodes, sizeof(Py_ssize_t))
        cdef int32_t* places = <int32_t*>self.place_buffer.reserve(2 * edges.count, 4)
        cdef int32_t* neighbours = <int32_t*>neighbour_buffer.reserve(2 * edges.count, 4)
        cdef Edge edge
        for i in range(edges.count):
            starts[edges.items[i].first] += 1
            starts[edges.items[i].second] += 1
            allow_interrupt(&self.unchecked, 1)
        for node in range(n_nodes):
            ends[node] = starts[node - 1] if node else 0
            starts[node] += ends[node]
        starts[n_nodes] = 2 * edges.count
        for i in range(edges.count):
            edge = edges.items[i]
            starts[edge.first] -= 1
            starts[edge.second] -= 1
            neighbours[starts[edge.first]] = edge.second
            neighbours[starts[edge.second]] = edge.first
            allow_interrupt(&self.unchecked, 4)
        for node in range(n_nodes):
            for i in range(starts[node], starts[node + 1]):
                other = neighbours[i]
                if ends[other] == starts[other] or places[ends[other] - 1] != node >> 6:
                    places[ends[other]] = <int32_t>(node >> 6)
                    ends[other] += 1
                allow_interrupt(&self.unchecked, 2)
        self.width = 0
        for node in range(n_nodes):
            self.width = max(self.width, ends[node] - starts[node])
            for i in range(ends[node] - starts[node]):
                places[total + i] = places[starts[node] + i]
            starts[node], total = total, total + ends[node] - starts[node]
        starts[n_nodes] = total
        self.place_buffer.resize(total * sizeof(int32_t))
        self.starts, self.places = starts, <int32_t*>self.place_buffer.data
        return total

    cdef inline Row row(self, Py_ssize_t node, int plane) noexcept nogil:
        """The neighbours of a node that has, or will have, at least one."""
        cdef uint64_t* bits = self.bits + plane * self.n_words
        if self.places == NULL:
            return Row(bits + node * self.width, NULL, self.width)
        cdef Py_ssize_t start = self.starts[node]
        return Row(bits + start, self.places + start, self.starts[node + 1] - start)

    cdef inline int prepare_for(self, Edges edges, Py_ssize_t at) except -1 nogil:
        """Allow Ctrl-C, and fetch the rows of the next edges, for which a large graph would wait.

        GCC would drop a function that did nothing but fetch.
        """
        cdef Py_ssize_t end, plane, start
        cdef Edge soon, later
        if self.places == NULL or at + 8 >= edges.count:
            return allow_interrupt(&self.unchecked, self.width + 16)
        soon, later = edges.items[at + 4], edges.items[at + 8]
        for end in range(2):
            prefetch(self.starts + (later.second if end else later.first))
            start = self.starts[soon.second if end else soon.first]
            prefetch(self.places + start)
            for plane in range(self.n_planes):
                prefetch(self.bits + plane * self.n_words + start)
        return allow_interrupt(&self.unchecked, 256)

    cdef inline void put(self, int32_t u, int32_t v, int plane, bint present) noexcept nogil:
        cdef Row row
        cdef uint64_t* word
        cdef int _
        for _ in range(2):
            row = self.row(u, plane)
            word = row.bits + search(row, v >> 6)
            word[0] = word[0] | bit_of(v) if present else word[0] & ~bit_of(v)
            u, v = v, u

    cdef inline Set link(self, int32_t u, int32_t v, Word* out) noexcept nogil:
        """The common neighbours of two nodes."""
        cdef Row shorter = self.row(u, 0), longer = self.row(v, 0)
        cdef Py_ssize_t i, count = 0
        cdef Word word
        if shorter.places == NULL:
            for i in range(shorter.count):
                word = Word(shorter.bits[i] & longer.bits[i], i)
                out[count] = word
                count += word.bits != 0
            return Set(out, count)
        if shorter.count > longer.count:
            shorter, longer = longer, shorter
        for i in range(shorter.count):
            word = Word(shorter.bits[i], shorter.places[i])
            out[count] = word
            count += word.bits != 0
        return select(Set(out, count), longer, True, out)
