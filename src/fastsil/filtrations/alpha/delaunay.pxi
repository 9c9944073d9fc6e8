# Planar Delaunay triangulation by Bowyer and Watson's insertion, with exact predicates.
#
# Triangle t has the corners 4t, 4t + 1 and 4t + 2, anticlockwise. A corner also stands for the
# edge that it faces. `vertex[corner]` is its point, and `across[corner]` is the corner that faces
# the same edge from the other side. Each edge of the hull has a triangle whose first corner is
# the vertex at infinity, so the mesh is closed and needs no bounding box.

import numpy as np

from libc.stdint cimport int32_t

from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.alpha.predicates cimport Point, in_circle, orientation

cdef struct Rim:  # an edge of the cavity, anticlockwise from start to end
    int32_t start
    int32_t end
    int32_t outer

cdef struct Mesh:
    const Point* points
    int32_t infinity
    int32_t n_triangles
    int32_t* vertex
    int32_t* across
    int32_t* pending
    int32_t* cavity
    int32_t* spoke  # by rim vertex: the new corner that faces the edge from it to the new point
    Rim* rim


cdef inline int32_t following(int32_t corner) noexcept nogil:
    return (corner & ~3) | ((0b001001 >> 2 * (corner & 3)) & 3)


cdef inline int32_t preceding(int32_t corner) noexcept nogil:
    return (corner & ~3) | ((0b010010 >> 2 * (corner & 3)) & 3)


cdef inline bint coincide(Point a, Point b) noexcept nogil:
    return a.x == b.x and a.y == b.y


cdef inline bint between(Point a, Point b, Point p) noexcept nogil:
    """Whether p, on the line through a and b, lies strictly between them."""
    if a.x != b.x:
        return min(a.x, b.x) < p.x < max(a.x, b.x)
    return min(a.y, b.y) < p.y < max(a.y, b.y)


cdef inline bint conflicts(const Mesh* mesh, int32_t triangle, Point p) noexcept nogil:
    """Whether p is inside the triangle's circle, which at infinity is a half-plane."""
    cdef const int32_t* vertex = mesh.vertex + triangle
    cdef Point b = mesh.points[vertex[1]], c = mesh.points[vertex[2]]
    if vertex[0] != mesh.infinity:
        return in_circle(mesh.points[vertex[0]], b, c, p) > 0
    cdef double side = orientation(b, c, p)
    return side > 0 or (side == 0 and between(b, c, p))


cdef inline bint beyond(const Mesh* mesh, int32_t corner, Point p) noexcept nogil:
    return orientation(
        mesh.points[mesh.vertex[following(corner)]], mesh.points[mesh.vertex[preceding(corner)]], p
    ) < 0


cdef int32_t locate(const Mesh* mesh, int32_t corner, Point p) noexcept nogil:
    """Walk from a finite triangle to one in conflict with p. Returns -1 if p is a vertex."""
    if beyond(mesh, corner, p):
        corner = mesh.across[corner]
    while mesh.vertex[corner] != mesh.infinity:
        if beyond(mesh, following(corner), p):
            corner = mesh.across[following(corner)]
        elif beyond(mesh, preceding(corner), p):
            corner = mesh.across[preceding(corner)]
        else:
            for _ in range(3):
                if coincide(mesh.points[mesh.vertex[corner]], p):
                    return -1
                corner = following(corner)
            break
    return corner & ~3


cdef int32_t dig_cavity(Mesh* mesh, int32_t triangle, Point p) noexcept nogil:
    """List the triangles in conflict with p, and their rim. Returns the rim's length.

    No vertex lies inside the cavity, so its triangles form a tree and need no marks.
    """
    cdef int32_t i, outer, n_pending = 3, n_cavity = 1, n_rim = 0
    mesh.cavity[0] = triangle
    for i in range(3):
        mesh.pending[i] = mesh.across[triangle + i]
    while n_pending:
        n_pending -= 1
        outer = mesh.pending[n_pending]
        if conflicts(mesh, outer & ~3, p):
            mesh.cavity[n_cavity] = outer & ~3
            mesh.pending[n_pending] = mesh.across[following(outer)]
            mesh.pending[n_pending + 1] = mesh.across[preceding(outer)]
            n_cavity += 1
            n_pending += 2
        else:
            mesh.rim[n_rim].start = mesh.vertex[preceding(outer)]
            mesh.rim[n_rim].end = mesh.vertex[following(outer)]
            mesh.rim[n_rim].outer = outer
            n_rim += 1
    return n_rim


cdef inline void join(Mesh* mesh, int32_t corner, int32_t other) noexcept nogil:
    mesh.across[corner] = other
    mesh.across[other] = corner


cdef int32_t fill_cavity(Mesh* mesh, int32_t n_rim, int32_t point) noexcept nogil:
    """Join the rim to the new point. Returns a corner of a new finite triangle."""
    cdef int32_t i, apex, finite = 0
    cdef Rim edge
    for i in range(n_rim - 2, n_rim):
        mesh.cavity[i] = 4 * mesh.n_triangles
        mesh.n_triangles += 1
    for i in range(n_rim):
        edge = mesh.rim[i]
        apex = mesh.cavity[i] + 2 * (edge.start == mesh.infinity) + (edge.end == mesh.infinity)
        if apex == mesh.cavity[i]:
            finite = apex
        mesh.vertex[apex] = point
        mesh.vertex[following(apex)] = edge.start
        mesh.vertex[preceding(apex)] = edge.end
        join(mesh, apex, edge.outer)
        mesh.spoke[edge.start] = preceding(apex)
        mesh.cavity[i] = following(apex)
    for i in range(n_rim):
        join(mesh, mesh.cavity[i], mesh.spoke[mesh.rim[i].end])
    return finite


cdef void first_triangle(Mesh* mesh, int32_t a, int32_t b, int32_t c) noexcept nogil:
    """Lay an anticlockwise triangle, and one at infinity on each of its sides."""
    cdef int32_t i, outer
    for i in range(3):
        outer = 4 * (i + 1)
        mesh.vertex[i] = a
        mesh.vertex[outer], mesh.vertex[outer + 1], mesh.vertex[outer + 2] = mesh.infinity, c, b
        join(mesh, i, outer)
        join(mesh, outer + 2, 4 * ((i + 1) % 3 + 1) + 1)
        a, b, c = b, c, a
    mesh.n_triangles = 4


cdef int insert_all(Mesh* mesh) except -1 nogil:
    cdef const Point* points = mesh.points
    cdef int32_t i, triangle, n_points = mesh.infinity, second = 1, third, corner = 0
    cdef Py_ssize_t unchecked = 0
    while second < n_points and coincide(points[0], points[second]):
        second += 1
    third = second + 1
    while third < n_points and orientation(points[0], points[second], points[third]) == 0:
        third += 1
        allow_interrupt(&unchecked, 4)
    if third >= n_points:
        return 0
    if orientation(points[0], points[second], points[third]) < 0:
        second, third = third, second
    first_triangle(mesh, 0, second, third)
    for i in range(1, n_points):
        triangle = locate(mesh, corner, points[i])
        if triangle >= 0:
            corner = fill_cavity(mesh, dig_cavity(mesh, triangle, points[i]), i)
        allow_interrupt(&unchecked, 256)  # on a circle every test is exact
    return 0


def triangulate(const double[:, ::1] points):
    """Insert the points in order, skipping repeats. Returns `vertex` and `across`.

    The vertex at infinity is ``len(points)``. Points in one line give no triangles.
    """
    cdef Py_ssize_t n_points = points.shape[0]
    tables = np.empty((2, 8 * n_points), dtype=np.int32)
    cdef int32_t[:, ::1] corners = tables
    cdef int32_t[:, ::1] scratch = np.empty((6, n_points + 1), dtype=np.int32)
    cdef Mesh mesh = Mesh(
        points=<const Point*>&points[0, 0], infinity=n_points, n_triangles=0,
        vertex=&corners[0, 0], across=&corners[1, 0], pending=&scratch[0, 0],
        cavity=&scratch[1, 0], spoke=&scratch[2, 0], rim=<Rim*>&scratch[3, 0],
    )
    with nogil:
        insert_all(&mesh)
    return tables[0, :4 * mesh.n_triangles], tables[1, :4 * mesh.n_triangles]
