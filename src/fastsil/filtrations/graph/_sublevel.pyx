"""The sublevel persistence of packed graphs, by union-find."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from fastsil.core.edges cimport Edge
from fastsil.filtrations.sorting cimport sort
from fastsil.filtrations.union_find cimport find_root


cdef inline double* add_bar(double* bars, double birth, double death) noexcept nogil:
    bars[0], bars[1] = birth, death
    return bars + 2 * (birth != death)


cdef (double*, double*) persistence(
    const double* nodes, int32_t n_nodes, const Edge* edges, Py_ssize_t n_edges,
    int32_t* parent, double* components, double* loops,
) noexcept nogil:
    """Append one graph's bars, given its sorted edges. Returns the new ends of both lists."""
    cdef int32_t node, elder, younger
    cdef Py_ssize_t i
    for node in range(n_nodes):
        parent[node] = node
    for i in range(n_edges):
        elder, younger = find_root(parent, edges[i].first), find_root(parent, edges[i].second)
        if elder == younger:
            loops = add_bar(loops, edges[i].value, INFINITY)
            continue
        if nodes[elder] > nodes[younger]:
            elder, younger = younger, elder
        parent[younger] = elder
        components = add_bar(components, nodes[younger], edges[i].value)
    for node in range(n_nodes):
        if parent[node] == node:
            components = add_bar(components, nodes[node], INFINITY)
    return components, loops


def sublevel_bars(list packed_nodes, list packed_edges, bint from_nodes=False):
    """Return (pairs, offsets) of H0 and of H1, for graphs that `pack_edges` has checked.

    With `from_nodes`, each edge takes the larger value of its nodes in place of its own.
    """
    cdef Py_ssize_t unit, i, n_nodes, n_edges, n_units = len(packed_nodes)
    cdef Py_ssize_t[:, ::1] sizes = np.empty((n_units, 2), dtype=np.intp)
    cdef Py_ssize_t most_nodes = 1, most_edges = 1, unchecked = 0
    for unit in range(n_units):
        sizes[unit, 0] = len(<bytes?>packed_nodes[unit]) // sizeof(double)
        sizes[unit, 1] = len(<bytes?>packed_edges[unit]) // sizeof(Edge)
        most_nodes, most_edges = max(most_nodes, sizes[unit, 0]), max(most_edges, sizes[unit, 1])
    cdef bytes all_nodes = b"".join(packed_nodes), all_edges = b"".join(packed_edges)
    h0 = np.empty((len(all_nodes) // sizeof(double) + 1, 2))
    h1 = np.empty((len(all_edges) // sizeof(Edge) + 1, 2))
    starts = np.zeros((2, n_units + 1), dtype=np.intp)
    cdef double[:, ::1] components = h0, loops = h1, scratch = np.empty((2, 2 * most_edges))
    cdef Py_ssize_t[:, ::1] offsets = starts
    cdef int32_t[::1] parent = np.empty(most_nodes, dtype=np.int32)
    cdef const double* nodes = <const double*><const char*>all_nodes
    cdef const char* listed = all_edges
    cdef Edge* edges = <Edge*>&scratch[0, 0]
    cdef double* next_component = &components[0, 0]
    cdef double* next_loop = &loops[0, 0]
    with nogil:
        for unit in range(n_units):
            n_nodes, n_edges = sizes[unit, 0], sizes[unit, 1]
            memcpy(edges, listed, n_edges * sizeof(Edge))
            if from_nodes:
                for i in range(n_edges):
                    edges[i].value = max(nodes[edges[i].first], nodes[edges[i].second])
            sort(edges, <Edge*>&scratch[1, 0], n_edges, &unchecked)
            next_component, next_loop = persistence(
                nodes, <int32_t>n_nodes, edges, n_edges, &parent[0], next_component, next_loop
            )
            offsets[0, unit + 1] = (next_component - &components[0, 0]) // 2
            offsets[1, unit + 1] = (next_loop - &loops[0, 0]) // 2
            nodes += n_nodes
            listed += n_edges * sizeof(Edge)
    return (
        (h0[:offsets[0, n_units]].copy(), starts[0]), (h1[:offsets[1, n_units]].copy(), starts[1])
    )
