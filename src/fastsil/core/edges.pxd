from libc.stdint cimport int32_t

cdef struct Edge:
    double value
    int32_t first
    int32_t second
