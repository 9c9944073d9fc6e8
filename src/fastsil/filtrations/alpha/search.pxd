"""The search for the tetrahedra whose sphere holds a new point.

A point that lies exactly on a sphere counts as outside it. That is the symbolic perturbation
which lifts each point a little more than all before it, so ties need no other rule.
"""

from libc.math cimport copysign
from libc.stdint cimport int32_t

from fastsil.filtrations.alpha._exact cimport exact_in_sphere, exact_orientation
from fastsil.filtrations.alpha.determinants cimport (
    Position,
    find_position,
    in_sphere,
    in_sphere_is_sure,
    orientation_is_sure,
)
from fastsil.filtrations.alpha.layout cimport ACROSS
from fastsil.filtrations.alpha.vectors cimport Vector, cross, dot, minus

cdef enum:
    EXACT_STEPS = 128  # what an exact test counts for, towards a check for Ctrl-C

cdef struct Mesh:
    const Vector* points  # that at infinity is NaN, so that no test of it is sure
    int32_t infinity
    int32_t* cells
    double reach  # from `exact_reach`
    Py_ssize_t unchecked


cdef inline int side_of(Mesh* mesh, int32_t corner, const Vector* point) noexcept nogil:
    """1 if the point is on the corner's side of its face, 0 if in the face's plane, or -1."""
    cdef const Vector* moved[4]
    cdef int i
    for i in range(3):
        moved[i] = mesh.points + mesh.cells[corner ^ (3 - i)]
    moved[3] = point
    cdef Vector a = minus(moved[0], point), b = minus(moved[1], point), c = minus(moved[2], point)
    cdef double volume = dot(a, cross(b, c))
    if orientation_is_sure(volume, dot(a, a), dot(b, b), dot(c, c), mesh.reach):
        return (volume > 0) - (volume < 0)
    mesh.unchecked += EXACT_STEPS
    return exact_orientation(moved)


cdef inline bint conflicts_surely(Mesh* mesh, int32_t cell, const Vector* point) noexcept nogil:
    """At infinity the sphere is a half-space, with the face's own disc in its boundary."""
    cdef const Vector* corners[4]
    cdef int i, side
    for i in range(4):
        if mesh.cells[cell + i] == mesh.infinity:
            side = side_of(mesh, cell + i, point)
            if side:
                return side > 0
            return conflicts(mesh, mesh.cells[cell + i + ACROSS] & ~7, point)
        corners[i] = mesh.points + mesh.cells[cell + i]
    mesh.unchecked += EXACT_STEPS
    return exact_in_sphere(corners, point) > 0


cdef inline bint conflicts(Mesh* mesh, int32_t cell, const Vector* point) noexcept nogil:
    """Whether the point is inside the sphere of the tetrahedron whose first corner is `cell`."""
    cdef Position position
    find_position(&position, mesh.points, mesh.cells + cell, point)
    cdef double value = in_sphere(position.weights, position.lifts)
    if in_sphere_is_sure(value, position.lifts, mesh.reach):
        return value > 0
    return conflicts_surely(mesh, cell, point)


cdef inline int32_t exit_towards(
    Mesh* mesh, int32_t cell, Position* position, const Vector* point
) noexcept nogil:
    """Find a face that parts a tetrahedron from a point outside its sphere, or return -1.

    Of such faces it takes the one that leaves the farthest corner behind. On a sampled surface,
    other choices stray among the long tetrahedra inside it, for thousands of steps.
    """
    cdef const double* weights = position.weights
    cdef const double* lifts = position.lifts
    cdef double merits[4]
    cdef int i
    for i in range(4):
        merits[i] = copysign(lifts[i], -weights[i])
    cdef int first = merits[1] > merits[0], second = 2 + (merits[3] > merits[2])
    i = first + (second - first) * (merits[second] > merits[first])
    if weights[i] < 0 and orientation_is_sure(
        weights[i], lifts[i ^ 1], lifts[i ^ 2], lifts[i ^ 3], mesh.reach
    ):
        return cell + i
    for i in range(4):
        if mesh.cells[cell + i] == mesh.infinity:
            return cell + i
    cdef int best = -1
    for i in range(4):
        if (best < 0 or lifts[i] > lifts[best]) and side_of(mesh, cell + i, point) < 0:
            best = i
    return cell + best if best >= 0 else -1


cdef inline int32_t locate(Mesh* mesh, int32_t cell, const Vector* point) noexcept nogil:
    """Walk to a tetrahedron in conflict with the point. Returns -1 if the point is a vertex."""
    cdef Position position
    cdef double value
    cdef int32_t corner
    while True:
        mesh.unchecked += 2
        find_position(&position, mesh.points, mesh.cells + cell, point)
        value = in_sphere(position.weights, position.lifts)
        if not in_sphere_is_sure(value, position.lifts, mesh.reach):
            value = conflicts_surely(mesh, cell, point)
        if value > 0:
            return cell
        corner = exit_towards(mesh, cell, &position, point)
        if corner < 0:
            return -1
        cell = mesh.cells[corner + ACROSS] & ~7
