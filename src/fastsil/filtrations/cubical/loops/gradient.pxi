# The matching as records: the critical cells, where runs drain to, and the nodes.
#
# The matching along x is that of the runs, and needs no record. The edges that it leaves are the
# nodes: a y- or z-edge at the bottom of each run, and an x-edge before each run of vertices.

cimport cython
from libc.stdint cimport int32_t, uint16_t, uint64_t
from libc.string cimport memset

from fastsil.filtrations._interrupt cimport allow_interrupt

cdef struct Node:
    # Where its sum lies (see sums.pxi). Before that is known, less than 0 for a matched edge.
    int32_t total
    int32_t link  # the edge's anchor; in later rounds, where its square's faces lie


@cython.final
cdef class Gradient:
    """A matched node's total is minus (N_NEIGHBOURS * its cell + its square's cell)."""

    cdef Lattice lattice
    cdef Node* nodes
    cdef Cells edges  # the critical ones, which link to their nodes
    cdef Cells squares  # the critical ones, which link to their cells
    cdef Forest components, cavities

    def __cinit__(self, Lattice lattice):
        self.lattice, self.edges, self.squares = lattice, Cells(), Cells()
        self.components, self.cavities = Forest(latest=False), Forest(latest=True)

    def find_upper_half(self):
        with nogil:
            find_gradient(self, False, True)
            self.cavities.remove_from(self.squares)


cdef inline const Runs* runs_of(Gradient gradient, int edge) noexcept nogil:
    cdef int axes = gradient.lattice.shapes[edge].axes
    return gradient.lattice.runs[(axes >= Y) + (axes >= Z)]


cdef inline int32_t cube_run(Gradient gradient, Py_ssize_t anchor) noexcept nogil:
    """The last place is a gap, so it stands for all that lie beyond."""
    return run_at(gradient.lattice.cube_runs, min(anchor, 64 * gradient.lattice.n_words - 1))


cdef void add_nodes(
    Gradient gradient, Py_ssize_t first, Py_ssize_t n, int edge, const Matches* matches
) noexcept nogil:
    cdef const Runs* runs = runs_of(gradient, edge)
    cdef Node* nodes = gradient.nodes
    cdef Py_ssize_t i, anchor, start = 64 * first + gradient.lattice.shapes[edge].anchor
    cdef uint16_t voxels[LIST_SIZE]
    cdef int32_t totals[1 + N_MOVES]
    for i in range(1 + N_MOVES):
        totals[i] = -(N_NEIGHBOURS * edge + edge + MOVES[i]) if i else 0
    for i in range(list_ones(matches.left_over, n, voxels)):
        anchor = start + voxels[i]
        nodes[run_at(runs, anchor)] = Node(totals[move_at(matches, voxels[i])], <int32_t>anchor)


cdef void link_runs(
    Gradient gradient, Py_ssize_t first, Py_ssize_t n, const Matches* matches
) noexcept nogil:
    """Point each run of vertices to the one that its bottom drains to, or to itself."""
    cdef const Runs* runs = gradient.lattice.runs[0]
    cdef const Py_ssize_t* offsets = gradient.lattice.offsets + CENTRE
    cdef int32_t* parent = gradient.components.parent
    cdef uint16_t voxels[LIST_SIZE]
    cdef Py_ssize_t i, move, count = list_ones(matches.left_over, n, voxels)
    if count:
        parent += run_at(runs, 64 * first + voxels[0])  # each run has one bottom
    for i in range(count):
        move = MOVES[move_at(matches, voxels[i])]
        parent[i] = run_at(runs, 64 * first + voxels[i] + offsets[move])


cdef void link_cubes(
    Gradient gradient, Py_ssize_t first, Py_ssize_t n, int cube, const Matches* matches
) noexcept nogil:
    """Point each run of cubes to the one beyond its top's matched face, or to itself."""
    cdef const Runs* runs = gradient.lattice.cube_runs
    cdef const Py_ssize_t* offsets = gradient.lattice.offsets + CENTRE
    cdef int32_t* parent = gradient.cavities.parent
    cdef Py_ssize_t i, anchor, start = 64 * first + gradient.lattice.shapes[cube].anchor
    cdef uint16_t voxels[LIST_SIZE]
    for i in range(list_ones(matches.left_over, n, voxels)):
        anchor = start + voxels[i]
        parent[run_at(runs, anchor)] = cube_run(
            gradient, anchor - offsets[MOVES[move_at(matches, voxels[i])]]
        )


cdef inline int add_square(Gradient gradient, Py_ssize_t place, int square) except -1 nogil:
    cdef Shape shape = gradient.lattice.shapes[square]
    cdef Py_ssize_t across = gradient.lattice.offsets[CENTRE + X + Y + Z - shape.axes]
    gradient.cavities.add(
        cube_run(gradient, place + shape.anchor), cube_run(gradient, place + shape.anchor + across)
    )
    return gradient.squares.add(gradient.lattice.key_at(place), place, square)


cdef inline int add_edge(Gradient gradient, Py_ssize_t place, int edge) except -1 nogil:
    cdef const Runs* vertices = gradient.lattice.runs[0]
    gradient.components.add(
        run_at(vertices, place), run_at(vertices, place + gradient.lattice.offsets[edge])
    )
    return gradient.edges.add(
        gradient.lattice.key_at(place), place,
        run_at(runs_of(gradient, edge), place + gradient.lattice.shapes[edge].anchor),
    )


cdef inline int add_critical(
    Gradient gradient, Py_ssize_t first, Py_ssize_t n, const Block* free, const int* cells,
    int n_cells,
) except -1 nogil:
    """List the free edges or squares in order of place, so that ties break as for the voxels."""
    cdef Block any_free
    cdef uint16_t voxels[LIST_SIZE]
    cdef Py_ssize_t w, j, place
    cdef uint64_t kinds
    cdef int i, cell
    memset(any_free, 0, sizeof(Block))
    for i in range(n_cells):
        for w in range(n):
            any_free[w] |= free[cells[i]][w]
    for j in range(list_ones(any_free, n, voxels)):
        place, kinds = 64 * first + voxels[j], 0
        for i in range(n_cells):
            kinds |= (free[cells[i]][voxels[j] >> 6] >> (voxels[j] & 63) & 1) << i
        while kinds:
            cell = cells[trailing_zeros(kinds)]
            kinds &= kinds - 1
            if n_cells == N_EDGES:
                add_edge(gradient, place, cell)
            else:
                add_square(gradient, place, cell)
    return 0


cdef int find_gradient(Gradient gradient, bint lower, bint upper) except -1 nogil:
    """Record the vertices and edges, the squares and cubes, or both. The halves share no record."""
    cdef Block free[N_NEIGHBOURS]
    cdef Matches matches[N_FOLLOWED]
    cdef Py_ssize_t n, first = 0, unchecked = 0
    cdef int i
    if lower:
        gradient.components.begin(gradient.lattice.n_vertex_runs)
    if upper:
        gradient.cavities.begin(gradient.lattice.n_cube_runs)
        memset(gradient.cavities.parent, 0, gradient.cavities.n_parts * sizeof(int32_t))  # outside
    memset(matches, 0, sizeof(matches))
    while first < gradient.lattice.n_words:
        n = min(<Py_ssize_t>BLOCK_WORDS, gradient.lattice.n_words - first)
        find_owned(gradient.lattice, first, n, free)
        match_all(free, n, matches)
        if lower:
            for i in range(N_EDGES):
                add_nodes(gradient, first, n, FOLLOWED[i], matches + i)
            link_runs(gradient, first, n, matches + N_EDGES)
            add_critical(gradient, first, n, free, FOLLOWED, N_EDGES)
        if upper:
            for i in range(N_EDGES + 1, N_FOLLOWED):
                link_cubes(gradient, first, n, FOLLOWED[i], matches + i)
            add_critical(gradient, first, n, free, SQUARES, N_SQUARES)
        allow_interrupt(&unchecked, 64 * n)
        first += n
    return 0
