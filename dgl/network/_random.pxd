"""SplitMix64: a small random generator that gives the same numbers for a seed on every machine.

Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014.
"""

from libc.stdint cimport uint64_t


cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int random_below(uint64_t* state, int count) noexcept nogil:
    """An integer in [0, count)."""
    return <int>(((random_bits(state) >> 32) * <uint64_t>count) >> 32)


cdef inline double random_fraction(uint64_t* state) noexcept nogil:
    """A float in [0, 1): 53 random bits, divided by 2**53."""
    return (random_bits(state) >> 11) / 9007199254740992.0


cdef inline double hashed_fraction(uint64_t salt, uint64_t key) noexcept nogil:
    """A float in [0, 1) that looks random, but is always the same for one salt and key."""
    cdef uint64_t state = salt + key
    return random_fraction(&state)
