/* Operations on words of 64 pixels, one bit each: with AVX2 where the compiler targets it. */
#include <stdint.h>
#include <string.h>

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>
#endif
#ifdef __AVX2__
#include <immintrin.h>
#endif

static inline int count_ones(uint64_t word) {
#if defined(__AVX2__)
    return (int)_mm_popcnt_u64(word);
#elif defined(__GNUC__) && !defined(__x86_64__)
    return __builtin_popcountll(word);
#else
    word -= (word >> 1) & 0x5555555555555555;
    word = (word & 0x3333333333333333) + ((word >> 2) & 0x3333333333333333);
    return (int)((((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101) >> 56);
#endif
}

/* The place of the lowest set bit, or 64. */
static inline int trailing_zeros(uint64_t word) {
#if defined(__AVX2__)
    return (int)_tzcnt_u64(word);
#else
    return count_ones(~word & (word - 1));
#endif
}

/* For each byte, the places of its set bits, and their number. */
static uint16_t ones_of_byte[256][8];
static uint8_t count_of_byte[256];

static void fill_byte_tables(void) {
    for (int byte = 0; byte < 256; byte++) {
        int count = 0;
        for (int bit = 0; bit < 8; bit++)
            if (byte >> bit & 1) ones_of_byte[byte][count++] = (uint16_t)bit;
        count_of_byte[byte] = (uint8_t)count;
    }
}

/* Write `first` plus the place of each set bit, and return their end. It fills eight entries. */
static inline uint16_t *list_byte(uint8_t byte, int first, uint16_t *places) {
#ifdef __AVX2__
    __m128i ones = _mm_loadu_si128((const __m128i *)ones_of_byte[byte]);
    _mm_storeu_si128((__m128i *)places, _mm_add_epi16(ones, _mm_set1_epi16((short)first)));
    return places + count_ones(byte);
#else
    uint64_t fours[2], shift = (uint64_t)first * 0x0001000100010001;
    memcpy(fours, ones_of_byte[byte], sizeof fours);
    fours[0] += shift, fours[1] += shift;
    memcpy(places, fours, sizeof fours);
    return places + count_of_byte[byte];
#endif
}

/* greater_N(a, b) has bit i set where a[i] > b[i], for 64 signed integers of N bits. */
#ifdef __AVX2__

#define GREATER(bits, at) \
    _mm256_cmpgt_epi##bits(_mm256_loadu_si256((const __m256i *)(a + (at))), \
                           _mm256_loadu_si256((const __m256i *)(b + (at))))

static inline uint64_t signs_of_bytes(__m256i low, __m256i high) {
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)_mm256_movemask_epi8(high) << 32;
}

/* Halve the width of each lane. Packing works within 128-bit halves, so reorder them after. */
static inline __m256i narrow(__m256i low, __m256i high) {
    return _mm256_permute4x64_epi64(_mm256_packs_epi16(low, high), 0xd8);
}

static inline uint64_t greater_8(const int8_t *a, const int8_t *b) {
    return signs_of_bytes(GREATER(8, 0), GREATER(8, 32));
}

static inline uint64_t greater_16(const int16_t *a, const int16_t *b) {
    return signs_of_bytes(narrow(GREATER(16, 0), GREATER(16, 16)),
                          narrow(GREATER(16, 32), GREATER(16, 48)));
}

/* The flags of two vectors in one, of half the width. Each 128-bit half keeps to itself. */
#define PACKED(bits, at) _mm256_packs_epi32(GREATER(bits, at), GREATER(bits, (at) + 256 / bits))

static inline uint64_t greater_32(const int32_t *a, const int32_t *b) {
    uint64_t word = 0;
    for (int i = 0; i < 64; i += 32) {
        __m256i bytes = _mm256_packs_epi16(PACKED(32, i), PACKED(32, i + 16));
        bytes = _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
        word |= (uint64_t)(uint32_t)_mm256_movemask_epi8(bytes) << i;
    }
    return word;
}

static inline uint64_t greater_64(const int64_t *a, const int64_t *b) {
    const __m256i in_order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15));
    uint64_t word = 0;
    for (int i = 0; i < 64; i += 32) {
        __m256i bytes = narrow(_mm256_packs_epi16(PACKED(64, i), PACKED(64, i + 8)),
                               _mm256_packs_epi16(PACKED(64, i + 16), PACKED(64, i + 24)));
        word |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_shuffle_epi8(bytes, in_order)) << i;
    }
    return word;
}

/* Bit i is set where byte i of 64 is not 0. */
static inline uint64_t nonzero_bytes(const void *bytes) {
    const __m256i *halves = (const __m256i *)bytes, zero = _mm256_setzero_si256();
    return ~signs_of_bytes(_mm256_cmpeq_epi8(_mm256_loadu_si256(halves), zero),
                           _mm256_cmpeq_epi8(_mm256_loadu_si256(halves + 1), zero));
}

#else

/* Compilers vectorise the first loop. The product gathers eight bytes' low bits in one byte. */
#define DEFINE_GREATER(bits) \
    static inline uint64_t greater_##bits(const int##bits##_t *a, const int##bits##_t *b) { \
        union { uint8_t bytes[64]; uint64_t eights[8]; } flags; \
        const union { uint16_t one; uint8_t little; } endian = {1}; \
        uint64_t word = 0, gather = endian.little ? 0x0102040810204080 : 0x8040201008040201; \
        for (int i = 0; i < 64; i++) flags.bytes[i] = a[i] > b[i]; \
        for (int i = 0; i < 8; i++) word |= (flags.eights[i] * gather >> 56) << 8 * i; \
        return word; \
    }

DEFINE_GREATER(8)
DEFINE_GREATER(16)
DEFINE_GREATER(32)
DEFINE_GREATER(64)

static inline uint64_t nonzero_bytes(const void *bytes) {
    int8_t flags[64];
    static const int8_t zeros[64] = {0};
    for (int i = 0; i < 64; i++) flags[i] = ((const uint8_t *)bytes)[i] != 0;
    return greater_8(flags, zeros);
}

#endif

static inline int cpu_has_avx2(void) {
#if defined(__GNUC__) && defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
#elif defined(_MSC_VER) && defined(_M_X64)
    int features[4];
    __cpuid(features, 1);
    if (!(features[2] >> 27 & 1) || (_xgetbv(0) & 6) != 6) return 0; /* the system saves YMM */
    __cpuidex(features, 7, 0);
    return features[1] >> 5 & features[1] >> 8 & 1;
#else
    return 0;
#endif
}
