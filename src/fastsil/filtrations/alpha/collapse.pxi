# From Delaunay tetrahedra to the triangles, edges and voids that can end a bar.
#
# A simplex enters with the smallest ball that holds it. That gives the alpha complex's bars (Bauer
# and Edelsbrunner, 2017), and needs no test of whether a face is Gabriel. A tetrahedron that does
# not hold the centre of its sphere enters together with a face. The two are taken out, which joins
# the tetrahedron to the void beyond that face. Each of the others is a void of its own.
#
# Values are squared diameters.

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.alpha.balls cimport centred_sphere, triangle_ball
from fastsil.filtrations.alpha.layout cimport ACROSS, Triangle
from fastsil.filtrations.alpha.vectors cimport Vector, squared_distance
from fastsil.filtrations.bit_scan cimport lowest_bit
from fastsil.filtrations.union_find cimport find_root

cdef enum:
    GONE = -1  # in place of the corner across a face that is no longer in the complex


cdef inline double measure(
    const Vector* points, const int32_t* vertices, double* faces
) noexcept nogil:
    """Return a tetrahedron's value, and write that of each face."""
    cdef const Vector* corners[4]
    cdef double sides[6]
    cdef int i
    for i in range(4):
        corners[i] = points + vertices[i]
    sides[0] = squared_distance(corners[0], corners[1])
    sides[1] = squared_distance(corners[0], corners[2])
    sides[2] = squared_distance(corners[1], corners[2])
    for i in range(3):
        sides[3 + i] = squared_distance(corners[i], corners[3])
    faces[0] = triangle_ball(sides[2], sides[4], sides[5])
    faces[1] = triangle_ball(sides[1], sides[3], sides[5])
    faces[2] = triangle_ball(sides[0], sides[3], sides[4])
    faces[3] = triangle_ball(sides[0], sides[1], sides[2])
    cdef double largest = max(max(faces[0], faces[1]), max(faces[2], faces[3]))
    return max(largest, centred_sphere(corners, sides))


cdef inline bint take_out(
    int32_t* across, int32_t* parent, int32_t t, double value, const double* faces
) noexcept nogil:
    """Remove tetrahedron t with a face of the same value, if one leads out of its own void."""
    cdef int32_t corner, root
    cdef int i, tied = 0
    for i in range(4):
        tied |= ((faces[i] == value) & (across[8 * t + i] != GONE)) << i
    while tied:
        corner = 8 * t + lowest_bit(tied)
        root = find_root(parent, across[corner] >> 3)
        if root != t:
            parent[t] = root
            across[across[corner]] = GONE
            across[corner] = GONE
            return True
        tied &= tied - 1
    return False


cdef int32_t find_voids(
    const Vector* points, int32_t n_points, int32_t* cells, int32_t n_cells,
    int32_t* parent, int32_t* void_of, double* values,
) except -1 nogil:
    """Write each cell's void and each void's value. Returns the number of voids."""
    cdef int32_t t, n_outer, n_voids = 1
    cdef Py_ssize_t unchecked = 0
    cdef double faces[4]
    cdef double value
    cdef int i
    values[0], void_of[n_cells] = INFINITY, 0
    for t in range(n_cells):
        n_outer = 0
        for i in range(4):
            n_outer += cells[8 * t + i] >= n_points
        if n_outer:
            parent[t] = n_cells
            for i in range(4):
                if n_outer > (cells[8 * t + i] >= n_points):
                    cells[8 * t + i + ACROSS] = GONE
            continue
        value = measure(points, cells + 8 * t, faces)
        if not take_out(cells + ACROSS, parent, t, value, faces):
            void_of[t], values[n_voids] = n_voids, value
            n_voids += 1
        allow_interrupt(&unchecked, 64)  # on a rounded line, each is measured in integers
    for t in range(n_cells):
        void_of[t] = void_of[find_root(parent, t)]
        allow_interrupt(&unchecked, 2)
    return n_voids


cdef Py_ssize_t list_faces(
    const int32_t* across, int32_t n_cells, int32_t* corners
) except -1 nogil:
    """Write one of the two corners of each face that is left. Returns their number."""
    cdef Py_ssize_t count = 0, unchecked = 0
    cdef int32_t t, i
    for t in range(n_cells):
        for i in range(4):
            corners[count] = 8 * t + i
            count += across[8 * t + i] > 8 * t
        allow_interrupt(&unchecked, 1)
    return count


cdef inline void describe(
    Triangle* triangle, const int32_t* cells, int32_t corner, const int32_t* void_of
) noexcept nogil:
    cdef int32_t a = cells[corner ^ 1], b = cells[corner ^ 2], c = cells[corner ^ 3]
    cdef int32_t lowest = min(a, b, c), highest = max(a, b, c)
    triangle.sides[0], triangle.sides[2] = lowest, highest
    triangle.sides[1] = a ^ b ^ c ^ lowest ^ highest
    triangle.voids[0] = void_of[corner >> 3]
    triangle.voids[1] = void_of[cells[corner + ACROSS] >> 3]


def collapse(const double[:, ::1] points, int32_t[:, ::1] mesh):
    """Return the triangles that are left, a row for each, and the voids' values.

    Void 0 is the outside. The mesh, from `tetrahedralize`, is used up.
    """
    cdef int32_t* cells = &mesh[0, 0]
    cdef int32_t n_voids, n_cells = mesh.shape[0]
    # First each cell's parent, and then the faces, of which there are two for each cell at most.
    cdef int32_t[::1] scratch = np.empty(2 * n_cells + 1, dtype=np.int32)
    cdef int32_t[::1] void_of = np.empty(n_cells + 1, dtype=np.int32)
    cdef double[::1] values = np.empty(n_cells + 1)
    cdef Py_ssize_t k, n_triangles, unchecked = 0
    with nogil:
        for k in range(n_cells + 1):
            scratch[k] = <int32_t>k
        n_voids = find_voids(
            <const Vector*>&points[0, 0], points.shape[0], cells, n_cells,
            &scratch[0], &void_of[0], &values[0],
        )
        n_triangles = list_faces(cells + ACROSS, n_cells, &scratch[0])
    triangles = np.empty((n_triangles, sizeof(Triangle) // sizeof(int32_t)), dtype=np.int32)
    cdef int32_t[:, ::1] rows = triangles
    with nogil:
        for k in range(n_triangles):
            describe(<Triangle*>&rows[k, 0], cells, scratch[k], &void_of[0])
            allow_interrupt(&unchecked, 2)
    return triangles, np.array(values[:n_voids])
