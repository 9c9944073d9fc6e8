# Sets of pixels as bits, 64 to a word.

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t

cdef extern from "bits.h" nogil:
    int count_ones(uint64_t word)
    int trailing_zeros(uint64_t word)
    uint64_t nonzero_bytes(const void* sixty_four)
    void fill_byte_tables()
    uint16_t* list_byte(uint8_t byte, int first, uint16_t* places)
    uint64_t greater_8(const int8_t* a, const int8_t* b)
    uint64_t greater_16(const int16_t* a, const int16_t* b)
    uint64_t greater_32(const int32_t* a, const int32_t* b)
    uint64_t greater_64(const int64_t* a, const int64_t* b)

ctypedef fused Key:
    int8_t
    int16_t
    int32_t
    int64_t

cdef enum:
    BLOCK_WORDS = 64  # a block's bits stay in the first-level cache
    BLOCK_PIXELS = 64 * BLOCK_WORDS
    LIST_SIZE = BLOCK_PIXELS + 8


cdef inline uint64_t greater(const Key* a, const Key* b) noexcept nogil:
    if Key is int8_t:
        return greater_8(a, b)
    elif Key is int16_t:
        return greater_16(a, b)
    elif Key is int32_t:
        return greater_32(a, b)
    else:
        return greater_64(a, b)


cdef inline uint64_t word_at(const uint64_t* words, Py_ssize_t offset) noexcept nogil:
    """The 64 bits that begin `offset` after those of `words[0]`."""
    cdef int shift = offset & 63
    words += offset >> 6
    return words[0] >> shift | words[1] << 1 << (63 - shift)


cdef inline Py_ssize_t list_ones(
    const uint64_t* words, Py_ssize_t n_words, uint16_t* pixels
) noexcept nogil:
    """List a block's set bits in order, and return their number. `pixels` holds LIST_SIZE.

    It lists the words that are not 0, then such bytes, then the bits. A loop over each word's bits
    would end where it is not expected, which costs more than the work that it does.
    """
    cdef uint64_t summary[8]
    cdef uint16_t busy_bytes[8 * BLOCK_WORDS + 8]
    cdef uint16_t* end = busy_bytes
    cdef uint16_t* pixel = pixels
    cdef Py_ssize_t i
    for i in range(8):
        summary[i] = nonzero_bytes(words + 8 * i) if 8 * i < n_words else 0
    cdef uint64_t busy = nonzero_bytes(summary) & <uint64_t>-1 >> (64 - n_words)
    while busy:
        i = trailing_zeros(busy)
        busy &= busy - 1
        end = list_byte((<const uint8_t*>summary)[i], 8 * i, end)
    for i in range(end - busy_bytes):
        pixel = list_byte((<const uint8_t*>words)[busy_bytes[i]], 8 * busy_bytes[i], pixel)
    return pixel - pixels


fill_byte_tables()
