# Boundaries without their matched edges.
#
# Mod 2, an edge that is matched with a square equals the sum of that square's other faces. A search
# in depth finds each such sum once, in terms of the edges that stay. If a sum grows long, its edge
# and square stay after all, so that memory is linear in the volume however the sheets fold.

cimport cython
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt

cdef enum:
    LONGEST_SUM = VECTOR
    EMPTY = 0  # where the sum of no edges lies
    STAYS = -1
    FRAME = 3  # a waiting square's first face, the face that it waits for, and that face's match


@cython.final
cdef class Sums:
    """The matching is that of `gradient`. Without one, a matched node has -total faces in `old`."""

    cdef Gradient gradient
    cdef Columns old, new
    cdef Cells edges  # those that stay, which link to their nodes
    cdef Cells old_edges  # each node's edge, which links to its column in `old`, or STAYS
    cdef Buffer node_buffer, pool_buffer, stack_buffer, parity_buffer
    cdef Node* nodes
    cdef int32_t* pool  # each sum as its length, and then its edges
    cdef uint8_t* parity  # for each edge; all 0 between sums
    cdef Py_ssize_t n_pooled, longest, unchecked

    def __cinit__(self, Py_ssize_t longest):
        self.old, self.new, self.old_edges, self.edges = Columns(), Columns(), Cells(), Cells()
        self.node_buffer, self.pool_buffer = Buffer(), Buffer()
        self.stack_buffer, self.parity_buffer = Buffer(), Buffer()
        self.longest = min(longest, <Py_ssize_t>LONGEST_SUM)

    cdef int begin(self) except -1 nogil:
        """Empty `new`, and give each of `edges` the sum of itself alone."""
        cdef Py_ssize_t edge, n_edges = self.edges.count
        self.nodes = <Node*>self.node_buffer.data
        self.new.squares.count = self.new.n_faces = self.n_pooled = 0
        self.parity = <uint8_t*>self.parity_buffer.filled(n_edges, 1, 0)
        self.room(2 * n_edges)[0] = 0
        for edge in range(n_edges):
            self.pool[2 * edge + 1], self.pool[2 * edge + 2] = 1, <int32_t>edge
            self.nodes[self.edges.at[edge].link].total = <int32_t>(2 * edge + 1)
        self.n_pooled = 2 * n_edges + 1
        return 0

    cdef inline int32_t* room(self, Py_ssize_t size) except NULL nogil:
        size += self.n_pooled + 1 + LONGEST_SUM
        check_count(size)
        self.pool = <int32_t*>self.pool_buffer.reserve(size, sizeof(int32_t))
        return self.pool + self.n_pooled

    cdef inline Py_ssize_t owner(self, Node edge) noexcept nogil:
        return edge.link - self.gradient.lattice.shapes[-edge.total // N_NEIGHBOURS].anchor

    cdef inline Py_ssize_t push_square(
        self, Py_ssize_t owner, int cell, Py_ssize_t top
    ) except -1 nogil:
        """Put the faces of the lattice's square on the stack from `top`, and return their end."""
        cdef int32_t* stack = <int32_t*>self.stack_buffer.reserve(
            top + most_faces(self.gradient), sizeof(int32_t)
        )
        return add_faces(self.gradient, owner, cell, stack + top) - stack

    cdef inline Py_ssize_t push_column(
        self, Py_ssize_t start, Py_ssize_t size, Py_ssize_t top
    ) except -1 nogil:
        cdef int32_t* stack = <int32_t*>self.stack_buffer.reserve(
            top + size + VECTOR, sizeof(int32_t)
        )
        copy_vectors(stack + top, self.old.faces + start, size)
        return top + size

    cdef inline Py_ssize_t push_partner(self, Node edge, Py_ssize_t top) except -1 nogil:
        if self.gradient is None:
            return self.push_column(edge.link, -edge.total, top)
        return self.push_square(self.owner(edge), -edge.total % N_NEIGHBOURS, top)

    cdef inline Py_ssize_t add_up(
        self, const int32_t* faces, Py_ssize_t n_faces, int32_t* edges
    ) noexcept nogil:
        """Write the sum of the faces' sums, and return its length."""
        cdef const int32_t* term
        cdef const int32_t* pool = self.pool
        cdef const Node* nodes = self.nodes
        cdef uint8_t* parity = self.parity
        cdef Py_ssize_t i, n_terms = 0, length = 0
        cdef int32_t edge
        for i in range(n_faces):
            term = pool + nodes[faces[i]].total
            copy_vectors(edges + n_terms, term + 1, 1)
            n_terms += term[0]
        for i in range(n_terms):
            parity[edges[i]] ^= 1
        for i in range(n_terms):
            edge = edges[length] = edges[i]
            length += parity[edge]
            parity[edge] = 0
        return length

    cdef int keep(self, int32_t node, int32_t match, int32_t* total) except -1 nogil:
        """Keep a node's edge and square, and replace its sum by that edge."""
        cdef Cell edge, square
        cdef int32_t number = <int32_t>self.edges.count
        cdef int32_t* column = self.new.room(total[0] + 1)
        if self.gradient is None:
            edge = self.old_edges.at[node]
            square = self.old.squares.at[edge.link]
            self.old_edges.at[node].link = STAYS
        else:
            edge.place = <int32_t>self.owner(Node(match, self.nodes[node].link))
            edge.key, edge.link = self.gradient.lattice.key_at(edge.place), node
            square = edge
        self.edges.add(edge.key, edge.place, node)
        self.parity = <uint8_t*>self.parity_buffer.reserve(self.edges.count, 1)
        self.parity[number] = 0
        memcpy(column, total + 1, total[0] * sizeof(int32_t))
        column[total[0]] = number
        self.new.add(square, total[0] + 1)
        total[0], total[1] = 1, number
        return 0

    cdef inline int32_t settle(
        self, int32_t node, int32_t match, const int32_t* faces, Py_ssize_t n_faces
    ) except -1 nogil:
        """Store the sum of a matched node, given those of its square's faces, and return where."""
        cdef int32_t at, only = EMPTY
        cdef Py_ssize_t i, n_sums = 0
        for i in range(n_faces):
            only |= self.nodes[faces[i]].total
            n_sums += self.nodes[faces[i]].total != EMPTY
        if n_sums < 2:
            return only
        cdef int32_t* total = self.room(n_faces * LONGEST_SUM)
        total[0] = <int32_t>self.add_up(faces, n_faces, total + 1)
        if total[0] == 0:
            return EMPTY
        if total[0] > self.longest:
            self.keep(node, match, total)
        at = <int32_t>self.n_pooled
        self.n_pooled += 1 + total[0]
        return at

    cdef int add_column(self, const Cell* square, Py_ssize_t top) except -1 nogil:
        """Add a square to `new`, unless its faces, which are on the stack, come to nothing."""
        cdef Node* nodes = self.nodes
        cdef Py_ssize_t start = 0, at = 0, size
        cdef int32_t* stack = <int32_t*>self.stack_buffer.data
        cdef int32_t node, match
        while True:
            while at < top and nodes[stack[at]].total >= 0:
                at += 1
            if at < top:
                node = stack[at]
                size = self.push_partner(nodes[node], top + FRAME)
                match, nodes[node].total = nodes[node].total, EMPTY  # it is its square's face too
                stack = <int32_t*>self.stack_buffer.data
                stack[top], stack[top + 1], stack[top + 2] = top - start, top - at, match
                start, at, top = top + FRAME, top + FRAME, size
                allow_interrupt(&self.unchecked, 4 + top - start)
            elif start:
                size, top = top - start, start - FRAME
                at = top - stack[top + 1]
                nodes[stack[at]].total = self.settle(stack[at], stack[top + 2], stack + start, size)
                start, at = top - stack[top], at + 1
            else:
                break
        allow_interrupt(&self.unchecked, 4 + top)
        size = self.add_up(stack, top, self.new.room(top * LONGEST_SUM))
        return self.new.add(square[0], size) if size else 0
