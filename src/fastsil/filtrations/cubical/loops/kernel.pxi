# H1 of a volume, which _portable.pyx and _avx2.pyx compile with different flags.
#
# The complex is the V construction. By Alexander duality, the T construction has the bars of the V
# construction in reverse order, within a rim that enters first, with birth and death exchanged.

include "../bits.pxi"
include "../keys.pxi"
include "lattice.pxi"
include "matrix.pxi"
include "forest.pxi"
include "matching.pxi"
include "gradient.pxi"
include "faces.pxi"
include "sums.pxi"
include "pairs.pxi"

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations.bit_scan cimport prefetch

from numpy import ndarray

# A round of apparent pairs must leave at most this share of the matrix, or it is the last.
cdef double MOST_LEFT = 0.85


cdef int add_critical_squares(Sums sums, Gradient gradient) except -1 nogil:
    cdef Py_ssize_t i, ahead, lead = 2 * gradient.lattice.offsets[CENTRE + Z]
    cdef const Cell* square
    cdef int family
    for i in range(gradient.squares.count):
        square = gradient.squares.at + i
        # The nodes of the plane after next should be in the cache before a search meets them.
        ahead = min(square.place + lead, 64 * gradient.lattice.n_words - 1)
        for family in range(3):
            prefetch(gradient.nodes + run_at(gradient.lattice.runs[family], ahead))
        sums.add_column(square, sums.push_square(square.place, square.link, 0))
    return 0


cdef Sums find_matrix(Lattice lattice, Py_ssize_t longest_sum, start):
    """Return the boundaries of the critical squares that end a loop, in edges that start one."""
    cdef Gradient gradient = Gradient(lattice)
    cdef Sums sums = Sums(longest_sum)
    cdef bint alone = start is None
    with nogil:
        find_runs(lattice)
        check_count(lattice.n_runs)
        gradient.nodes = <Node*>sums.node_buffer.reserve(lattice.n_runs, sizeof(Node))
    upper_half = None if alone else start(gradient.find_upper_half)
    with nogil:
        find_gradient(gradient, True, alone)
        gradient.components.remove_from(gradient.edges)
    if not alone:
        upper_half.result()
    # Fresh memory costs about as much as the work on it, so each phase inherits what is spent.
    # The cavities' forest may not have run yet, but ends before `sums` writes to any of these.
    gradient.cavities.label_buffer = gradient.components.label_buffer
    gradient.cavities.choice_buffer = gradient.components.choice_buffer
    sums.gradient, sums.edges = gradient, gradient.edges
    sums.pool_buffer, sums.new.face_buffer = (
        gradient.components.bridge_buffer, gradient.cavities.bridge_buffer
    )
    sums.new.squares.buffer, sums.old.face_buffer = (
        gradient.components.choice_buffer, gradient.components.parent_buffer
    )
    sums.old.squares, sums.old_edges.buffer = gradient.squares, gradient.cavities.parent_buffer
    with nogil:
        if alone:
            gradient.cavities.remove_from(gradient.squares)
        sums.begin()
        add_critical_squares(sums, gradient)
    sums.gradient = None
    return sums


cdef int find_pairs(Sums sums, Diagram diagram, Buffer scratch, Buffer marks) except -1:
    cdef Py_ssize_t before
    with nogil:
        while sums.edges.count:
            before = sums.new.n_faces
            remove_apparent(sums, diagram, scratch, marks)
            if sums.new.n_faces > MOST_LEFT * before:
                break
    sums.node_buffer.release()
    sums.pool_buffer.release()
    scratch.release()
    return reduce_rest(sums.edges, sums.new, diagram)


cdef void decode_bars(Diagram diagram, Coding coding, bint dual, const Key* like) noexcept nogil:
    cdef int64_t* keys = <int64_t*>diagram.key_buffer.data
    cdef double bar[2]
    cdef Py_ssize_t i
    for i in range(diagram.count):
        bar[dual] = decode(keys[2 * i], coding, like)
        bar[1 - dual] = decode(keys[2 * i + 1], coding, like)
        memcpy(keys + 2 * i, bar, sizeof(bar))


def find_loops(
    const Key[:, :, :] volume, tuple flags, bint dual, bint locating, start=None,
    longest_sum=LONGEST_SUM,
):
    """Return the bars, and if `locating` their voxels' places, which count the rim and gaps.

    `start` takes a call to run on another thread, and returns its future.
    """
    cdef Coding coding = Coding(flags[0], flags[1], flags[2])
    cdef Layout layout = make_layout(volume.shape, volume.strides, sizeof(Key), 3, 1 + 2 * dual)
    cdef Lattice lattice = Lattice()
    cdef Diagram diagram = Diagram(locating)
    with nogil:
        lay_out(lattice, &layout, dual)
        compare_voxels(lattice, &volume[0, 0, 0], &layout, coding, dual)
    cdef Sums sums = find_matrix(lattice, longest_sum, start)
    find_pairs(sums, diagram, lattice.key_buffer, lattice.bit_buffer)
    sums = None
    decode_bars(diagram, coding, dual, &volume[0, 0, 0])
    diagram.key_buffer.resize(2 * diagram.count * sizeof(double))
    diagram.place_buffer.resize(2 * diagram.count * locating * sizeof(int32_t))
    return (
        ndarray((diagram.count, 2), "float64", diagram.key_buffer),
        ndarray((diagram.count * locating, 2), "uint32", diagram.place_buffer),
    )
