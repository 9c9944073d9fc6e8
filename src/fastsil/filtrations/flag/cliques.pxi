# Counting a graph's cliques, each at its last edge.

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint64_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt


cdef inline Py_ssize_t count_members(Set nodes) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    cdef uint64_t bits
    for i in range(nodes.count):
        bits = nodes.words[i].bits
        bits -= bits >> 1 & 0x5555555555555555ULL
        bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL)
        count += ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56
    return count


@cython.final
cdef class Census:
    cdef Adjacency adjacency
    cdef int64_t budget  # falls by one for each clique
    cdef Py_ssize_t unchecked

    cdef int64_t count(self, Set nodes, int most_nodes, Word* free) except? -1 nogil:
        """The cliques among the nodes: those of an odd size, less those of an even size."""
        cdef int64_t total = count_members(nodes)
        cdef Row row
        cdef Set part
        self.budget -= total
        while most_nodes > 1 and nodes.count and self.budget >= 0:
            row = self.adjacency.row(pop(&nodes), 0)
            part = select(nodes, row, True, free)
            if part.count:
                total -= self.count(part, most_nodes - 1, free + part.count)
            allow_interrupt(&self.unchecked, nodes.count + 1)
        return total


def euler_steps(Py_ssize_t n_nodes, Edges edges not None, int most_nodes, int64_t limit):
    """Return rows of each edge's value, rising, and of what it adds to the Euler characteristic.

    Only cliques of up to `most_nodes` count. Return None if over `limit` have three nodes or more.
    """
    cdef Census census = Census()
    cdef Buffer sets = Buffer()
    cdef Py_ssize_t i
    cdef Edge edge
    cdef Set link
    census.adjacency, census.budget = Adjacency(n_nodes, 1, edges), limit
    cdef Word* free = <Word*>sets.reserve(most_nodes * census.adjacency.width, sizeof(Word))
    table = np.empty((edges.count, 2))
    cdef double[:, ::1] steps = table
    with nogil:
        edges.sort()
        for i in range(edges.count):
            edge = edges.items[i]
            census.adjacency.prepare_for(edges, i)
            link = census.adjacency.link(edge.first, edge.second, free)
            steps[i, 0] = edge.value
            steps[i, 1] = census.count(link, most_nodes - 2, free + link.count) - 1
            census.adjacency.put(edge.first, edge.second, 0, True)
            if census.budget < 0:
                break
    return table if census.budget >= 0 else None
