from libc.math cimport fabs, isfinite, isinf


cdef struct Grid:
    const double* points
    Py_ssize_t size
    double inverse_step  # 0 unless the points are evenly spaced

cdef struct Interval:
    double low
    double high


cdef inline Grid make_grid(const double* points, Py_ssize_t size) noexcept nogil:
    cdef Grid grid
    cdef Py_ssize_t j
    cdef double inverse_step = (size - 1) / (points[size - 1] - points[0]) if size > 1 else 0
    grid.points, grid.size, grid.inverse_step = points, size, 0
    if not isfinite(inverse_step):
        return grid
    for j in range(size):
        if not fabs((points[j] - points[0]) * inverse_step - j) < 0.25:
            return grid
    grid.inverse_step = inverse_step
    return grid


cdef inline Py_ssize_t neighbour(const Grid* grid, double x) noexcept nogil:
    """Index of a point with none other between it and x: one product on an even grid."""
    cdef Py_ssize_t first = 0, span = grid.size, half
    cdef double guess, last = grid.size - 1
    if grid.inverse_step != 0:
        guess = (x - grid.points[0]) * grid.inverse_step + 0.5
        guess = guess if guess > 0 else 0
        return <Py_ssize_t>(guess if guess < last else last)
    while span > 1:
        half = span // 2
        first = first + half if grid.points[first + half] <= x else first
        span -= half
    return first


cdef inline Py_ssize_t count_below(const Grid* grid, double x) noexcept nogil:
    """Number of points t < x."""
    cdef Py_ssize_t j = neighbour(grid, x)
    return j + (grid.points[j] < x)


cdef inline Py_ssize_t count_up_to(const Grid* grid, double x) noexcept nogil:
    """Number of points t <= x."""
    cdef Py_ssize_t j = neighbour(grid, x)
    return j + (grid.points[j] <= x)


cdef inline Interval tent_base(double birth, double death, double cutoff) noexcept nogil:
    """The interval under a bar's tent. The bar counts only if low < high.

    An infinite end moves to `cutoff`; a NaN cutoff so drops the bar. A superlevel bar is turned
    round first, so that a cutoff on the wrong side of a birth leaves nothing.
    """
    cdef Interval base
    base.low = birth if birth < death else death
    base.high = birth if birth > death else death
    if isinf(base.low):
        base.low = cutoff
    if isinf(base.high):
        base.high = cutoff
    return base
