"""Checking a graph, and packing it.

A graph keeps its nodes and edges as bytes. They cannot change once checked, and a run of small
graphs is joined into one buffer at little cost.
"""

import numpy as np

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY, isfinite
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free

from fastsil.core.edges cimport Edge


cdef object ndarray = np.ndarray


def plain_bytes(array, bint pairs):
    """The bytes of a float64 vector, or of int64 pairs; None if it is anything else.

    Checking this in Python costs more than a molecule's whole diagram.
    """
    cdef Py_buffer view
    cdef bint fits
    if type(array) is not ndarray:
        return None
    try:
        PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    except (BufferError, ValueError):
        return None
    try:
        if pairs:
            fits = view.format[0] in b"lq" and view.ndim == 2 and view.shape[1] == 2
        else:
            fits = view.format[0] == b"d" and view.ndim == 1
        if fits and view.itemsize == 8:
            return PyBytes_FromStringAndSize(<char*>view.buf, view.len)
        return None
    finally:
        PyBuffer_Release(&view)


cdef Py_ssize_t merge_repeats(Edge* edges, Py_ssize_t size, int32_t* table, int bits) noexcept:
    """Keep the first listing of each edge, at its lowest value. `table` is an empty hash table."""
    cdef Py_ssize_t i, kept = 0
    cdef uint64_t slot
    cdef Edge* seen
    for i in range(size):
        slot = (<uint64_t>edges[i].first << 32 | <uint64_t>edges[i].second) * 0x9E3779B97F4A7C15ULL
        slot >>= 64 - bits
        while table[slot]:
            seen = edges + table[slot] - 1
            if seen.first == edges[i].first and seen.second == edges[i].second:
                seen.value = min(seen.value, edges[i].value)
                break
            slot = (slot + 1) & ((<uint64_t>1 << bits) - 1)
        else:
            edges[kept] = edges[i]
            kept += 1
            table[slot] = <int32_t>kept
    return kept


def pack_edges(bytes node_values not None, bytes node_pairs not None, bytes edge_values):
    """Return the distinct edges as bytes, or raise for the first bad node or edge.

    The arguments hold float64, int64 and float64. Memoryviews would cost more than the work.
    """
    cdef const double* nodes = <const double*><const char*>node_values
    cdef const int64_t* ends = <const int64_t*><const char*>node_pairs
    cdef const double* values = NULL
    cdef Py_ssize_t n_nodes = len(node_values) // 8, n_edges = len(node_pairs) // 16, i, size = 0
    if edge_values is not None:
        if len(edge_values) // 8 != n_edges:
            raise ValueError(f"there are {len(edge_values) // 8} edge_values for {n_edges} edges")
        values = <const double*><const char*>edge_values
    cdef int64_t u, v
    cdef double value, floor
    cdef int bits = 1
    if n_nodes > INT32_MAX or n_edges > INT32_MAX:
        raise ValueError(f"a graph may have at most {INT32_MAX:,} nodes, and as many edges")
    for i in range(n_nodes):
        if not isfinite(nodes[i]):
            raise ValueError(f"node {i} has the value {nodes[i]}; node_values must be finite")
    while <Py_ssize_t>1 << bits < 2 * n_edges:
        bits += 1
    cdef Edge* edges = <Edge*>calloc(n_edges * sizeof(Edge) + (sizeof(int32_t) << bits), 1)
    if edges == NULL:
        raise MemoryError
    try:
        for i in range(n_edges):
            u, v = ends[2 * i], ends[2 * i + 1]
            if not (0 <= u < n_nodes and 0 <= v < n_nodes):
                raise ValueError(
                    f"edge {i}, ({u}, {v}), ends at a node that is not there: the graph has "
                    f"{n_nodes} nodes, numbered from 0"
                )
            if u == v:
                continue
            floor = max(nodes[u], nodes[v])
            value = floor if values == NULL else values[i]
            if not floor <= value < INFINITY:
                raise ValueError(
                    f"edge {i}, ({u}, {v}), has the value {value}, and its nodes {nodes[u]} and "
                    f"{nodes[v]}; an edge's value must be finite and not below its nodes'"
                )
            edges[size] = Edge(value, <int32_t>min(u, v), <int32_t>max(u, v))
            size += 1
        size = merge_repeats(edges, size, <int32_t*>(edges + n_edges), bits)
        return PyBytes_FromStringAndSize(<char*>edges, size * sizeof(Edge))
    finally:
        free(edges)
