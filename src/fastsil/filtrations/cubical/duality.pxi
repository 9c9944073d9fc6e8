# The second degree of a flat image, from the comparisons and the sorted saddles of the first.
#
# A saddle between four-connected basins either joins two components or closes a loop. Taken
# backwards, those that close loops are just the ones that join the eight-connected components of
# what is missing. So the dual needs its own basins, but no search for saddles and no sort.
# That needs one order for both, so saddles of equal keys must be in order of position.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

# For each edge, the neighbours on its two sides, as indexes into the stencil. On each side the
# first stands for the dual's basin if it comes after the saddle, and else the second.
cdef int[4][4] SIDES = [[0, 0, 0, 0], [5, 2, 7, 3], [0, 4, 1, 5], [0, 6, 1, 7]]

cdef struct Side:
    const uint64_t* falls  # which compare the saddle with the first neighbour
    Py_ssize_t behind  # the place of that bit, from the saddle's
    Py_ssize_t offsets[2]  # of the neighbour to take, by that bit


cdef inline Py_ssize_t beside(Py_ssize_t place, const Side* side) noexcept nogil:
    cdef Py_ssize_t at = place + side.behind
    return place + side.offsets[side.falls[at >> 6] >> (at & 63) & 1]


cdef int turn_to_dual(
    Watershed shed, const Stencil* stencil, const Key* keys, Py_ssize_t n_words
) except -1 nogil:
    """Replace a graph that has been merged by the dual's, with its saddles in order."""
    cdef Py_ssize_t i, count = shed.graph.n_saddles
    cdef Stencil corners_too = stencil[0]
    corners_too.n_edges = stencil.n_neighbours
    shed.order.reverse(stencil, n_words)
    find_basins(shed, n_words, &corners_too, UNLISTED)
    label_basins(shed.graph, keys, 0)
    # Numbers fall, so that the outside, which ends the image, is the elder where it ties.
    cdef int64_t* births = shed.graph.births
    cdef uint32_t* places = shed.graph.basin_places
    cdef Py_ssize_t last = shed.graph.n_basins - 1
    for i in range(last // 2 + 1):
        births[i], births[last - i] = ~births[last - i], ~births[i]
        if shed.graph.locating:
            places[i], places[last - i] = places[last - i], places[i]
    return cross_saddles(shed, stencil, count)


cdef int cross_saddles(Watershed shed, const Stencil* stencil, Py_ssize_t count) except -1 nogil:
    """Make a saddle of the dual from each of the `count` sorted ones that joined nothing."""
    shed.graph.make_room(0, count)
    cdef Side sides[4][2]
    cdef Saddle saddle
    cdef Saddle* saddles = shed.graph.saddles
    cdef const Saddle* ordered = shed.graph.ordered
    cdef Py_ssize_t i, j, first, place, n_loops = 0
    cdef int32_t last = <int32_t>shed.graph.n_basins - 1
    cdef const Peaks* peaks = shed.peaks
    cdef uint32_t* places = shed.graph.saddle_places  # NULL unless locating
    cdef uint32_t mark
    for i in range(4):
        for j in range(2):
            first = stencil.offsets[SIDES[i][2 * j]]
            sides[i][j].falls = shed.order.falls[stencil.distance_of[SIDES[i][2 * j]]]
            sides[i][j].behind, sides[i][j].offsets[first > 0] = min(first, 0), first
            sides[i][j].offsets[first < 0] = stencil.offsets[SIDES[i][2 * j + 1]]
    for i in range(count - 1, -1, -1):
        saddle = ordered[i]
        saddles[n_loops] = saddle
        n_loops += saddle.a != MERGED
    for i in range(n_loops):
        mark = mark_of(saddles[i])
        place = mark >> 2
        saddles[i] = Saddle(
            ~saddles[i].key, run_at(peaks, beside(place, &sides[mark & 3][0])),
            run_at(peaks, beside(place, &sides[mark & 3][1])),
        )
        if places:
            places[i] = <uint32_t>place
    for i in range(n_loops):  # a loop of its own, so that more of the loads overlap
        saddles[i].a = last - shed.basin_of_run(saddles[i].a)
        saddles[i].b = last - shed.basin_of_run(saddles[i].b)
    shed.graph.ordered, shed.graph.n_saddles = saddles, n_loops
    return 0
