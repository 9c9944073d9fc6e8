# Rips persistence in the plane, after Clémot, Digne and Tierny (2025). Values are squared lengths.
#
# Only an edge whose lune holds no point can join components or start a loop. Those edges are the
# relative neighbourhood graph, which is part of the Delaunay triangulation. Each of its faces is a
# hole, which fills once the face's polygon can be triangulated.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from fastsil.core.edges cimport Edge
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.alpha.predicates cimport Point, orientation
from fastsil.filtrations.union_find cimport find_root

# Rounded lengths that differ by less than this share may be in either order. Such an edge is kept:
# it can add only a bar as short as the doubt, while its loss could part the graph.
cdef double DOUBT = 2.0 ** -50


cdef inline double lune_ratio(Point p, Point start, Point end) noexcept nogil:
    """Below 1 if p is nearer to both ends than they are to each other."""
    return max(squared_distance(p, start), squared_distance(p, end)) / squared_distance(start, end)


cdef Py_ssize_t eliminate(const Mesh* mesh, int32_t corner, uint8_t* dropped) noexcept nogil:
    """Walk away from a corner's point, across the edges whose lunes hold it. Return the steps.

    Every such edge lies on one of these paths (Jaromczyk and Kowaluk, 1987).
    """
    cdef Point apex, p = mesh.points[mesh.vertex[corner]]
    cdef Point start = start_of(mesh, corner), end = end_of(mesh, corner)
    cdef double left, right, ratio = lune_ratio(p, start, end)
    cdef Py_ssize_t steps = 1
    while ratio < 1 + DOUBT and orientation(start, end, p) > 0:
        if ratio < 1 - DOUBT:
            dropped[corner] = dropped[mesh.across[corner]] = True
        corner = mesh.across[corner]
        if mesh.vertex[corner] == mesh.infinity:
            break
        apex = mesh.points[mesh.vertex[corner]]
        left, right = lune_ratio(p, start, apex), lune_ratio(p, apex, end)
        if left < right:
            corner, end, ratio = following(corner), apex, left
        else:
            corner, start, ratio = preceding(corner), apex, right
        steps += 1
    return steps


cdef Py_ssize_t neighbourhood_edges(
    const Mesh* mesh, Holes holes, uint8_t* dropped, Edge* edges
) except -1 nogil:
    """List the graph's edges, each with the triangles on its sides. Join those of each face."""
    cdef int32_t triangle, corner, other
    cdef Py_ssize_t n_edges = 0, unchecked = 0
    for triangle in range(mesh.n_triangles):
        if mesh.vertex[4 * triangle] == mesh.infinity:
            dropped[4 * triangle + 1] = dropped[4 * triangle + 2] = True
            continue
        for corner in range(4 * triangle, 4 * triangle + 3):
            allow_interrupt(&unchecked, eliminate(mesh, corner, dropped))
    for triangle in range(mesh.n_triangles):
        for corner in range(4 * triangle, 4 * triangle + 3):
            other = mesh.across[corner]
            if other < corner:
                continue
            if dropped[corner]:
                merge(holes, triangle, other >> 2)
            else:
                edges[n_edges] = Edge(length_of(mesh, corner), triangle, other >> 2)
                n_edges += 1
        allow_interrupt(&unchecked, 4)
    return n_edges


cdef int trace_face(
    const Mesh* mesh, int32_t first, const uint8_t* dropped, Polygon polygon
) except -1 nogil:
    """Go round the face of an edge. Its sides, and its Delaunay triangles, bound the filling."""
    cdef int32_t corner = first
    cdef double side = 0, diagonal = 0
    polygon.count = 0
    while corner != first or not polygon.count:
        polygon.append(start_of(mesh, corner))
        side, corner = max(side, length_of(mesh, corner)), following(corner)
        while dropped[corner]:
            diagonal = max(diagonal, length_of(mesh, corner))
            corner = following(mesh.across[corner])
    polygon.low, polygon.high = side, max(side, diagonal)
    return 0


cdef bint fill_faces(
    const Mesh* mesh, Holes holes, const uint8_t* dropped, Polygon polygon, double reach,
    Py_ssize_t most_corners,
) except -1 nogil:
    """Replace each face's Čech radius by the value at which it fills, unless one is too long."""
    cdef int32_t triangle, corner, face
    for triangle in range(mesh.n_triangles):
        face = find_root(holes.parent, triangle)
        if holes.flat_corner[face] == FILLED or holes.radius[face] == INFINITY:
            continue
        for corner in range(4 * triangle, 4 * triangle + 3):
            if dropped[corner]:
                continue
            trace_face(mesh, corner, dropped, polygon)
            # By Jung's theorem, a triangle with sides of up to √3 r lies in a disc of radius r.
            polygon.low = max(polygon.low, 2.999 * holes.radius[face] * holes.radius[face])
            if polygon.count > most_corners and polygon.low <= reach:
                return False
            holes.radius[face] = polygon.least_length(reach)
            holes.flat_corner[face] = FILLED
            break
    return True


def planar_rips_bars(
    const double[:, ::1] points, int32_t[::1] vertex, int32_t[::1] across, double reach,
    Py_ssize_t most_corners,
):
    """Return H0 and H1 for a mesh from `triangulate`, or None if a face has over `most_corners`.

    Loops that die beyond `reach` are endless. With a `reach` of 0 it finds no death of a loop.
    """
    cdef Mesh mesh = finished_mesh(points, vertex, across)
    cdef DualGraph graph = DualGraph(mesh.n_triangles)
    cdef Polygon polygon = Polygon()
    cdef uint8_t* dropped = <uint8_t*>graph.spare_buffer.filled(vertex.shape[0], 1, 0)
    cdef bint filled
    with nogil:
        measure_all(&mesh, graph.holes)
        graph.n_edges = neighbourhood_edges(&mesh, graph.holes, dropped, graph.edges)
        filled = fill_faces(&mesh, graph.holes, dropped, polygon, reach, most_corners)
    return graph.bars() if filled else None
