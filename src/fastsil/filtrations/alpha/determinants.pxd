"""Where a point lies against a tetrahedron, in floating point, with bounds on the error.

The bounds are Shewchuk's (1997), with each permanent bounded by its rows' lengths, and squared to
spare a root. Coordinates are at most 2**97, so nothing overflows. The constant term of a bound
covers underflow. A result within its bound is for `_exact` to decide.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from fastsil.filtrations.alpha.integers cimport unit_of
from fastsil.filtrations.alpha.vectors cimport Vector, cross, dot, minus


cdef struct Position:
    double weights[4]  # the tetrahedron's orientation, with the point in place of each corner
    double lifts[4]  # the squared distance to each corner


cdef inline void find_position(
    Position* position, const Vector* points, const int32_t* corners, const Vector* point
) noexcept nogil:
    cdef Vector a = minus(points + corners[0], point), b = minus(points + corners[1], point)
    cdef Vector c = minus(points + corners[2], point), d = minus(points + corners[3], point)
    cdef Vector ab = cross(a, b), cd = cross(c, d)
    position.weights[0], position.weights[1] = -dot(b, cd), dot(a, cd)
    position.weights[2], position.weights[3] = -dot(d, ab), dot(c, ab)
    position.lifts[0], position.lifts[1] = dot(a, a), dot(b, b)
    position.lifts[2], position.lifts[3] = dot(c, c), dot(d, d)


cdef inline double in_sphere(const double* w, const double* lifts) noexcept nogil:
    """Positive if the point with these weights and lifts is inside the tetrahedron's sphere."""
    return (w[0] * lifts[0] + w[1] * lifts[1]) + (w[2] * lifts[2] + w[3] * lifts[3])


cdef inline bint in_sphere_is_sure(double value, const double* lifts, double reach) noexcept nogil:
    cdef double product = (lifts[0] * lifts[1]) * (lifts[2] * lifts[3])
    cdef double total = (lifts[0] + lifts[1]) + (lifts[2] + lifts[3])
    return value * value > 2e-29 * total * product + 1e-170 or total < reach


cdef inline bint orientation_is_sure(
    double value, double a, double b, double c, double reach
) noexcept nogil:
    """a, b and c are the squared lengths of the determinant's rows."""
    return value * value > 1e-30 * (a * b * c) + 1e-280 or a + b + c < reach


cdef inline double exact_reach(const double* coordinates, Py_ssize_t count) noexcept nogil:
    """The sum of squared lengths below which these determinants are not rounded at all.

    It is of use on whole numbers, such as voxels' places, where ties are everywhere.
    """
    cdef double unit = INFINITY
    cdef Py_ssize_t i
    for i in range(count):
        unit = min(unit, unit_of(coordinates[i]))
    return 2.0**21 * unit * unit if unit > 2.0**-200 else 0
