"""The kernels' sort: by radix from the leading digit, stable, and in linear time."""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from fastsil.core.edges cimport Edge
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.bit_scan cimport prefetch

cdef enum:
    RADIX_BITS = 11
    SMALL_BUCKET = 20  # which is left to insertion

cdef struct Keyed:
    int64_t key
    int32_t a
    int32_t b

ctypedef fused Item:
    Edge
    Keyed


cdef inline int64_t key_of(const Item* item) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, item, sizeof(bits))
    return bits ^ (bits >> 63 & INT64_MAX) if Item is Edge else bits


cdef inline uint64_t digit_of(const Item* item, int64_t low, int shift) noexcept nogil:
    return (<uint64_t>key_of(item) - <uint64_t>low) >> shift


cdef inline bint precedes(const Item* item, const Item* other) noexcept nogil:
    if Item is Edge:
        return item.value < other.value
    else:
        return item.key < other.key


cdef inline void insertion_sort(Item* items, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Item item
    for i in range(1, count):
        if precedes(items + i, items + i - 1):
            item, j = items[i], i
            while j > 0 and precedes(&item, items + j - 1):
                items[j] = items[j - 1]
                j -= 1
            items[j] = item


cdef inline (int64_t, int64_t) key_range(const Item* items, Py_ssize_t count) noexcept nogil:
    cdef int64_t low = INT64_MAX, high = ~INT64_MAX
    cdef Py_ssize_t i
    for i in range(count):
        low, high = min(low, key_of(items + i)), max(high, key_of(items + i))
    return low, high


cdef inline bint distribute(
    Item* items, Item* ordered, Py_ssize_t count, int64_t low, int64_t high, Py_ssize_t* unchecked
) except -1 nogil:
    """Move items into buckets in `ordered`, and return whether small buckets are left unsorted.

    Digits follow the range of the keys, so 8-bit pixels take a single counting pass.
    """
    cdef uint32_t fronts[1 << RADIX_BITS]
    cdef uint32_t backs[1 << RADIX_BITS]
    cdef uint32_t sizes[1 << RADIX_BITS]
    cdef uint64_t span = <uint64_t>high - <uint64_t>low
    cdef Py_ssize_t i, digit, start = 0, last = count - 1
    cdef int shift = 0
    while span >> shift >= <uint64_t>min(4 * count, 1 << RADIX_BITS):
        shift += 1
    cdef Py_ssize_t n_digits = (span >> shift) + 1
    memset(sizes, 0, n_digits * sizeof(uint32_t))
    # Nearby items often share a counter, and would wait for each other: work from both ends.
    for i in range(count // 2):
        sizes[digit_of(items + i, low, shift)] += 1
        sizes[digit_of(items + last - i, low, shift)] += 1
        prefetch(ordered + 2 * i)  # in order now, since the writes to come have none
    sizes[digit_of(items + count // 2, low, shift)] += count % 2
    allow_interrupt(unchecked, count)
    for digit in range(n_digits):
        fronts[digit], start = <uint32_t>start, start + sizes[digit]
        backs[digit] = <uint32_t>start
    for i in range((count + 1) // 2):  # the middle item is written twice, to one place
        digit = digit_of(items + i, low, shift)
        start = fronts[digit]
        fronts[digit] = <uint32_t>start + 1
        ordered[start] = items[i]
        digit = digit_of(items + last - i, low, shift)
        start = backs[digit] - 1
        backs[digit] = <uint32_t>start
        ordered[start] = items[last - i]
    allow_interrupt(unchecked, 2 * count)
    start = 0
    for digit in range(n_digits if shift else 0):
        if sizes[digit] > SMALL_BUCKET:
            low, high = key_range(ordered + start, sizes[digit])
            if low < high:
                memcpy(items, ordered + start, sizes[digit] * sizeof(Item))
                distribute(items, ordered + start, sizes[digit], low, high, unchecked)
        start += sizes[digit]
    return shift > 0


cdef inline int sort_into(
    Item* items, Item* ordered, Py_ssize_t count, bint are_bytes, Py_ssize_t* unchecked
) except -1 nogil:
    """It uses `items` up. Keys that `are_bytes` need no pass to find their range."""
    cdef int64_t low = -128, high = 127
    if not are_bytes:
        low, high = key_range(items, count)
    if count and distribute(items, ordered, count, low, high, unchecked):
        insertion_sort(ordered, count)
    return 0


cdef inline int sort(
    Item* items, Item* spare, Py_ssize_t count, Py_ssize_t* unchecked
) except -1 nogil:
    """Sort fewer than 2**32 items where they lie. `spare` is scratch of the same size."""
    if count <= SMALL_BUCKET:
        insertion_sort(items, count)
        return 0
    memcpy(spare, items, count * sizeof(Item))
    return sort_into(spare, items, count, False, unchecked)
