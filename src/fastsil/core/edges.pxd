from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy, memset

cdef enum:
    FEW_EDGES = 24
    MOST_BUCKET_BITS = 10

cdef struct Edge:
    double value
    int32_t first
    int32_t second


cdef inline uint64_t order_key(double value) noexcept nogil:
    """An integer that sorts as `value` does."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return bits ^ (-(bits >> 63) | (<uint64_t>1 << 63))


cdef inline void insertion_sort(Edge* edges, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Edge edge
    for i in range(1, size):
        edge = edges[i]
        j = i
        while j > 0 and edges[j - 1].value > edge.value:
            edges[j] = edges[j - 1]
            j -= 1
        edges[j] = edge


cdef inline void distribute(Edge* edges, Edge* spare, Py_ssize_t size) noexcept nogil:
    """Split into ordered buckets by the leading bits that differ, until all are small or even."""
    cdef int32_t ends[1 << MOST_BUCKET_BITS]
    cdef uint64_t key, lowest = order_key(edges[0].value), highest = lowest
    cdef Py_ssize_t i, n_buckets, start = 0
    cdef int shift = 0
    for i in range(size):
        key = order_key(edges[i].value)
        lowest, highest = min(lowest, key), max(highest, key)
    if lowest == highest:
        return
    while (highest - lowest) >> shift >= <uint64_t>min(2 * size, 1 << MOST_BUCKET_BITS):
        shift += 1
    n_buckets = ((highest - lowest) >> shift) + 1
    memset(ends, 0, n_buckets * sizeof(int32_t))
    for i in range(size):
        ends[(order_key(edges[i].value) - lowest) >> shift] += 1
    for i in range(n_buckets):
        ends[i], start = <int32_t>start, start + ends[i]
    memcpy(spare, edges, size * sizeof(Edge))
    for i in range(size):
        key = (order_key(spare[i].value) - lowest) >> shift
        edges[ends[key]] = spare[i]
        ends[key] += 1
    start = 0
    for i in range(n_buckets):
        if ends[i] - start > FEW_EDGES:
            distribute(edges + start, spare, ends[i] - start)
        start = ends[i]


cdef inline void sort_edges(Edge* edges, Edge* spare, Py_ssize_t size) noexcept nogil:
    """Sort by value, stably and in linear time. `spare` is scratch of the same size."""
    if size > FEW_EDGES:
        distribute(edges, spare, size)
    insertion_sort(edges, size)
