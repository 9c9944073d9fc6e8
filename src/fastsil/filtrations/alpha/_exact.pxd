from fastsil.filtrations.alpha.vectors cimport Vector


cdef int exact_orientation(const Vector** corners) noexcept nogil
cdef int exact_in_sphere(const Vector** corners, const Vector* point) noexcept nogil
cdef double exact_centred_sphere(const Vector** corners) noexcept nogil
