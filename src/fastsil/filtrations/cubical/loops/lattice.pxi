# A volume as bits: which voxels exist, which of two neighbours is later, and the runs of each row.
#
# Voxels are the vertices of the complex, in order of (key, place). A cell is as late as its latest
# vertex, which owns it, and is anchored at its vertex of highest place. Along x, a row of vertices,
# of y-edges or of z-edges falls into runs, each of which drains to one bottom. A cell's run is the
# number of runs that start at or before it: one population count. Cubes drain upwards, so their
# runs lie between the bottoms of a row of yz-squares. Those that reach a row's end are outside.

cimport cython
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt

cdef enum:
    # A neighbour, or the cell that reaches to it, is CENTRE + dx * X + dy * Y + dz * Z.
    X = 1
    Y = 3
    Z = 9
    CENTRE = 13
    N_NEIGHBOURS = 27

cdef int[7] SPANS = [X, Y, Z, X + Y, X + Z, Y + Z, X + Y + Z]
cdef int[4] CORNERS = [0, Y, Z, Y + Z]

cdef struct Shape:
    int axes  # the sum of those that a cell spans
    Py_ssize_t anchor  # from its owner

cdef struct Runs:
    uint64_t starts
    Py_ssize_t last_before


cdef inline int32_t run_at(const Runs* runs, Py_ssize_t place) noexcept nogil:
    runs += place >> 6
    return <int32_t>(runs.last_before + count_ones(runs.starts << (~place & 63)))


cdef inline int along(int cell, int axis) noexcept nogil:
    return cell // axis % 3 - 1


cdef inline bint spans(int axes, int corner) noexcept nogil:
    return corner == 0 or corner == axes or axes == Y + Z


@cython.final
cdef class Lattice:
    cdef Buffer key_buffer, bit_buffer, run_buffer
    cdef void* keys
    cdef size_t key_size
    cdef Py_ssize_t offsets[N_NEIGHBOURS]
    cdef Shape shapes[N_NEIGHBOURS]
    cdef Py_ssize_t n_words, unchecked
    cdef uint64_t* inside
    # `later[step]` marks the voxels that come after their neighbour at CENTRE - step.
    cdef uint64_t* later[CENTRE + 1]
    # Of vertices, y-edges and z-edges, numbered throughout.
    cdef Runs* runs[3]
    cdef Runs* cube_runs
    cdef Py_ssize_t n_vertex_runs, n_runs, n_cube_runs

    def __cinit__(self):
        self.key_buffer, self.bit_buffer, self.run_buffer = Buffer(), Buffer(), Buffer()

    cdef inline int64_t key_at(self, Py_ssize_t place) noexcept nogil:
        if self.key_size == 8:
            return (<int64_t*>self.keys)[place]
        if self.key_size == 4:
            return (<int32_t*>self.keys)[place]
        return (<int16_t*>self.keys)[place] if self.key_size == 2 else (<int8_t*>self.keys)[place]


cdef void set_bits(uint64_t* words, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    while start < stop:
        words[start >> 6] |= <uint64_t>-1 >> max(64 - (stop - start), 0) << (start & 63)
        start = (start | 63) + 1


cdef int lay_out(Lattice lattice, const Layout* layout, int rim) except -1 nogil:
    """Mark the voxels, with a `rim` of 0 or 1 on every side. A gap follows each row and plane."""
    cdef Py_ssize_t slab, row, start, n_slabs = layout.n_slabs + 2 * rim
    cdef Py_ssize_t[3] steps = [1, layout.row_step, layout.slab_step]
    cdef int cell, i
    for cell in range(N_NEIGHBOURS):
        lattice.offsets[cell], lattice.shapes[cell] = 0, Shape(0, 0)
        for i in range(3):
            lattice.offsets[cell] += steps[i] * along(cell, SPANS[i])
            lattice.shapes[cell].axes += SPANS[i] * (along(cell, SPANS[i]) != 0)
            lattice.shapes[cell].anchor += steps[i] * (along(cell, SPANS[i]) > 0)
    lattice.n_words = (n_slabs * layout.slab_step + 63) // 64
    cdef Py_ssize_t margin = lattice.offsets[N_NEIGHBOURS - 1] // 64 + 2
    cdef Py_ssize_t plane = lattice.n_words + margin
    lattice.inside = <uint64_t*>lattice.bit_buffer.filled(
        (CENTRE + 1) * plane + margin, sizeof(uint64_t), 0
    ) + margin
    for cell in range(1, CENTRE + 1):
        lattice.later[cell] = lattice.inside + cell * plane
    for slab in range(n_slabs):
        for row in range(layout.n_rows + 2 * rim):
            start = slab * layout.slab_step + row * layout.row_step
            set_bits(lattice.inside, start, start + layout.width + 2 * rim)
    return 0


cdef int compare_voxels(
    Lattice lattice, const Key* volume, const Layout* layout, Coding coding, int rim
) except -1 nogil:
    """Fill `keys` and `later`. The rim enters first."""
    cdef Py_ssize_t reach = lattice.offsets[N_NEIGHBOURS - 1], slab = layout.slab_step
    cdef Py_ssize_t w, block, offset, start = 0, stop, first = 0, last
    cdef Key* keys = <Key*>lattice.key_buffer.reserve(
        64 * lattice.n_words + reach, sizeof(Key)
    ) + reach
    cdef Key* voxels = keys + rim * reach
    cdef Key lowest = ~highest(keys)
    cdef uint64_t* later
    cdef int step
    lattice.keys, lattice.key_size = keys, sizeof(Key)
    fill(keys - reach, (1 + rim) * reach, lowest)
    offset = rim * reach + layout.n_slabs * slab
    fill(keys + offset, 64 * lattice.n_words - offset, lowest)
    while start < layout.n_slabs:
        stop = min(start + TILE_BYTES // <Py_ssize_t>sizeof(Key), layout.n_slabs)
        load_slabs(volume, layout, start, stop, coding, lowest, voxels + start * slab)
        last = lattice.n_words if stop == layout.n_slabs else stop * slab // 64
        while first < last:
            block = min(first + BLOCK_WORDS // 2, last)
            for step in range(1, CENTRE + 1):
                later, offset = lattice.later[step], lattice.offsets[CENTRE + step]
                for w in range(first, block):
                    later[w] = ~greater(keys + 64 * w - offset, keys + 64 * w)
            allow_interrupt(&lattice.unchecked, 64 * (block - first))
            first = block
        start = stop
    return 0


cdef void drain_left(
    Lattice lattice, int axes, Py_ssize_t first, Py_ssize_t n, uint64_t* cells, uint64_t* left
) noexcept nogil:
    """Mark the cells that span `axes`, and those that are later than their copy to the left.

    That is so if one of their vertices comes after all of the copy's.
    """
    cdef const uint64_t* inside = lattice.inside + first
    cdef const uint64_t* later
    cdef uint64_t latest[BLOCK_WORDS]
    cdef uint64_t flip
    cdef Py_ssize_t w, offset = lattice.offsets[CENTRE - axes]
    cdef int own, other, step
    for w in range(n):
        cells[w], left[w] = inside[w] & word_at(inside + w, offset), 0
    for own in CORNERS[:4]:
        if not spans(axes, own):
            continue
        memcpy(latest, cells, n * sizeof(uint64_t))
        for other in CORNERS[:4]:
            if spans(axes, other):
                step = other + X - own
                later, flip = lattice.later[max(step, -step)] + first, -<uint64_t>(step < 0)
                offset = lattice.offsets[CENTRE - (own if step > 0 else other + X)]
                for w in range(n):
                    latest[w] &= word_at(later + w, offset) ^ flip
        for w in range(n):
            left[w] |= latest[w]


cdef Py_ssize_t mark_runs(Lattice lattice, int axes, Runs* runs, Py_ssize_t count) noexcept nogil:
    """Number the runs on from `count`, and return the new count. Y + Z gives those of cubes."""
    cdef uint64_t cells[BLOCK_WORDS]
    cdef uint64_t drains[BLOCK_WORDS]
    cdef uint64_t joined, left, starts, last_cells = 0, last_left = 0
    cdef Py_ssize_t w, n, first = 0
    while first < lattice.n_words:
        n = min(<Py_ssize_t>BLOCK_WORDS, lattice.n_words - first)
        drain_left(lattice, axes, first, n, cells, drains)
        for w in range(n):
            joined = cells[w] & (cells[w] << 1 | last_cells >> 63)
            left = joined & drains[w]
            if axes == Y + Z:  # just after a bottom, where neither neighbour is earlier
                starts = ((cells[w] & ~left) << 1 | (last_cells & ~last_left) >> 63)
                starts &= left | ~joined
            else:
                starts = cells[w] & ~left & (~joined | left << 1 | last_left >> 63)
            runs[first + w] = Runs(starts, count - 1)
            count += count_ones(starts)
            last_cells, last_left = cells[w], left
        first += n
    return count


cdef int find_runs(Lattice lattice) except -1 nogil:
    cdef Runs* runs = <Runs*>lattice.run_buffer.reserve(4 * lattice.n_words, sizeof(Runs))
    cdef int family
    lattice.n_runs = 0
    for family in range(3):
        lattice.runs[family] = runs + family * lattice.n_words
        lattice.n_runs = mark_runs(lattice, CORNERS[family], lattice.runs[family], lattice.n_runs)
        if family == 0:
            lattice.n_vertex_runs = lattice.n_runs
    lattice.cube_runs = runs + 3 * lattice.n_words
    lattice.n_cube_runs = mark_runs(lattice, Y + Z, lattice.cube_runs, 1)  # run 0 is outside
    return 0
