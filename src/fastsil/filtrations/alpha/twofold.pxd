"""The two determinants again, with a second double that carries the rounding errors.

Points that were rounded onto a sphere or a plane are too near a tie for one double, but seldom
at one. Each function returns a sign, or 0 if it is still unsure. The bounds are those of
`determinants.pxd`, with a thousand squared roundings in place of 16 plain ones.
"""

from libc.math cimport fma

from fastsil.filtrations.alpha.predicates cimport Difference, subtract
from fastsil.filtrations.alpha.vectors cimport Vector

cdef struct Ray:
    Difference x
    Difference y
    Difference z


cdef inline Difference times(Difference a, Difference b) noexcept nogil:
    cdef double high = a.high * b.high
    return Difference(high, fma(a.high, b.high, -high) + (a.high * b.low + a.low * b.high))


cdef inline Difference less(Difference a, Difference b) noexcept nogil:
    cdef Difference result = subtract(a.high, b.high)
    result.low += a.low - b.low
    return result


cdef inline Difference plus(Difference a, Difference b) noexcept nogil:
    return less(a, Difference(-b.high, -b.low))


cdef inline Ray ray_to(const Vector* end, const Vector* start) noexcept nogil:
    return Ray(subtract(end.x, start.x), subtract(end.y, start.y), subtract(end.z, start.z))


cdef inline Difference ray_dot(const Ray* a, const Ray* b) noexcept nogil:
    return plus(plus(times(a.x, b.x), times(a.y, b.y)), times(a.z, b.z))


cdef inline Ray ray_cross(const Ray* a, const Ray* b) noexcept nogil:
    return Ray(
        less(times(a.y, b.z), times(a.z, b.y)),
        less(times(a.z, b.x), times(a.x, b.z)),
        less(times(a.x, b.y), times(a.y, b.x)),
    )


cdef inline int sure_sign(Difference value, double squared_size) noexcept nogil:
    cdef double rounded = value.high + value.low
    if rounded * rounded > 1e-56 * squared_size + 1e-170:
        return 1 if rounded > 0 else -1
    return 0


cdef inline int twofold_orientation(const Vector** corners) noexcept nogil:
    cdef Ray sides[3]
    cdef double size = 1
    cdef int i
    for i in range(3):
        sides[i] = ray_to(corners[i], corners[3])
        size *= sides[i].x.high ** 2 + sides[i].y.high ** 2 + sides[i].z.high ** 2
    cdef Ray normal = ray_cross(&sides[1], &sides[2])
    return sure_sign(ray_dot(&sides[0], &normal), size)


cdef inline int twofold_in_sphere(const Vector** corners, const Vector* point) noexcept nogil:
    cdef Ray rays[4]
    cdef Ray normal
    cdef Difference lifts[4]
    cdef Difference value = Difference(0, 0)
    cdef double product = 1, total = 0
    cdef int i
    for i in range(4):
        rays[i] = ray_to(corners[i], point)
        lifts[i] = ray_dot(&rays[i], &rays[i])
        product *= lifts[i].high
        total += lifts[i].high
    for i in range(0, 4, 2):
        normal = ray_cross(&rays[2 - i], &rays[3 - i])
        value = plus(value, less(
            times(lifts[i + 1], ray_dot(&rays[i], &normal)),
            times(lifts[i], ray_dot(&rays[i + 1], &normal)),
        ))
    return sure_sign(value, product * total)
