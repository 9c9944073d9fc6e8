"""What one double cannot decide about a tetrahedron: by two doubles, or else in integers.

Doubles are whole multiples of their lowest set bit. That is the unit here, so the work follows
the digits that the differences really have: one on a lattice, two for most clouds.
"""

from libc.math cimport INFINITY

from fastsil.filtrations.alpha.integers cimport (
    Integer,
    add_double,
    add_product,
    carry,
    quotient,
    sign_of,
    unit_of,
)
from fastsil.filtrations.alpha.predicates cimport Difference, subtract
from fastsil.filtrations.alpha.twofold cimport twofold_in_sphere, twofold_orientation
from fastsil.filtrations.alpha.vectors cimport Vector

ctypedef Integer[3] Triple


cdef double differences(
    Triple* result, const Vector** points, int count, const Vector* origin
) noexcept nogil:
    """Write each point less the origin, in the largest unit that serves. Returns that unit."""
    cdef Difference parts[4][3]
    cdef Difference part
    cdef double unit = INFINITY, scale
    cdef int i, axis
    for i in range(count):
        for axis in range(3):
            part = subtract((<const double*>points[i])[axis], (<const double*>origin)[axis])
            parts[i][axis] = part
            unit = min(unit, unit_of(part.low if part.low else part.high))
    scale = 1 / unit
    for i in range(count):
        for axis in range(3):
            result[i][axis].size = 0
            add_double(&result[i][axis], parts[i][axis].high * scale)
            if parts[i][axis].low:
                add_double(&result[i][axis], parts[i][axis].low * scale)
            carry(&result[i][axis])
    return unit


cdef void cross(Integer* result, const Integer* a, const Integer* b) noexcept nogil:
    cdef int axis
    for axis in range(3):
        result[axis].size = 0
        add_product(&result[axis], 1, &a[(axis + 1) % 3], &b[(axis + 2) % 3])
        add_product(&result[axis], -1, &a[(axis + 2) % 3], &b[(axis + 1) % 3])
        carry(&result[axis])


cdef void add_dot(Integer* total, int sign, const Integer* a, const Integer* b) noexcept nogil:
    cdef int axis
    for axis in range(3):
        add_product(total, sign, &a[axis], &b[axis])
    carry(total)


cdef inline void dot(Integer* result, const Integer* a, const Integer* b) noexcept nogil:
    result.size = 0
    add_dot(result, 1, a, b)


cdef int exact_orientation(const Vector** corners) noexcept nogil:
    """The sign of the determinant of the first three corners, each less the fourth."""
    cdef Triple sides[3]
    cdef Triple normal
    cdef Integer volume
    cdef int sign = twofold_orientation(corners)
    if sign:
        return sign
    differences(sides, corners, 3, corners[3])
    cross(normal, sides[1], sides[2])
    dot(&volume, sides[0], normal)
    return sign_of(&volume)


cdef int exact_in_sphere(const Vector** corners, const Vector* point) noexcept nogil:
    """1 if the point is inside the sphere of corners of positive orientation, 0 if on it, or -1."""
    cdef Triple rays[4]
    cdef Triple normal
    cdef Integer total, lift, volume
    cdef int i, sign = twofold_in_sphere(corners, point)
    if sign:
        return sign
    differences(rays, corners, 4, point)
    total.size = 0
    for i in range(4):
        if i % 2 == 0:
            cross(normal, rays[2 - i], rays[3 - i])
        dot(&lift, rays[i], rays[i])
        dot(&volume, rays[i ^ 1], normal)
        add_product(&total, 1 if i % 2 else -1, &lift, &volume)
    carry(&total)
    return sign_of(&total)


cdef double exact_centred_sphere(const Vector** corners) noexcept nogil:
    """The squared diameter of the corners' sphere if its centre lies among them, or else 0."""
    cdef Triple sides[3]
    cdef Triple normals[3]
    cdef Triple centre  # times twice the determinant
    cdef Integer lifts[3]
    cdef Integer volume, weight, last_weight
    cdef double unit = differences(sides, corners, 3, corners[3]), total = 0, extent
    cdef int i, axis
    for i in range(3):
        cross(normals[i], sides[(i + 1) % 3], sides[(i + 2) % 3])
        dot(&lifts[i], sides[i], sides[i])
    for axis in range(3):
        centre[axis].size = 0
        for i in range(3):
            add_product(&centre[axis], 1, &lifts[i], &normals[i][axis])
        carry(&centre[axis])
    dot(&volume, sides[0], normals[0])
    last_weight.size = 0
    add_product(&last_weight, 2, &volume, &volume)
    for i in range(3):
        dot(&weight, centre, normals[i])
        if sign_of(&weight) <= 0:
            return 0
        add_dot(&last_weight, -1, centre, normals[i])
    if sign_of(&last_weight) <= 0:
        return 0
    for axis in range(3):
        extent = quotient(&centre[axis], &volume) * unit
        total += extent * extent
    return total
