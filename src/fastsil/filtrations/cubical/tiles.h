/* Transposition of a square tile, whose side is 16 bytes, of items of 1, 2, 4 or 8 bytes. */
#include <stddef.h>
#include <string.h>

#define TILE_BYTES 16

#ifdef __AVX2__
#include <immintrin.h>

#define ZIP(half, a, b) \
    (size == 1   ? _mm_unpack##half##_epi8(a, b) \
     : size == 2 ? _mm_unpack##half##_epi16(a, b) \
     : size == 4 ? _mm_unpack##half##_epi32(a, b) \
                 : _mm_unpack##half##_epi64(a, b))

/* Steps are in items. Each perfect shuffle of the lines moves one bit from column to row. */
static inline void transpose_tile(const void *source, ptrdiff_t source_step, void *target,
                             ptrdiff_t target_step, int size) {
    const int side = TILE_BYTES / size;
    __m128i lines[TILE_BYTES], next[TILE_BYTES];
    for (int i = 0; i < side; i++)
        lines[i] = _mm_loadu_si128((const __m128i *)((const char *)source + i * source_step * size));
    for (int done = 1; done < side; done *= 2) {
        for (int i = 0; i < side / 2; i++) {
            next[2 * i] = ZIP(lo, lines[i], lines[i + side / 2]);
            next[2 * i + 1] = ZIP(hi, lines[i], lines[i + side / 2]);
        }
        for (int i = 0; i < side; i++) lines[i] = next[i];
    }
    for (int i = 0; i < side; i++)
        _mm_storeu_si128((__m128i *)((char *)target + i * target_step * size), lines[i]);
}

#else

static inline void transpose_tile(const void *source, ptrdiff_t source_step, void *target,
                             ptrdiff_t target_step, int size) {
    for (int i = 0; i < TILE_BYTES / size; i++)
        for (int j = 0; j < TILE_BYTES / size; j++)
            memcpy((char *)target + (i * target_step + j) * size,
                   (const char *)source + (j * source_step + i) * size, size);
}

#endif
