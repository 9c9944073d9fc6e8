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

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.alpha.predicates cimport Point
from fastsil.filtrations.sorting cimport sort
from fastsil.filtrations.union_find cimport find_root

cdef enum:
    ACUTE = 3

cdef struct Holes:
    int32_t* parent
    int32_t* flat_corner  # of each triangle: the one of 90 degrees or more, or ACUTE
    double* radius  # of a root: the radius at which its hole is filled


cdef inline double squared_distance(Point a, Point b) noexcept nogil:
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y)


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


cdef Py_ssize_t gabriel_edges(
    Holes holes, const Point* points, int32_t infinity,
    const int32_t* vertex, const int32_t* across, int32_t n_triangles, Edge* edges,
) except -1 nogil:
    """List the edges that enter at half their length, each with the triangles on its sides."""
    cdef int32_t triangle, corner, other, outside = -1
    cdef Py_ssize_t n_edges = 0, unchecked = 0
    cdef Point start, end
    for triangle in range(n_triangles):
        if vertex[4 * triangle] == infinity:
            outside = triangle if outside < 0 else outside
            holes.parent[triangle] = outside
            holes.radius[triangle] = INFINITY
            holes.flat_corner[triangle] = ACUTE
        else:
            holes.parent[triangle] = triangle
            measure_triangle(holes, triangle, points, vertex + 4 * triangle)
        allow_interrupt(&unchecked, 2)
    for triangle in range(n_triangles):
        allow_interrupt(&unchecked, 4)
        for corner in range(1 if vertex[4 * triangle] == infinity else 3):
            other = across[4 * triangle + corner]
            if other >> 2 < triangle:
                continue
            if holes.flat_corner[triangle] == corner or holes.flat_corner[other >> 2] == other & 3:
                if merge(holes, triangle, other >> 2) >= 0:
                    continue
            start = points[vertex[4 * triangle + (corner + 1) % 3]]
            end = points[vertex[4 * triangle + (corner + 2) % 3]]
            edges[n_edges] = Edge(0.5 * sqrt(squared_distance(start, end)), triangle, other >> 2)
            n_edges += 1
    return n_edges


def planar_bars(const double[:, ::1] points, const int32_t[::1] vertex, const int32_t[::1] across):
    """Return the bars of H0 and of H1 for a mesh from `triangulate`. Some may have no length."""
    cdef int32_t n_points = points.shape[0], n_triangles = vertex.shape[0] // 4
    cdef int32_t[:, ::1] links = np.empty((2, n_triangles), dtype=np.int32)
    cdef double[::1] radii = np.empty(n_triangles)
    cdef double[:, ::1] scratch = np.empty((2, 3 * n_triangles))  # 3/2 edges a triangle
    h0, h1 = np.zeros((n_points, 2)), np.empty((n_triangles, 2))
    cdef double[:, ::1] components = h0, loops = h1
    cdef Holes holes = Holes(&links[0, 0], &links[1, 0], &radii[0])
    cdef Edge* edges = <Edge*>&scratch[0, 0]
    cdef Py_ssize_t i, n_edges, n_components = 1, n_loops = 0, unchecked = 0
    cdef double filled
    with nogil:
        n_edges = gabriel_edges(
            holes, <const Point*>&points[0, 0], n_points, &vertex[0], &across[0], n_triangles, edges
        )
        sort(edges, <Edge*>&scratch[1, 0], n_edges, &unchecked)
        components[0, 1] = INFINITY
        for i in range(n_edges - 1, -1, -1):
            allow_interrupt(&unchecked, 16)
            filled = merge(holes, edges[i].first, edges[i].second)
            if filled < 0:
                components[n_components, 1] = edges[i].value
                n_components += 1
            else:
                loops[n_loops, 0], loops[n_loops, 1] = edges[i].value, filled
                n_loops += 1
    return h0[:n_components], h1[:n_loops]
