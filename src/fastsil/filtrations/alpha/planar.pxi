# Alpha persistence in the plane, from one union-find over the Delaunay triangles.
#
# Run the filtration backwards: triangles are holes, and removing an edge joins the holes on its
# two sides. If they were apart, the smaller ends, which is a bar of H1. If they were one already,
# the edge is in the minimum spanning tree, and is a death in H0.
#
# A triangle that is not acute enters together with its longest edge, so it is joined across that
# edge beforehand and gives no bar. A third of the edges so skip the sort, and the ill-conditioned
# radius of a sliver is never computed.

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.alpha.predicates cimport Point
from fastsil.filtrations.sorting cimport sort
from fastsil.filtrations.union_find cimport find_root

cdef enum:
    ACUTE = 3
    FILLED = 4

cdef struct Holes:
    int32_t* parent
    int32_t* flat_corner  # of each triangle: the one of 90 degrees or more, or ACUTE
    double* radius  # of a root: the radius at which its hole is filled


cdef inline double squared_distance(Point a, Point b) noexcept nogil:
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y)


cdef inline Point start_of(const Mesh* mesh, int32_t corner) noexcept nogil:
    return mesh.points[mesh.vertex[following(corner)]]


cdef inline Point end_of(const Mesh* mesh, int32_t corner) noexcept nogil:
    return mesh.points[mesh.vertex[preceding(corner)]]


cdef inline double length_of(const Mesh* mesh, int32_t corner) noexcept nogil:
    return squared_distance(start_of(mesh, corner), end_of(mesh, corner))


cdef inline double dot_at(Point a, Point b, Point c) noexcept nogil:
    return (b.x - a.x) * (c.x - a.x) + (b.y - a.y) * (c.y - a.y)


cdef void measure_triangle(
    Holes holes, int32_t triangle, const Point* points, const int32_t* vertex
) noexcept nogil:
    """Find the radius of the smallest disc that holds the triangle."""
    cdef Point a = points[vertex[0]], b = points[vertex[1]], c = points[vertex[2]]
    cdef double at_a = dot_at(a, b, c), at_b = dot_at(b, c, a), at_c = dot_at(c, a, b)
    cdef double dot = min(at_a, at_b, at_c), cotangent = 0
    cdef int32_t widest = (dot != at_a) * (1 + (dot != at_b))
    a, b = points[vertex[widest]], points[vertex[(widest + 1) % 3]]
    c = points[vertex[(widest + 2) % 3]]
    if dot > 0:
        cotangent = dot / ((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x))
    holes.flat_corner[triangle] = ACUTE if dot > 0 else widest
    holes.radius[triangle] = 0.5 * sqrt(squared_distance(b, c) * (1 + cotangent * cotangent))


cdef inline double merge(Holes holes, int32_t first, int32_t second) noexcept nogil:
    """Join two triangles' holes. Returns the smaller one's radius, or -1 if they were one."""
    first, second = find_root(holes.parent, first), find_root(holes.parent, second)
    if first == second:
        return -1
    if holes.radius[first] > holes.radius[second]:
        first, second = second, first
    holes.parent[first] = second
    return holes.radius[first]


cdef int measure_all(const Mesh* mesh, Holes holes) except -1 nogil:
    """Make each triangle a hole, and one of all those at infinity."""
    cdef int32_t triangle, outside = -1
    cdef Py_ssize_t unchecked = 0
    for triangle in range(mesh.n_triangles):
        if mesh.vertex[4 * triangle] == mesh.infinity:
            outside = triangle if outside < 0 else outside
            holes.parent[triangle] = outside
            holes.radius[triangle] = INFINITY
            holes.flat_corner[triangle] = ACUTE
        else:
            holes.parent[triangle] = triangle
            measure_triangle(holes, triangle, mesh.points, mesh.vertex + 4 * triangle)
        allow_interrupt(&unchecked, 2)
    return 0


cdef Py_ssize_t gabriel_edges(const Mesh* mesh, Holes holes, Edge* edges) except -1 nogil:
    """List the edges that enter at half their length, each with the triangles on its sides."""
    cdef int32_t triangle, corner, other
    cdef Py_ssize_t n_edges = 0, unchecked = 0
    cdef double radius
    for triangle in range(mesh.n_triangles):
        allow_interrupt(&unchecked, 4)
        for corner in range(1 if mesh.vertex[4 * triangle] == mesh.infinity else 3):
            other = mesh.across[4 * triangle + corner]
            if other >> 2 < triangle:
                continue
            if holes.flat_corner[triangle] == corner or holes.flat_corner[other >> 2] == other & 3:
                if merge(holes, triangle, other >> 2) >= 0:
                    continue
            radius = 0.5 * sqrt(length_of(mesh, 4 * triangle + corner))
            edges[n_edges] = Edge(radius, triangle, other >> 2)
            n_edges += 1
    return n_edges


@cython.final
cdef class DualGraph:
    """The holes, and the edges between them."""

    cdef Buffer hole_buffer, edge_buffer, spare_buffer
    cdef Holes holes
    cdef Edge* edges
    cdef Py_ssize_t n_edges

    def __cinit__(self, Py_ssize_t n_triangles):
        self.hole_buffer, self.edge_buffer, self.spare_buffer = Buffer(), Buffer(), Buffer()
        cdef double* radii = <double*>self.hole_buffer.reserve(n_triangles, 16)
        cdef int32_t* links = <int32_t*>(radii + n_triangles)
        self.holes = Holes(links, links + n_triangles, radii)
        self.edges = <Edge*>self.edge_buffer.reserve(3 * n_triangles // 2, sizeof(Edge))

    cdef tuple bars(self):
        """H0, with its endless bar first, and H1. Some bars may have no length."""
        h0, h1 = np.zeros((self.n_edges + 1, 2)), np.empty((self.n_edges, 2))
        cdef double[:, ::1] components = h0, loops = h1
        cdef Edge* edges = self.edges
        cdef Edge* spare = <Edge*>self.spare_buffer.reserve(self.n_edges, sizeof(Edge))
        cdef Py_ssize_t i, n_components = 1, n_loops = 0, unchecked = 0
        cdef double filled
        with nogil:
            sort(edges, spare, self.n_edges, &unchecked)
            components[0, 1] = INFINITY
            for i in range(self.n_edges - 1, -1, -1):
                allow_interrupt(&unchecked, 16)
                filled = merge(self.holes, edges[i].first, edges[i].second)
                if filled < 0:
                    components[n_components, 1] = edges[i].value
                    n_components += 1
                else:
                    loops[n_loops, 0], loops[n_loops, 1] = edges[i].value, filled
                    n_loops += 1
        return h0[:n_components], h1[:n_loops]


cdef Mesh finished_mesh(const double[:, ::1] points, int32_t[::1] vertex, int32_t[::1] across):
    return Mesh(
        <const Point*>&points[0, 0], points.shape[0], vertex.shape[0] // 4, &vertex[0], &across[0],
        NULL, NULL, NULL, NULL,
    )


def planar_bars(const double[:, ::1] points, int32_t[::1] vertex, int32_t[::1] across):
    """Return the bars of H0 and of H1 for a mesh from `triangulate`."""
    cdef Mesh mesh = finished_mesh(points, vertex, across)
    cdef DualGraph graph = DualGraph(mesh.n_triangles)
    with nogil:
        measure_all(&mesh, graph.holes)
        graph.n_edges = gabriel_edges(&mesh, graph.holes, graph.edges)
    return graph.bars()
