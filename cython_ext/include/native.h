/* What Cython cannot say: bit casts, FMA, forced inlining, alignment and prefetching. */
#ifndef FASTCOPULA_NATIVE_H
#define FASTCOPULA_NATIVE_H

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A loop vectorises only if every call in it is inlined, however long the callee. So a long routine
   that takes a whole block belongs in a .pxi, where it is compiled once and not at every call. */
#undef CYTHON_INLINE
#if defined(_MSC_VER)
#define CYTHON_INLINE __forceinline
#else
#define CYTHON_INLINE inline __attribute__((always_inline, unused))
#endif

/* Before a short loop of fixed length, whose values must stay in registers. */
#if defined(__GNUC__)
#define FC_UNROLLED _Pragma("GCC unroll 16")
#else
#define FC_UNROLLED
#endif

/* The body of a base method that a subclass must override. Kernels cannot raise, and going on would
   return unwritten memory, so it ends the process with this message and Python's traceback. */
static inline void fc_not_overridden(const char *method) {
    char message[200];
    PyOS_snprintf(message, sizeof message, "a kernel does not override %s", method);
    Py_FatalError(message);
}

/* GCC cannot see that a block is read only as far as it was filled. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

static CYTHON_INLINE uint64_t fc_bits(double x) {
    uint64_t word;
    memcpy(&word, &x, sizeof word);
    return word;
}

static CYTHON_INLINE double fc_from_bits(uint64_t word) {
    double x;
    memcpy(&x, &word, sizeof x);
    return x;
}

/* MSVC may compile fma() to a call into its runtime library, which no loop could vectorise. So it
   gets the baseline's product and sum, and must not fuse them in a loop's body or tail alone. */
#if defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#define fc_madd(a, b, c) ((a) * (b) + (c))
#elif defined(__FMA__) || defined(__AVX2__) || defined(__aarch64__) || defined(_M_ARM64)
#define fc_madd(a, b, c) fma(a, b, c)
#else
#define fc_madd(a, b, c) ((a) * (b) + (c))
#endif

#if defined(_MSC_VER)
#include <malloc.h>
#define fc_allocate(size) _aligned_malloc(size, 64)
#define fc_release _aligned_free
#define fc_prefetch(address) ((void)(address))
#else
static inline void *fc_allocate(size_t size) {
    void *memory;
    return posix_memalign(&memory, 64, size) ? NULL : memory;
}
#define fc_release free
#define fc_prefetch(address) __builtin_prefetch(address, 0, 2) /* to the second-level cache */
#endif

#endif
