# The sweep: add the edges in order, and keep the class of every simplex up to date.
#
# An edge brings in its join with its link, the flag complex of its nodes' common neighbours. Where
# the link is a cone, the new simplices cancel in pairs, one without the apex and one with it. So
# pick an apex whose neighbours are most of the link, and attach each other node of the link as the
# edge itself was attached. Only a simplex whose link is empty can start or end a bar.
#
# Classes are kept as by Dey, Fan and Wang (2014). One triangle is enough for each connected part
# of a link (Koyama, Mémoli, Robins and Turner, 2023), and none need be visited unless it has a side
# whose class is not zero (Kapulkin and Kershaw, 2026).

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.union_find cimport find_root

cdef enum:
    SETS_A_NODE = 2  # that are in use at once, for each node of `simplex`


@cython.final
cdef class Sweep:
    """The bars up to degree `highest`. `edges` are those to come, or None if they may be any.

    Methods that make sets take `free`, the start of the room that no caller is using.
    """

    cdef Adjacency adjacency
    cdef Classes classes
    cdef Annotations annotations
    cdef Buffer parent_buffer, count_buffer, set_buffer
    cdef Edges merges  # the value at which each node's component ends, and that node, twice
    cdef const double[::1] nodes
    cdef int32_t* parent
    cdef int32_t* n_neighbours
    cdef int32_t simplex[MOST_NODES]
    cdef int highest
    cdef double now
    cdef bint is_over  # no further edge can change the bars
    cdef Py_ssize_t unchecked

    def __cinit__(self, const double[::1] nodes, int highest, Edges edges):
        cdef Py_ssize_t node, n_nodes = nodes.shape[0]
        if not 0 <= highest < MOST_NODES - 1:
            raise ValueError(f"degree {highest} is out of range")
        self.nodes, self.highest, self.classes, self.merges = nodes, highest, Classes(), Edges()
        self.parent_buffer, self.count_buffer, self.set_buffer = Buffer(), Buffer(), Buffer()
        self.parent = <int32_t*>self.parent_buffer.reserve(n_nodes, sizeof(int32_t))
        self.n_neighbours = <int32_t*>self.count_buffer.filled(n_nodes, sizeof(int32_t), 0)
        for node in range(n_nodes):
            self.parent[node] = <int32_t>node
        if highest:
            self.adjacency = Adjacency(n_nodes, highest + 1, edges)
            self.annotations = Annotations(self.adjacency, self.classes)
            self.set_buffer.reserve(
                SETS_A_NODE * (highest + 1) * self.adjacency.width, sizeof(Word)
            )

    cdef int add_edges(self, Edges edges) except -1 nogil:
        """Add edges that come after all earlier ones."""
        cdef Py_ssize_t i
        cdef Edge edge
        edges.sort()
        for i in range(edges.count):
            edge = edges.items[i]
            self.now = edge.value
            if self.highest:
                self.adjacency.prepare_for(edges, i)
                self.add_edge(edge.first, edge.second)
            else:
                self.merge(edge.first, edge.second)
                self.is_over = self.merges.count == self.nodes.shape[0] - 1
                allow_interrupt(&self.unchecked, 8)
            if self.is_over:
                break
        return 0

    cdef inline int add_edge(self, int32_t u, int32_t v) except -1 nogil:
        cdef Word* free = <Word*>self.set_buffer.data
        cdef Set link
        if self.highest > 1 or not self.changes_nothing(u, v):
            self.simplex[0], self.simplex[1] = u, v
            link = self.adjacency.link(u, v, free)
            self.attach(2, link, free + link.count)
        self.adjacency.put(u, v, 0, True)
        self.n_neighbours[u] += 1
        self.n_neighbours[v] += 1
        # With a node that is joined to all the others, the complex is a cone and stays one.
        self.is_over = max(self.n_neighbours[u], self.n_neighbours[v]) == self.nodes.shape[0] - 1
        return 0

    cdef inline bint changes_nothing(self, int32_t u, int32_t v) noexcept nogil:
        """A quick test, which most edges pass: it has triangles, and all their sides are zero."""
        cdef Row first = self.adjacency.row(u, 0), second = self.adjacency.row(v, 0)
        cdef const uint64_t* first_marks = self.adjacency.row(u, 1).bits
        cdef const uint64_t* second_marks = self.adjacency.row(v, 1).bits
        cdef uint64_t linked = 0, marked = 0
        cdef Py_ssize_t i
        if not self.classes.n_living[1] and word_at(first, u >> 6) & word_at(second, u >> 6):
            return True
        for i in range(first.count if first.places == NULL else 0):
            linked |= first.bits[i] & second.bits[i]
            marked |= first.bits[i] & second.bits[i] & (first_marks[i] | second_marks[i])
        return linked != 0 and (marked == 0 or self.classes.n_living[1] == 0)

    cdef inline int attach(self, int size, Set link, Word* free) except -1 nogil:
        """Add the join of `simplex[:size]` with `link`. The joins of its faces are there."""
        allow_interrupt(&self.unchecked, 8 * link.count + 16)
        if not link.count:
            return self.attach_alone(size)
        if size <= self.highest:
            return self.attach_by_nodes(size, link, free)
        if self.classes.n_living[self.highest]:
            return self.attach_highest(size, link, free)
        return 0

    cdef int attach_alone(self, int size) except -1 nogil:
        """The simplex ends a bar if its boundary's class is not zero, and else starts one."""
        if size == 2:
            if self.merge(self.simplex[0], self.simplex[1]):
                return 0
        else:
            self.annotations.add(self.simplex, size - 1)
            self.annotations.add_sides(self.simplex, size - 1, size - 1, self.simplex[size - 1])
            if self.classes.kill(self.now):
                return 0
        return self.annotations.store(self.simplex, size, self.classes.begin(size - 1, self.now))

    cdef int attach_by_nodes(self, int size, Set link, Word* free) except -1 nogil:
        cdef int32_t apex = self.choose_apex(link, free)
        cdef Row near = self.adjacency.row(apex, 0)
        cdef Set part, done = Set(free, link.count)  # word for word beside the link, so some are 0
        cdef Py_ssize_t i
        cdef int degree
        cdef Word rest
        free += done.count
        for i in range(link.count):
            done.words[i] = link.words[i]
            done.words[i].bits &= word_at(near, link.words[i].place)
        for degree in range(size - 1, self.highest + 1):
            if self.classes.n_living[degree]:
                part = select(done, self.adjacency.row(apex, degree), True, free)
                part = self.annotations.suspects(self.simplex, size, degree, part, free)
                self.annotate_cone(size, size, degree, apex, part, free + part.count)
        for i in range(link.count):
            rest = link.words[i]
            rest.bits &= ~(done.words[i].bits | (bit_of(apex) if apex >> 6 == rest.place else 0))
            while rest.bits:
                self.simplex[size] = first_of(rest)
                part = select(done, self.adjacency.row(first_of(rest), 0), True, free)
                self.attach(size + 1, part, free + part.count)
                done.words[i].bits |= bit_of(first_of(rest))
                rest.bits &= rest.bits - 1
        return 0

    cdef int32_t choose_apex(self, Set link, Word* free) noexcept nogil:
        """A node that is joined to all the others if there is one, or else one that is close."""
        cdef Set missed, candidates = link
        cdef int32_t apex = -1
        while candidates.count:
            apex = first_of(candidates.words[0])
            missed = select(link, self.adjacency.row(apex, 0), False, free + link.count)
            remove(&missed, apex)
            if not missed.count:
                break
            candidates = select(candidates, self.adjacency.row(pop(&missed), 0), True, free)
        return apex

    cdef int annotate_cone(
        self, int n_new, int size, int degree, int32_t apex, Set more, Word* free
    ) except -1 nogil:
        """Annotate each simplex of the degree that extends `simplex` by nodes of `more`.

        Its cone bounds, so it has the class of the cone's other sides. Those that keep all of the
        first `n_new` nodes are new, and zero.
        """
        cdef Set part
        if size > degree:
            self.annotations.add_sides(self.simplex, size, n_new, apex)
            return self.annotations.store(self.simplex, size, self.classes.total())
        while more.count:
            self.simplex[size] = pop(&more)
            part = Set(free, 0)
            if size < degree:
                part = select(more, self.adjacency.row(self.simplex[size], degree), True, free)
            self.annotate_cone(n_new, size + 1, degree, apex, part, free + part.count)
            allow_interrupt(&self.unchecked, more.count + 8)
        return 0

    cdef int attach_highest(self, int size, Set link, Word* free) except -1 nogil:
        """Cofaces can only end bars here, and two nodes that are joined end the same ones."""
        cdef Set rest = self.annotations.suspects(self.simplex, size, size - 1, link, free)
        cdef int32_t node, own = 0
        if not rest.count:
            return 0
        node = first_not_in(link, rest)
        if node < 0:
            node = pop(&rest)
            self.annotations.add_sides(self.simplex, size, size, node)
            own = self.classes.total()
        while True:
            rest = select(rest, self.adjacency.row(node, 0), False, free)
            if not rest.count:
                return self.annotations.store(self.simplex, size, self.classes.current(own))
            node = pop(&rest)
            self.annotations.add_sides(self.simplex, size, size, node)
            self.classes.add(self.classes.current(own))
            if self.classes.n_terms:
                self.classes.kill(self.now)
            allow_interrupt(&self.unchecked, rest.count + 8)

    cdef bint merge(self, int32_t u, int32_t v) except -1 nogil:
        """Join two nodes' components, and return False if they were one already."""
        cdef int32_t elder = find_root(self.parent, u), younger = find_root(self.parent, v)
        if elder == younger:
            return False
        if self.nodes[elder] > self.nodes[younger]:
            elder, younger = younger, elder
        self.parent[younger] = elder
        self.merges.append(self.now, younger, younger)
        return True

    cdef list diagrams(self):
        """H0 by rising death, and the others by falling birth."""
        cdef Py_ssize_t i, count = 0
        cdef Generator bar
        table = np.empty((self.nodes.shape[0] + self.classes.n_generators + 1, 2))
        cdef double[:, ::1] bars = table
        for i in range(self.merges.count):
            bars[count, 0] = self.nodes[self.merges.items[i].first]
            bars[count, 1] = self.merges.items[i].value
            count += bars[count, 0] < bars[count, 1]
        for i in range(self.nodes.shape[0]):
            bars[count, 0], bars[count, 1] = self.nodes[i], INFINITY
            count += self.parent[i] == i
        found = [table[:count].copy()]
        for degree in range(1, self.highest + 1):
            count = 0
            for i in range(self.classes.n_generators - 1, -1, -1):
                bar = self.classes.generators[i]
                bars[count, 0], bars[count, 1] = bar.birth, bar.death
                count += bar.degree == degree and bar.birth < bar.death
            found.append(table[:count].copy())
        return found


def diagrams_of_edges(const double[::1] nodes not None, Edges edges not None, int highest):
    """Return the diagrams from degree 0 to `highest`. No edge's value is below its nodes'."""
    cdef Sweep sweep = Sweep(nodes, highest, edges)
    with nogil:
        sweep.add_edges(edges)
    return sweep.diagrams()
