from libc.stdint cimport uint64_t

cdef extern from * nogil:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static inline int lowest_bit(unsigned long long word) {
        unsigned long at;
        _BitScanForward64(&at, word);
        return (int)at;
    }
    static inline int highest_bit(unsigned long long word) {
        unsigned long at;
        _BitScanReverse64(&at, word);
        return (int)at;
    }
    #define prefetch(address) ((void)(address))
    #else
    #define lowest_bit(word) __builtin_ctzll(word)
    #define highest_bit(word) (63 ^ __builtin_clzll(word))
    #define prefetch(address) __builtin_prefetch(address)
    #endif
    """
    # The place of a set bit, in a word that is not 0.
    int lowest_bit(uint64_t word)
    int highest_bit(uint64_t word)
    void prefetch(const void* address)
