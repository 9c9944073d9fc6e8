# The critical cells that have no part in H1. The edges that join components form the earliest
# spanning forest of the vertices, and the squares that close cavities the latest one of the cubes.
#
# Borůvka's method needs no sort, and so walks through memory in order of place.

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.bit_scan cimport prefetch
from fastsil.filtrations.union_find cimport find_root

cdef enum:
    IN_FOREST = -1

cdef struct Bridge:
    int32_t a
    int32_t b
    int32_t cell

cdef struct Choice:
    int64_t key
    Py_ssize_t index


cdef inline void choose(Choice* best, int64_t key, Py_ssize_t index) noexcept nogil:
    """Keep the lowest key, and among equals the last that is offered. It takes no branch."""
    cdef Choice old = best[0]
    best.key = min(key, old.key)
    best.index = old.index ^ (old.index ^ index) & -<Py_ssize_t>(key <= old.key)


@cython.final
cdef class Forest:
    cdef Buffer parent_buffer, label_buffer, bridge_buffer, choice_buffer
    cdef int32_t* parent
    cdef Bridge* bridges
    cdef Py_ssize_t n_parts, n_bridges, unchecked
    cdef bint latest

    def __cinit__(self, bint latest):
        self.latest = latest
        self.parent_buffer, self.label_buffer = Buffer(), Buffer()
        self.bridge_buffer, self.choice_buffer = Buffer(), Buffer()

    cdef int begin(self, Py_ssize_t n_parts) except -1 nogil:
        """The caller fills `parent`, and adds a bridge for each cell in turn."""
        self.parent = <int32_t*>self.parent_buffer.reserve(n_parts, sizeof(int32_t))
        self.n_parts = n_parts
        return 0

    cdef inline int add(self, int32_t a, int32_t b) except -1 nogil:
        self.bridges = <Bridge*>self.bridge_buffer.reserve(self.n_bridges + 1, sizeof(Bridge))
        self.bridges[self.n_bridges] = Bridge(a, b, <int32_t>self.n_bridges)
        self.n_bridges += 1
        return 0

    cdef int contract(self) except -1 nogil:
        """Make one part of each tree of `parent`, and drop the bridges within a part."""
        cdef int32_t* labels = <int32_t*>self.label_buffer.reserve(self.n_parts, sizeof(int32_t))
        cdef int32_t* parent = self.parent
        cdef Bridge* bridges = self.bridges
        cdef int32_t part, a, b, n_roots = 0
        cdef Py_ssize_t i, kept = 0, unchecked = self.unchecked
        for part in range(<int32_t>self.n_parts - 1, -1, -1):
            parent[part] = parent[parent[parent[part]]]  # blind steps, with no branch to mispredict
        for part in range(<int32_t>self.n_parts):
            labels[part] = n_roots
            n_roots += parent[part] == part
        for part in range(<int32_t>self.n_parts):
            parent[part] = parent[parent[part]]
            labels[part] = labels[find_root(parent, part)]
            allow_interrupt(&unchecked, 1)
        for i in range(self.n_bridges):
            a, b = labels[bridges[i].a], labels[bridges[i].b]
            bridges[kept] = Bridge(a, b, bridges[i].cell)
            kept += a != b
            allow_interrupt(&unchecked, 1)
        self.n_parts, self.n_bridges, self.unchecked = n_roots, kept, unchecked
        return 0

    cdef int join_parts(self, Cell* cells) except -1 nogil:
        """Join each part to a neighbour by its best bridge. The box is connected."""
        cdef Choice* best = <Choice*>self.choice_buffer.reserve(self.n_parts, sizeof(Choice))
        cdef const Bridge* bridges = self.bridges
        cdef Bridge bridge
        cdef Py_ssize_t i, turn, last = self.n_bridges - 1, unchecked = self.unchecked
        cdef int64_t key
        cdef int32_t part, other
        for part in range(<int32_t>self.n_parts):
            best[part].key = INT64_MAX
        for turn in range(last + 1):
            i = turn if self.latest else last - turn
            bridge = bridges[min(i + LOOK_AHEAD, last) if self.latest else max(i - LOOK_AHEAD, 0)]
            prefetch(best + bridge.a)
            prefetch(best + bridge.b)
            bridge = bridges[i]
            key = cells[bridge.cell].key ^ -<int64_t>self.latest
            choose(best + bridge.a, key, i)
            choose(best + bridge.b, key, i)
            allow_interrupt(&unchecked, 1)
        for part in range(<int32_t>self.n_parts):
            bridge = bridges[best[part].index]
            cells[bridge.cell].link = IN_FOREST
            other = bridge.a ^ bridge.b ^ part
            # Of two parts that chose each other, the lower is the root.
            self.parent[part] = part ^ (part ^ other) & -<int32_t>(
                (best[other].index != best[part].index) | (other < part)
            )
        self.unchecked = unchecked
        return 0

    cdef int remove_from(self, Cells cells) except -1 nogil:
        cdef Py_ssize_t i, kept = 0
        self.contract()
        while self.n_bridges:
            self.join_parts(cells.at)
            self.contract()
        for i in range(cells.count):
            cells.at[kept] = cells.at[i]
            kept += cells.at[i].link != IN_FOREST
        cells.count = kept
        return 0
