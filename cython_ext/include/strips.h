/* The inner loops of triangular products. Left to themselves, compilers keep the sums in memory.
   Each lane adds its terms in ascending order, so no result depends on how the work is blocked. */
#ifndef FASTCOPULA_STRIPS_H
#define FASTCOPULA_STRIPS_H

#include "native.h"

#if defined(__AVX512F__)
#include <immintrin.h>
typedef __m512d fc_sums;
#define fc_accumulate(weight, x, total) _mm512_fmadd_pd(_mm512_set1_pd(weight), x, total)
#elif defined(__AVX2__)
#include <immintrin.h>
typedef __m256d fc_sums;
#define fc_accumulate(weight, x, total) _mm256_fmadd_pd(_mm256_set1_pd(weight), x, total)
#elif defined(__GNUC__)
typedef double fc_sums __attribute__((vector_size(16)));
#define fc_accumulate(weight, x, total) ((weight) * (x) + (total))
#else
typedef double fc_sums;
#define fc_accumulate(weight, x, total) ((weight) * (x) + (total))
#endif

#define FC_SUMS ((int)(sizeof(fc_sums) / sizeof(double)))
#define FC_STRIP (FC_SUMS > 4 ? 64 : 32)

/* The sums of a group take three quarters of the vector registers. */
#define FC_GROUP 6
#if defined(__AVX512F__) || defined(__aarch64__)
#define FC_VECTORS 4
#else
#define FC_VECTORS 2
#endif
#define FC_GROUP_LANES (FC_VECTORS * FC_SUMS)

/* GCC would unroll their loop and load weights early, which pushes some of them out to memory. */
#if defined(__GNUC__) && !defined(__clang__)
#define FC_ROLLED _Pragma("GCC unroll 1")
#define FC_IN_ORDER __asm__ volatile("")
#else
#define FC_ROLLED
#define FC_IN_ORDER
#endif

static CYTHON_INLINE fc_sums fc_load_sums(const double *source) {
    fc_sums x;
    memcpy(&x, source, sizeof x);
    return x;
}

static CYTHON_INLINE void fc_store_sums(double *target, fc_sums x) { memcpy(target, &x, sizeof x); }

/* For FC_STRIP lanes: `start`, or zero if that is NULL, plus a weighted sum of `count` columns. */
static CYTHON_INLINE void fc_combine(const double *weights, Py_ssize_t step, const double *strip,
                                     Py_ssize_t pitch, Py_ssize_t count, const double *start,
                                     double *out) {
    const fc_sums zero = {0};
    for (int first = 0; first < FC_STRIP; first += 8 * FC_SUMS) {
        fc_sums total[8];
        FC_UNROLLED
        for (int v = 0; v < 8; v++)
            total[v] = start ? fc_load_sums(start + first + v * FC_SUMS) : zero;
        for (Py_ssize_t k = 0; k < count; k++) {
            FC_UNROLLED
            for (int v = 0; v < 8; v++) {
                const fc_sums x = fc_load_sums(strip + k * pitch + first + v * FC_SUMS);
                total[v] = fc_accumulate(weights[k * step], x, total[v]);
            }
        }
        FC_UNROLLED
        for (int v = 0; v < 8; v++) fc_store_sums(out + first + v * FC_SUMS, total[v]);
    }
}

/* For FC_GROUP_LANES lanes: FC_GROUP weighted sums of `count` columns at once, added to `sums` or
   to zero. The weights of one column lie side by side. As many bytes as the weights have are
   prefetched from the address `ahead`. */
static CYTHON_INLINE void fc_combine_group(const double *weights, const double *strip,
                                           Py_ssize_t pitch, Py_ssize_t count, int from_zero,
                                           double *sums, size_t ahead) {
    const fc_sums zero = {0};
    fc_sums x[FC_VECTORS], total[FC_GROUP][FC_VECTORS];
    FC_UNROLLED
    for (int r = 0; r < FC_GROUP; r++) {
        FC_UNROLLED
        for (int v = 0; v < FC_VECTORS; v++)
            total[r][v] = from_zero ? zero : fc_load_sums(sums + r * pitch + v * FC_SUMS);
    }
    FC_ROLLED
    for (Py_ssize_t k = 0; k < count; k++) {
        fc_prefetch((const void *)(ahead + k * FC_GROUP * sizeof(double)));
        FC_UNROLLED
        for (int v = 0; v < FC_VECTORS; v++) x[v] = fc_load_sums(strip + k * pitch + v * FC_SUMS);
        FC_UNROLLED
        for (int r = 0; r < FC_GROUP; r++) {
            FC_UNROLLED
            for (int v = 0; v < FC_VECTORS; v++)
                total[r][v] = fc_accumulate(weights[k * FC_GROUP + r], x[v], total[r][v]);
            FC_IN_ORDER;
        }
    }
    FC_UNROLLED
    for (int r = 0; r < FC_GROUP; r++) {
        FC_UNROLLED
        for (int v = 0; v < FC_VECTORS; v++)
            fc_store_sums(sums + r * pitch + v * FC_SUMS, total[r][v]);
    }
}

#endif
