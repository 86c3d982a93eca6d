"""SplitMix64 (Steele, Lea and Flood): the same numbers for a seed on every machine."""

from libc.stdint cimport uint64_t


cdef inline uint64_t draw(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int below(uint64_t* state, int count) noexcept nogil:
    return <int>(((draw(state) >> 32) * <uint64_t>count) >> 32)


cdef inline double uniform(uint64_t* state) noexcept nogil:
    return (draw(state) >> 11) / 9007199254740992.0
