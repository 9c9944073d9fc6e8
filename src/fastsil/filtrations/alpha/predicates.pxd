"""Exact signs of the two determinants that a Delaunay triangulation rests on.

After Shewchuk (1997): trust floating point when the result exceeds its error bound, and
otherwise redo the sum without rounding, as an expansion: doubles of rising size whose bits do
not overlap, so that the last one has the sign of the whole. The caller keeps coordinates in a
range where products of four differences neither overflow nor underflow.
"""

from libc.math cimport fabs, fma


cdef struct Point:
    double x
    double y

cdef struct Difference:  # exactly high + low
    double high
    double low


cdef inline Difference subtract(double a, double b) noexcept nogil:
    cdef Difference result
    result.high = a - b
    cdef double b_part = a - result.high
    result.low = (a - (result.high + b_part)) + (b_part - b)
    return result


cdef inline int add_term(double* terms, int size, double term) noexcept nogil:
    """Add to an expansion in place. Returns its size, which grows by one at most."""
    cdef int i, kept = 0
    cdef Difference total
    if term == 0:
        return size
    for i in range(size):
        total = subtract(term, -terms[i])
        term = total.high
        terms[kept] = total.low
        kept += total.low != 0
    terms[kept] = term
    return kept + (term != 0)


cdef inline int add_product(double* terms, int size, double a, double b) noexcept nogil:
    cdef double product = a * b
    if product == 0:
        return size
    return add_term(terms, add_term(terms, size, fma(a, b, -product)), product)


cdef inline int add_area(double* terms, int size, Difference a, Difference b) noexcept nogil:
    size = add_product(terms, size, a.low, b.low)
    size = add_product(terms, size, a.low, b.high)
    size = add_product(terms, size, a.high, b.low)
    return add_product(terms, size, a.high, b.high)


cdef inline int cross_product(double* terms, Point a, Point b, Point origin) noexcept nogil:
    """Write (a - origin) x (b - origin) in at most 16 terms."""
    cdef int size = add_area(terms, 0, subtract(a.x, origin.x), subtract(b.y, origin.y))
    return add_area(terms, size, subtract(origin.y, a.y), subtract(b.x, origin.x))


cdef inline double exact_orientation(Point a, Point b, Point c) noexcept nogil:
    cdef double terms[16]
    cdef int size = cross_product(terms, a, b, c)
    return terms[size - 1] if size else 0


cdef inline double exact_in_circle(Point a, Point b, Point c, Point d) noexcept nogil:
    cdef double cross[16]
    cdef double square[16]
    cdef double terms[3 * 2 * 16 * 16]
    cdef int i, j, n_cross, n_square, size = 0
    cdef Difference dx, dy
    for _ in range(3):
        dx, dy = subtract(a.x, d.x), subtract(a.y, d.y)
        n_square = add_area(square, add_area(square, 0, dx, dx), dy, dy)
        n_cross = cross_product(cross, b, c, d)
        for i in range(n_square):
            for j in range(n_cross):
                size = add_product(terms, size, square[i], cross[j])
        a, b, c = b, c, a
    return terms[size - 1] if size else 0


cdef inline double orientation(Point a, Point b, Point c) noexcept nogil:
    """Positive if a, b, c turn anticlockwise, negative if clockwise, 0 if they are in line."""
    cdef double left = (a.x - c.x) * (b.y - c.y), right = (a.y - c.y) * (b.x - c.x)
    if fabs(left - right) >= 4e-16 * (fabs(left) + fabs(right)):
        return left - right
    return exact_orientation(a, b, c)


cdef inline double in_circle(Point a, Point b, Point c, Point d) noexcept nogil:
    """Positive if d is inside the circle through the anticlockwise a, b, c; 0 if it is on it."""
    cdef double ax = a.x - d.x, ay = a.y - d.y, a_square = ax * ax + ay * ay
    cdef double bx = b.x - d.x, by = b.y - d.y, b_square = bx * bx + by * by
    cdef double cx = c.x - d.x, cy = c.y - d.y, c_square = cx * cx + cy * cy
    cdef double determinant = (
        a_square * (bx * cy - by * cx)
        + b_square * (cx * ay - cy * ax)
        + c_square * (ax * by - ay * bx)
    )
    # |bx cy| + |by cx| <= (b_square + c_square) / 2: a looser bound than Shewchuk's, but cheaper.
    if fabs(determinant) > 2e-15 * (a_square * (b_square + c_square) + b_square * c_square):
        return determinant
    return exact_in_circle(a, b, c, d)
