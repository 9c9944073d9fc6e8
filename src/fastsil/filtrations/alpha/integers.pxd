"""Integers of many digits, for polynomials in the coordinates that must not be rounded.

Digits have signs, and lie within half the base of 0. So the highest has the sign of the whole,
and 500 products of digits can be summed before any carry.
"""

from libc.math cimport INFINITY, ldexp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from fastsil.filtrations.bit_scan cimport lowest_bit

cdef enum:
    DIGIT_BITS = 28
    # `clouds.rescale` leaves differences of at most 18 digits, and we multiply up to six.
    MOST_DIGITS = 6 * 18 + 4

cdef struct Integer:
    int size
    int64_t digits[MOST_DIGITS]  # the lowest first


cdef inline double unit_of(double value) noexcept nogil:
    """The worth of the lowest set bit. No value here is subnormal."""
    cdef uint64_t bits
    if value == 0:
        return INFINITY
    memcpy(&bits, &value, sizeof(bits))
    bits = ((bits >> 52 & 0x7FF) - 52 + lowest_bit(bits | <uint64_t>1 << 52)) << 52
    memcpy(&value, &bits, sizeof(bits))
    return value


cdef inline void widen(Integer* number, int size) noexcept nogil:
    while number.size < size:
        number.digits[number.size] = 0
        number.size += 1


cdef inline void add_double(Integer* total, double whole) noexcept nogil:
    """Add a double that has no fraction. Call `carry` before the total is used."""
    cdef double base = 1 << DIGIT_BITS, worth = 1, share = 1
    cdef int place, size = 1
    cdef int64_t digit
    while abs(whole) >= worth * base:
        worth, share, size = worth * base, share / base, size + 1
    widen(total, size)
    for place in range(size - 1, -1, -1):
        digit = <int64_t>(whole * share)
        total.digits[place] += digit
        whole -= digit * worth
        worth, share = worth / base, share * base


cdef inline void add_product(
    Integer* total, int sign, const Integer* a, const Integer* b
) noexcept nogil:
    """Add `sign` times a times b. Call `carry` before the total is used."""
    cdef int i, j, size = b.size
    cdef int64_t digit
    widen(total, a.size + size - 1)
    for i in range(a.size):
        digit = sign * a.digits[i]
        for j in range(size):
            total.digits[i + j] += digit * b.digits[j]


cdef inline void carry(Integer* number) noexcept nogil:
    cdef int64_t total, carried = 0
    cdef int place = 0, size = 0
    while place < number.size or carried:
        total = carried + (number.digits[place] if place < number.size else 0)
        carried = (total + (1 << DIGIT_BITS - 1)) >> DIGIT_BITS
        total -= carried * (1 << DIGIT_BITS)
        number.digits[place] = total
        place += 1
        size = place if total else size
    number.size = size


cdef inline int sign_of(const Integer* number) noexcept nogil:
    if number.size == 0:
        return 0
    return 1 if number.digits[number.size - 1] > 0 else -1


cdef inline double leading(const Integer* number) noexcept nogil:
    """The number as a multiple of its highest place."""
    cdef double value = 0
    cdef int place
    for place in range(max(number.size - 4, 0), number.size):
        value = value / (1 << DIGIT_BITS) + number.digits[place]
    return value


cdef inline double quotient(const Integer* a, const Integer* b) noexcept nogil:
    return ldexp(leading(a) / leading(b), DIGIT_BITS * (a.size - b.size))
