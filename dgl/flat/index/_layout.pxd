"""How the route index lies in memory, and the loops over its labels.

hierarchy.py and customization.py describe the arrays. The loops are C, so that the compiler turns
them into vector instructions, and can make a version of each for processors with wider ones.
"""

from libc.stdint cimport uint32_t, uint64_t

cdef extern from *:
    """
    #include <math.h>
    #include <stddef.h>
    #include <stdint.h>

    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__OPTIMIZE__) && __GNUC__ >= 8
    #define DGL_VECTOR_LOOP __attribute__((target_clones("avx2", "default"), unused)) static
    #else
    #define DGL_VECTOR_LOOP static inline
    #endif
    #if defined(__GNUC__)
    typedef double __attribute__((may_alias)) dgl_float;  /* the kernels read these as keys too */
    #else
    typedef double dgl_float;
    #endif

    #define DGL_NONE 0xFFFFFFFFu
    #define DGL_IS_SHORTCUT 0x80000000u
    #define DGL_NO_ROUTE_32 0x7FFFFFFFu
    #define DGL_NO_ROUTE_64 0x4000000000000000ull
    #define DGL_SAME(x) (x)
    #define DGL_FROM_32(x) ((double)(int32_t)(x) + ((x) >= DGL_NO_ROUTE_32 ? INFINITY : 0.0))
    #define DGL_FROM_64(x) ((x) >= DGL_NO_ROUTE_64 ? INFINITY : (double)(int64_t)(x))

    /* best[i] = min(best[i], start + label[i]), and the same with a total for each distance. */
    #define DGL_RELAX(name, best_t, label_t, convert) \\
        DGL_VECTOR_LOOP void name(void* best_, const void* label_, best_t start, size_t count) { \\
            best_t* __restrict best = (best_t*)best_; \\
            const label_t* __restrict label = (const label_t*)label_; \\
            for (size_t i = 0; i < count; i++) { \\
                best_t sum = start + convert(label[i]); \\
                best[i] = sum < best[i] ? sum : best[i]; \\
            } \\
        } \\
        DGL_VECTOR_LOOP void name##_totals( \\
            void* best_, const void* label_, best_t start, size_t count, \\
            double* __restrict totals, const double* __restrict label_totals, double start_total \\
        ) { \\
            best_t* __restrict best = (best_t*)best_; \\
            const label_t* __restrict label = (const label_t*)label_; \\
            for (size_t i = 0; i < count; i++) { \\
                best_t sum = start + convert(label[i]), old = best[i]; \\
                double total = start_total + label_totals[i], old_total = totals[i]; \\
                totals[i] = sum < old ? total : old_total; \\
                best[i] = sum < old ? sum : old; \\
            } \\
        }
    DGL_RELAX(dgl_relax_32, uint32_t, uint32_t, DGL_SAME)
    DGL_RELAX(dgl_relax_64, uint64_t, uint64_t, DGL_SAME)
    DGL_RELAX(dgl_relax_floats, dgl_float, dgl_float, DGL_SAME)
    DGL_RELAX(dgl_relax_floats_32, dgl_float, uint32_t, DGL_FROM_32)
    DGL_RELAX(dgl_relax_floats_64, dgl_float, uint64_t, DGL_FROM_64)
    """
    const uint32_t NONE "DGL_NONE"  # no parent, no label, or no way along an arc
    # In a `via`, added to the arc from the middle node.
    const uint32_t IS_SHORTCUT "DGL_IS_SHORTCUT"
    const uint32_t NO_ROUTE_32 "DGL_NO_ROUTE_32"
    const uint64_t NO_ROUTE_64 "DGL_NO_ROUTE_64"

    void relax_32 "dgl_relax_32"(void*, const void*, uint32_t, size_t) noexcept nogil
    void relax_64 "dgl_relax_64"(void*, const void*, uint64_t, size_t) noexcept nogil
    void relax_floats "dgl_relax_floats"(void*, const void*, double, size_t) noexcept nogil
    void relax_floats_32 "dgl_relax_floats_32"(void*, const void*, double, size_t) noexcept nogil
    void relax_floats_64 "dgl_relax_floats_64"(void*, const void*, double, size_t) noexcept nogil
    void relax_32_totals "dgl_relax_32_totals"(
        void*, const void*, uint32_t, size_t, double*, const double*, double
    ) noexcept nogil
    void relax_floats_totals "dgl_relax_floats_totals"(
        void*, const void*, double, size_t, double*, const double*, double
    ) noexcept nogil
    void relax_floats_32_totals "dgl_relax_floats_32_totals"(
        void*, const void*, double, size_t, double*, const double*, double
    ) noexcept nogil

cdef enum:
    UP = 0
    DOWN = 1
    NODE_WORDS = 6

cdef struct Node:
    uint32_t first_arc
    uint32_t depth
    uint32_t parent
    uint32_t run_end  # the highest rank up to which each node's parent is the next
    uint32_t label  # where it begins
    uint32_t position
