cdef struct Vector:
    double x
    double y
    double z


cdef inline Vector minus(const Vector* a, const Vector* b) noexcept nogil:
    return Vector(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline double dot(Vector a, Vector b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Vector cross(Vector a, Vector b) noexcept nogil:
    return Vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline double squared_distance(const Vector* a, const Vector* b) noexcept nogil:
    return dot(minus(a, b), minus(a, b))
