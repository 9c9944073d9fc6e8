# From the boundary matrix to its pairs.
#
# An edge and a square are an apparent pair if the edge is the square's latest face, and the square
# the edge's earliest coface (Bauer, "Ripser", 2021). Such pairs are bars, and form a matching, so
# they can be summed away like the gradient's. A round of that needs no sort, and walks through
# memory in order of place. Only what the rounds leave is sorted and reduced.

from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations._reduction cimport Reduction
from fastsil.filtrations.bit_scan cimport prefetch
from fastsil.filtrations.sorting cimport Keyed, sort_into

cdef enum:
    MATCHED = -1


cdef int find_apparent(Sums sums, Buffer scratch, int32_t* latest) except -1 nogil:
    """Match the apparent pairs of `sums.old`, mark their squares, and list the other edges."""
    cdef Cell* edges = sums.old_edges.at
    cdef const Cell* squares = sums.old.squares.at
    cdef const int32_t* faces = sums.old.faces
    cdef Py_ssize_t i, edge, square, n_edges = sums.old_edges.count
    cdef Choice* earliest = <Choice*>scratch.reserve(n_edges, sizeof(Choice))
    cdef Node* nodes = <Node*>sums.node_buffer.reserve(n_edges, sizeof(Node))
    cdef int64_t key, last_key
    cdef int32_t face, last
    cdef bint apparent
    for edge in range(n_edges):
        earliest[edge].key = INT64_MAX
    for square in range(sums.old.squares.count - 1, -1, -1):
        last_key, last = INT64_MIN, -1
        for i in range(squares[square].link, squares[square + 1].link):
            face = faces[max(i - LOOK_AHEAD, 0)]
            prefetch(earliest + face)
            prefetch(edges + face)
            face = faces[i]
            choose(earliest + face, squares[square].key, square)
            key = edges[face].key
            last ^= (last ^ face) & -<int32_t>((key > last_key) | (key == last_key) & (face > last))
            last_key = max(key, last_key)
        latest[square] = last
        allow_interrupt(&sums.unchecked, 4)
    # The box has no loop in the end, so every edge has a coface.
    sums.edges.count = 0
    for edge in range(n_edges):
        square = earliest[min(edge + LOOK_AHEAD, n_edges - 1)].index
        prefetch(latest + square)
        prefetch(squares + square)
        square = earliest[edge].index
        apparent = latest[square] == edge
        latest[square] |= -<int32_t>apparent
        nodes[edge] = Node(squares[square].link - squares[square + 1].link, squares[square].link)
        edges[edge].link = <int32_t>square | apparent - 1
        sums.edges.add(edges[edge].key, edges[edge].place, edge)
        sums.edges.count -= apparent
        allow_interrupt(&sums.unchecked, 1)
    return 0


cdef inline int add_old_column(Sums sums, const Cell* square) except -1 nogil:
    """Meanwhile fetch what the faces to come will need: first their nodes, then what those name."""
    cdef const int32_t* faces = sums.old.faces
    cdef Py_ssize_t i, last = sums.old.n_faces - 1, start = square.link
    cdef Node node
    for i in range(start + LOOK_AHEAD, start + LOOK_AHEAD + VECTOR):
        prefetch(sums.nodes + faces[min(i + LOOK_AHEAD, last)])
        node = sums.nodes[faces[min(i, last)]]
        prefetch(faces + node.link)
        prefetch(sums.pool + max(node.total, 0))
    return sums.add_column(square, sums.push_column(start, square[1].link - start, 0))


cdef int remove_apparent(Sums sums, Diagram diagram, Buffer scratch, Buffer marks) except -1 nogil:
    """Move the apparent pairs from the matrix of `sums.edges` and `sums.new` to the diagram."""
    cdef Py_ssize_t i
    cdef const Cell* cell
    with gil:
        sums.old, sums.new = sums.new, sums.old
        sums.old_edges, sums.edges = sums.edges, sums.old_edges
    cdef int32_t* latest = <int32_t*>marks.reserve(sums.old.squares.count, sizeof(int32_t))
    find_apparent(sums, scratch, latest)
    sums.begin()
    for i in range(sums.old.squares.count):
        if latest[i] != MATCHED:
            add_old_column(sums, sums.old.squares.at + i)
    for i in range(sums.old_edges.count):
        cell = sums.old_edges.at + min(i + LOOK_AHEAD, sums.old_edges.count - 1)
        prefetch(sums.old.squares.at + max(cell.link, 0))
        cell = sums.old_edges.at + i
        diagram.add(cell[0], sums.old.squares.at[max(cell.link, 0)], cell.link != STAYS)
        allow_interrupt(&sums.unchecked, 1)
    return 0


cdef Keyed* sort_cells(Cells cells, Buffer buffer) except NULL nogil:
    """Return the cells' indexes, as `a`, in order of key and of index among equals."""
    cdef Py_ssize_t i, count = cells.count, unchecked = 0
    cdef Keyed* ordered = <Keyed*>buffer.reserve(2 * count, sizeof(Keyed))
    for i in range(count):
        ordered[count + i] = Keyed(cells.at[i].key, <int32_t>i, 0)
    sort_into(ordered + count, ordered, count, False, &unchecked)
    return ordered


cdef int reduce_rest(Cells edges, Columns columns, Diagram diagram) except -1:
    cdef Buffer edge_buffer = Buffer(), square_buffer = Buffer(), rank_buffer = Buffer()
    cdef Buffer start_buffer = Buffer(), face_buffer = Buffer()
    cdef Reduction reduction = Reduction()
    cdef Py_ssize_t i, rank, n_squares = columns.squares.count, unchecked = 0
    cdef const Cell* square
    cdef int32_t* ranks = <int32_t*>rank_buffer.reserve(edges.count, sizeof(int32_t))
    cdef int64_t* starts = <int64_t*>start_buffer.filled(n_squares + 1, sizeof(int64_t), 0)
    cdef int32_t* faces = <int32_t*>face_buffer.reserve(columns.n_faces, sizeof(int32_t))
    cdef Keyed* edge_order
    cdef Keyed* square_order
    with nogil:
        edge_order = sort_cells(edges, edge_buffer)
        square_order = sort_cells(columns.squares, square_buffer)
        for rank in range(edges.count):
            ranks[edge_order[rank].a] = <int32_t>rank
        for rank in range(n_squares):
            square = columns.squares.at + square_order[rank].a
            starts[rank + 1] = starts[rank] + square[1].link - square[0].link
            for i in range(square[0].link, square[1].link):
                faces[starts[rank] + i - square.link] = ranks[columns.faces[i]]
            allow_interrupt(&unchecked, 16)
        reduction.pair_faces(starts, faces, n_squares, edges.count, ranks)
        for rank in range(edges.count):
            square = columns.squares.at + square_order[ranks[rank]].a
            diagram.add(edges.at[edge_order[rank].a], square[0], True)
    return 0
