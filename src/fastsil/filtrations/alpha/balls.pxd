"""The smallest ball that holds a triangle or a tetrahedron, as its squared diameter.

Unlike a circumscribed sphere, it moves no more than the points do, so slivers do no harm.
"""

from fastsil.filtrations.alpha._exact cimport exact_centred_sphere
from fastsil.filtrations.alpha.vectors cimport Vector, cross, dot, minus


cdef inline double triangle_ball(double a, double b, double c) noexcept nogil:
    """Takes the squared sides. Without an acute widest angle, it returns the longest as it is."""
    cdef double low = min(a, b), high = max(a, b)
    cdef double shortest = min(low, c), middle = max(low, min(high, c)), longest = max(high, c)
    cdef double excess = shortest - (longest - middle)  # twice the dot product at the widest angle
    excess += abs(excess)  # or 0, with no branch
    return longest * (middle / (middle - excess / (16 * shortest) * excess))


cdef inline double centred_sphere(const Vector** corners, const double* sides) noexcept nogil:
    """The corners' sphere if its centre lies among them. Otherwise, no more than a face's ball.

    `sides` are the squared lengths from corner 0 to 1, 0 to 2, 1 to 2, and 0, 1 and 2 to 3.
    """
    cdef Vector u = minus(corners[0], corners[3]), v = minus(corners[1], corners[3])
    cdef Vector w = minus(corners[2], corners[3])
    cdef Vector vw = cross(v, w), wu = cross(w, u), uv = cross(u, v)
    cdef Vector centre = Vector(  # times twice the determinant
        sides[3] * vw.x + sides[4] * wu.x + sides[5] * uv.x,
        sides[3] * vw.y + sides[4] * wu.y + sides[5] * uv.y,
        sides[3] * vw.z + sides[4] * wu.z + sides[5] * uv.z,
    )
    cdef double volume = dot(u, vw), whole = 2 * volume * volume
    cdef double a = dot(centre, vw), b = dot(centre, wu), c = dot(centre, uv)
    cdef double d = whole - (a + b + c)  # these four are the centre's barycentric weights
    cdef double size = (sides[3] + sides[4] + sides[5]) / 3
    size = size * size * size + 1e-280
    if min(min(a, b), min(c, d)) < -1e-13 * size:
        return 0
    if whole < 1e-5 * size:
        return exact_centred_sphere(corners)
    a, b, c, d = max(a, 0), max(b, 0), max(c, 0), max(d, 0)
    whole = (a + b) + (c + d)
    a, b, c, d = a / whole, b / whole, c / whole, d / whole
    whole = (a + b) + (c + d)
    # The squared radius is the greatest variance that any weights give the corners. At a maximum
    # the weights' errors count only as squares, and no term is negative.
    return 4 * (
        (a * (b * sides[0] + c * sides[1]) + b * c * sides[2])
        + d * (a * sides[3] + b * sides[4] + c * sides[5])
    ) / (whole * whole)
