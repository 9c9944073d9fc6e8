# H0 of a graph whose nodes are basins and whose edges are saddles: Kruskal with the elder rule.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.sorting cimport Keyed as Saddle, sort_into

cdef struct Pair:
    int64_t birth
    int64_t death

cdef struct Bridge:
    Saddle* saddle
    uint32_t a
    uint32_t b

# A tag is a basin as the union-find sees it. Of two tags the lower is the elder, so most merges
# read nothing else. From the top: 31 bits of the birth, IS_CLOSED, and 32 of the basin's index.
ctypedef int64_t Tag

cdef enum:
    BATCH = 32
    CLOSED = -1
    MERGED = -1  # replaces the first end of a saddle that has joined two components
    END_BITS = 20  # of a marked saddle

cdef extern from *:
    const Tag IS_CLOSED "0x100000000LL"


cdef inline void add_mark(Saddle* saddle, uint32_t mark) noexcept nogil:
    """Carry 24 bits through the sort, in what a graph of few basins leaves of the two ends."""
    saddle.a |= mark << END_BITS
    saddle.b |= mark >> (32 - END_BITS) << END_BITS


cdef inline uint32_t mark_of(Saddle saddle) noexcept nogil:
    return <uint32_t>saddle.a >> END_BITS | <uint32_t>saddle.b >> END_BITS << (32 - END_BITS)


cdef inline Tag above(const Tag* parent, Tag tag) noexcept nogil:
    return parent[<uint32_t>tag]


cdef inline Py_ssize_t sift(
    Tag* parent, Saddle* saddles, Py_ssize_t count, uint32_t mask, Bridge* bridges
) noexcept nogil:
    """Take three blind steps from each end, and list the saddles whose ends have not met.

    No step waits for a merge or a store, so a batch's loads overlap, and the merges find their
    roots at hand.
    """
    cdef Tag tags[BATCH][2]
    cdef Bridge* bridge = bridges
    cdef Py_ssize_t i
    cdef Tag a, b
    for i in range(count):
        tags[i][0] = above(parent, above(parent, parent[saddles[i].a & mask]))
        tags[i][1] = above(parent, above(parent, parent[saddles[i].b & mask]))
    for i in range(count):
        a, b = tags[i][0], tags[i][1]
        parent[saddles[i].a & mask], parent[saddles[i].b & mask] = a, b
        bridge[0] = Bridge(saddles + i, <uint32_t>a, <uint32_t>b)
        bridge += a != b
    return bridge - bridges


@cython.final
cdef class BasinGraph:
    cdef Buffer birth_buffer, saddle_buffer, order_buffer, parent_buffer, outside_buffer
    cdef int64_t* births
    cdef Saddle* saddles
    cdef Saddle* ordered
    cdef bint is_marked
    cdef int32_t* outside  # each basin's node in the graph that joins the strips, or CLOSED
    cdef Py_ssize_t n_basins, n_saddles
    # The pixel of each basin and saddle, which is kept only if `locating`.
    cdef bint locating
    cdef Buffer basin_place_buffer, saddle_place_buffer
    cdef uint32_t* basin_places
    cdef uint32_t* saddle_places

    def __cinit__(self, bint locating):
        self.birth_buffer, self.saddle_buffer, self.order_buffer = Buffer(), Buffer(), Buffer()
        self.parent_buffer, self.outside_buffer = Buffer(), Buffer()
        self.locating = locating
        self.basin_place_buffer, self.saddle_place_buffer = Buffer(), Buffer()

    cdef inline int make_room(self, Py_ssize_t basins, Py_ssize_t saddles) except -1 nogil:
        basins, saddles = self.n_basins + basins, self.n_saddles + saddles
        self.births = <int64_t*>self.birth_buffer.reserve(basins, sizeof(int64_t))
        self.saddles = <Saddle*>self.saddle_buffer.reserve(saddles, sizeof(Saddle))
        if self.locating:
            self.basin_places = <uint32_t*>self.basin_place_buffer.reserve(basins, 4)
            self.saddle_places = <uint32_t*>self.saddle_place_buffer.reserve(saddles, 4)
        return 0

    cdef int close_all(self) except -1 nogil:
        self.outside = <int32_t*>self.outside_buffer.reserve(self.n_basins, sizeof(int32_t))
        memset(self.outside, CLOSED, self.n_basins * sizeof(int32_t))
        return 0

    cdef inline int32_t open_to(self, BasinGraph rest, int32_t basin) noexcept nogil:
        """Return the basin's node in `rest`, which must have room for a new one."""
        if self.outside[basin] == CLOSED:
            self.outside[basin] = <int32_t>rest.n_basins
            rest.births[rest.n_basins] = self.births[basin]
            if self.locating:
                rest.basin_places[rest.n_basins] = self.basin_places[basin]
            rest.n_basins += 1
        return self.outside[basin]

    cdef inline void add_saddle(self, Saddle saddle, uint32_t place) noexcept nogil:
        self.saddles[self.n_saddles] = saddle
        if self.locating:
            self.saddle_places[self.n_saddles] = place
        self.n_saddles += 1

    cdef int sort(self, size_t key_size) except -1 nogil:
        """Sort the saddles into `ordered`, and their places where they lie."""
        cdef Py_ssize_t i, count = self.n_saddles, unchecked = 0
        cdef Saddle* ordered = <Saddle*>self.order_buffer.reserve(
            count * (1 + self.locating), sizeof(Saddle)
        )
        self.ordered = ordered
        if not self.locating:
            return sort_into(self.saddles, ordered, count, key_size == 1, &unchecked)
        for i in range(count):
            ordered[count + i] = Saddle(self.saddles[i].key, <int32_t>self.saddle_places[i], i)
        sort_into(ordered + count, ordered, count, key_size == 1, &unchecked)
        for i in range(count):
            self.saddle_places[i], ordered[i] = <uint32_t>ordered[i].a, self.saddles[ordered[i].b]
        return 0

    cdef Py_ssize_t merge(
        self, BasinGraph rest, size_t key_size, Pair* pairs, uint32_t* places
    ) except -1 nogil:
        """Write the bars that this graph settles, and return their number.

        A component that is open to another strip may be older than it looks, or may die sooner.
        Its merges go to `rest`. That and `pairs` must have room for one of each for every basin.
        If `locating`, `places` gets two for each pair.
        """
        cdef Tag* parent = <Tag*>self.parent_buffer.reserve(self.n_basins, sizeof(Tag))
        cdef const int64_t* births = self.births
        cdef const int32_t* outside = self.outside
        cdef Py_ssize_t i, n_basins = self.n_basins, count = 0, first = 0, unchecked = 0
        cdef bint wide = key_size > 2
        cdef int dropped = 8 * key_size - 31 if wide else 0
        cdef Bridge bridges[BATCH]
        cdef Saddle* batch
        for i in range(n_basins):
            parent[i] = <Tag>(<uint64_t>births[i] >> dropped << 33) | i
            parent[i] |= outside[i] & IS_CLOSED  # CLOSED alone is negative
        while first < self.n_saddles:
            batch, i = self.ordered + first, min(self.n_saddles - first, <Py_ssize_t>BATCH)
            if self.is_marked:
                i = sift(parent, batch, i, (1 << END_BITS) - 1, bridges)
            else:
                i = sift(parent, batch, i, <uint32_t>-1, bridges)
            if wide or self.locating:
                count = self.join(rest, bridges, i, pairs, places, count, wide, self.locating)
            else:  # the constants make for a leaner loop
                count = self.join(rest, bridges, i, pairs, places, count, False, False)
            first += BATCH
            allow_interrupt(&unchecked, 4 * BATCH)
        return count

    cdef inline Py_ssize_t join(
        self, BasinGraph rest, const Bridge* bridges, Py_ssize_t n_bridges,
        Pair* pairs, uint32_t* places, Py_ssize_t count, bint wide, bint locating,
    ) noexcept nogil:
        """Merge across each bridge in turn. Add to the `count` pairs, and return their number."""
        cdef Tag* parent = <Tag*>self.parent_buffer.data
        cdef const int64_t* births = self.births
        cdef int64_t birth, death
        cdef Tag a, b, elder, younger
        cdef int32_t node
        cdef Py_ssize_t i
        for i in range(n_bridges):
            a, b, death = parent[bridges[i].a], parent[bridges[i].b], bridges[i].saddle.key
            while (above(parent, a) ^ a) | (above(parent, b) ^ b):  # one test for both ends
                parent[<uint32_t>a] = above(parent, above(parent, a))
                parent[<uint32_t>b] = above(parent, above(parent, b))
                a, b = above(parent, a), above(parent, b)
            bridges[i].saddle.a |= -<int32_t>(a != b)  # MERGED
            elder = min(a, b)
            younger = a ^ b ^ elder
            if wide and <uint64_t>(a ^ b) - 1 < <uint64_t>(2 * IS_CLOSED - 1):
                if births[<uint32_t>younger] < births[<uint32_t>elder]:
                    elder, younger = younger, elder
            if (younger & IS_CLOSED) | (a == b):
                birth = births[<uint32_t>younger] if wide else younger >> 33
                pairs[count] = Pair(birth, death)
                if locating:
                    places[2 * count] = self.basin_places[<uint32_t>younger]
                    places[2 * count + 1] = self.saddle_places[bridges[i].saddle - self.ordered]
                count += (a != b) & (birth != death)
            else:
                node = self.open_to(rest, <uint32_t>elder)
                rest.add_saddle(
                    Saddle(death, self.outside[<uint32_t>younger], node),
                    self.saddle_places[bridges[i].saddle - self.ordered] if locating else 0,
                )
                elder &= ~IS_CLOSED
                parent[<uint32_t>elder] = elder
            parent[<uint32_t>younger] = elder
        return count
