# From positions and runs to the keys and basins that the merge takes.

from libc.stdint cimport int32_t, int64_t, uint32_t

from fastsil.filtrations.union_find cimport find_root


cdef void label_basins(BasinGraph graph, const Key* keys, Py_ssize_t origin) noexcept nogil:
    """Replace positions by keys. `origin` is the place of the strip's first pixel."""
    cdef int64_t* births = graph.births
    cdef Py_ssize_t i
    for i in range(graph.n_basins if graph.locating else 0):
        graph.basin_places[i] = <uint32_t>(origin + births[i])
    for i in range(graph.n_basins):
        births[i] = keys[births[i]]


cdef inline void label_saddles(
    Watershed shed, const Key* keys, Py_ssize_t origin, bint marking, bint locating
) noexcept nogil:
    """Replace positions by keys and runs by basins. Unless `marking`, drop those in one basin."""
    cdef int32_t* links = shed.links
    cdef Saddle* saddles = shed.graph.saddles
    cdef int32_t a, b, n_runs = shed.n_runs
    cdef Py_ssize_t i, position, mark, kept = 0
    cdef uint32_t* places = shed.graph.saddle_places
    for i in range(shed.graph.n_saddles):
        mark = saddles[i].key
        position = mark >> 2 if marking else mark
        a, b = links[links[saddles[i].a]], links[links[saddles[i].b]]
        a, b = a - n_runs, b - n_runs
        if (a | b) < 0:
            a, b = find_root(links, a + n_runs) - n_runs, find_root(links, b + n_runs) - n_runs
        if locating:
            places[kept] = <uint32_t>(origin + position)
        saddles[kept] = Saddle(keys[position], a, b)
        if marking:
            add_mark(saddles + kept, <uint32_t>mark)
        kept += marking or a != b
    shed.graph.n_saddles, shed.graph.is_marked = kept, marking
