from fastsil.core.edges cimport Edge, sort_edges
from fastsil.filtrations._interrupt cimport allow_interrupt

cdef enum:
    MOST_AT_ONCE = 1 << 22


cdef inline int sort_in_parts(
    Edge* edges, Edge* spare, Py_ssize_t size, Py_ssize_t* unchecked
) except -1 nogil:
    """Sort by value, in parts small enough for Ctrl-C to be heard between them."""
    cdef Edge sample[63]
    cdef Edge edge
    cdef Py_ssize_t i, n_lower, n_higher, n_equal
    while size > MOST_AT_ONCE:
        for i in range(63):
            sample[i] = edges[size // 63 * i]
        sort_edges(sample, spare, 63)
        n_lower = n_equal = n_higher = 0
        for i in range(size):
            edge = edges[i]
            edges[n_lower] = spare[n_equal] = spare[size - 1 - n_higher] = edge
            n_lower += edge.value < sample[31].value
            n_equal += edge.value == sample[31].value
            n_higher += edge.value > sample[31].value
            allow_interrupt(unchecked, 1)
        for i in range(size - n_lower):
            edges[n_lower + i] = spare[i if i < n_equal else n_lower + i]
            allow_interrupt(unchecked, 1)
        sort_in_parts(edges, spare, n_lower, unchecked)
        edges, size = edges + n_lower + n_equal, n_higher
    sort_edges(edges, spare, size)
    return allow_interrupt(unchecked, 4 * size)
