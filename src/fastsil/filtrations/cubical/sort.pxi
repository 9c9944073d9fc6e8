# Saddles in order of their keys.

from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from fastsil.filtrations.bit_scan cimport prefetch

cdef struct Saddle:
    int64_t key
    int32_t a
    int32_t b

cdef enum:
    RADIX_BITS = 11
    SMALL_BUCKET = 16


cdef inline uint64_t digit_of(const Saddle* saddle, int64_t low, int shift) noexcept nogil:
    return (<uint64_t>saddle.key - <uint64_t>low) >> shift


cdef inline void place(const Saddle* saddle, uint32_t* end, Saddle* ordered) noexcept nogil:
    cdef uint32_t at = end[0]
    end[0] = at + 1
    ordered[at] = saddle[0]


cdef bint distribute(
    Saddle* saddles, Py_ssize_t count, int64_t low, int64_t high, Saddle* ordered
) noexcept nogil:
    """Radix sort from the top digit into `ordered`. Return whether small buckets are unsorted.

    Digits follow the range of the keys, so 8-bit pixels take a single counting pass. If that
    range is not known, `low` exceeds `high`.
    """
    cdef uint32_t ends[1 << RADIX_BITS]
    cdef Py_ssize_t i, j, digit, size, start = 0, quarter = count // 4
    cdef int shift = 0
    if low > high:
        for i in range(count):
            low, high = min(low, saddles[i].key), max(high, saddles[i].key)
    cdef uint64_t span = <uint64_t>high - <uint64_t>low
    while span >> shift >= <uint64_t>min(4 * count, 1 << RADIX_BITS):
        shift += 1
    cdef Py_ssize_t n_digits = (span >> shift) + 1
    memset(ends, 0, n_digits * sizeof(uint32_t))
    # Nearby saddles often share a counter, and would wait for each other: take four far apart.
    for i in range(quarter):
        for j in range(4):
            ends[digit_of(saddles + i + j * quarter, low, shift)] += 1
        prefetch(ordered + 4 * i)  # in order now, since the writes to come have none
    for i in range(4 * quarter, count):
        ends[digit_of(saddles + i, low, shift)] += 1
    for digit in range(n_digits):
        ends[digit], start = start, start + ends[digit]
    for i in range(quarter):
        for j in range(4):
            digit = digit_of(saddles + i + j * quarter, low, shift)
            place(saddles + i + j * quarter, ends + digit, ordered)
    for i in range(4 * quarter, count):
        place(saddles + i, ends + digit_of(saddles + i, low, shift), ordered)
    if shift == 0:
        return False
    start = 0
    for digit in range(n_digits):
        size = ends[digit] - start
        if size > SMALL_BUCKET:
            memcpy(saddles, ordered + start, size * sizeof(Saddle))
            distribute(saddles, size, INT64_MAX, INT64_MIN, ordered + start)
        start += size
    return True


cdef void sort_saddles(
    Saddle* saddles, Py_ssize_t count, size_t key_size, Saddle* ordered
) noexcept nogil:
    cdef int64_t low = -128 if key_size == 1 else INT64_MAX
    cdef Py_ssize_t i, j
    cdef Saddle saddle
    if count == 0 or not distribute(saddles, count, low, ~low, ordered):
        return
    for i in range(1, count):
        if ordered[i].key < ordered[i - 1].key:
            saddle = ordered[i]
            j = i
            while j > 0 and saddle.key < ordered[j - 1].key:
                ordered[j] = ordered[j - 1]
                j -= 1
            ordered[j] = saddle
