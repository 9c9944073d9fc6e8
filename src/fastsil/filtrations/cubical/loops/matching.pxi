# A discrete gradient on the cells that each voxel owns, for 64 voxels at a time.
#
# A cell is matched with its extension to the left if the voxel owns both and both are still free;
# then to the right, and then along y and z. Such a sequence of matchings has no cycle (Jonsson,
# "Simplicial Complexes of Graphs", 2008). What stays free is critical.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

cdef enum:
    N_EDGES = 5  # the first of FOLLOWED; the voxel and the cubes come after them
    N_FOLLOWED = 10
    N_SQUARES = 8
    N_MOVES = 4
    MOVE_BITS = 3

# The cells that can outlast the matching along x. The gradient is followed from the first list's.
cdef int[N_FOLLOWED] FOLLOWED = [
    CENTRE + X, CENTRE - Y, CENTRE + Y, CENTRE - Z, CENTRE + Z, CENTRE,
    CENTRE + X - Y - Z, CENTRE + X + Y - Z, CENTRE + X - Y + Z, CENTRE + X + Y + Z,
]
cdef int[N_SQUARES] SQUARES = [
    CENTRE + X - Y, CENTRE + X + Y, CENTRE + X - Z, CENTRE + X + Z,
    CENTRE - Y - Z, CENTRE + Y - Z, CENTRE - Y + Z, CENTRE + Y + Z,
]
cdef int[1 + N_MOVES] MOVES = [0, -Y, Y, -Z, Z]

cdef struct Matches:
    # The voxels at which a cell outlasts the matching along x, and the bits of its later move.
    uint64_t left_over[BLOCK_WORDS]
    uint64_t move[MOVE_BITS][BLOCK_WORDS]

ctypedef uint64_t Block[BLOCK_WORDS]


cdef void find_owned(Lattice lattice, Py_ssize_t first, Py_ssize_t n, Block* owned) noexcept nogil:
    """Mark the voxels that own each cell: they come after its far vertex, and own its faces."""
    cdef const uint64_t* inside = lattice.inside + first
    cdef const uint64_t* later
    cdef Py_ssize_t w, offset
    cdef int cell, axes, axis, face
    memcpy(owned[CENTRE], inside, n * sizeof(uint64_t))
    for axes in SPANS[:7]:
        for cell in range(N_NEIGHBOURS):
            if lattice.shapes[cell].axes != axes:
                continue
            offset = lattice.offsets[cell]
            if cell < CENTRE:
                memcpy(owned[cell], lattice.later[CENTRE - cell] + first, 8 * n)
            else:
                later = lattice.later[cell - CENTRE] + first
                for w in range(n):
                    owned[cell][w] = ~word_at(later + w, offset)
            for axis in SPANS[:3]:
                face = cell - along(cell, axis) * axis
                if face == CENTRE:
                    for w in range(n):
                        owned[cell][w] &= inside[w] & word_at(inside + w, offset)
                elif face != cell:
                    for w in range(n):
                        owned[cell][w] &= owned[face][w]


cdef void match(Block* free, Py_ssize_t n, int axis, int move) noexcept nogil:
    cdef uint64_t both
    cdef Py_ssize_t w
    cdef int i, cell
    for i in range(9):
        cell = i // axis * 3 * axis + axis + i % axis  # each one that does not span the axis
        for w in range(n):
            both = free[cell][w] & free[cell + move][w]
            free[cell][w] ^= both
            free[cell + move][w] ^= both


cdef void match_all(Block* free, Py_ssize_t n, Matches* matches) noexcept nogil:
    cdef Py_ssize_t w
    cdef int i, cell, move, axis, bit, is_cube
    match(free, n, X, -X)
    match(free, n, X, X)
    for i in range(N_FOLLOWED):
        memcpy(matches[i].left_over, free[FOLLOWED[i]], n * sizeof(uint64_t))
        memset(matches[i].move, 0, sizeof(matches[i].move))
    for move in range(1, 1 + N_MOVES):
        axis = Y if move <= 2 else Z
        for i in range(N_FOLLOWED):
            is_cube = i > N_EDGES  # which is matched with one of its faces
            if along(FOLLOWED[i], axis) * axis != MOVES[move] * is_cube:
                continue
            cell = FOLLOWED[i] - MOVES[move] * is_cube
            for bit in range(MOVE_BITS):
                if move >> bit & 1:
                    for w in range(n):
                        matches[i].move[bit][w] |= free[cell][w] & free[cell + MOVES[move]][w]
        match(free, n, axis, MOVES[move])


cdef inline int move_at(const Matches* matches, Py_ssize_t voxel) noexcept nogil:
    cdef int bit, move = 0
    for bit in range(MOVE_BITS):
        move |= (matches.move[bit][voxel >> 6] >> (voxel & 63) & 1) << bit
    return move
