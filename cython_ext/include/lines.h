/* Searches in a grid, and interpolation between two of its lines. Gather instructions are slow or
   missing, so the knots stay in registers and the vector runs along the lines. */
#ifndef FASTCOPULA_LINES_H
#define FASTCOPULA_LINES_H

#include "native.h"

#if defined(__GNUC__) && defined(__AVX2__)
#include <immintrin.h>
#endif

/* Move the ends of each value's cell past those of 16 increasing knots that lie below it, and count
   them. knots[16] is the next knot. The arrays can be read up to a multiple of 8. */
static inline void fc_pass_knots(const double *knots, const double *x, double *start, double *stop,
                                 double *count, Py_ssize_t n) {
#if defined(__GNUC__) && defined(__AVX512F__)
    __m512d low = _mm512_loadu_pd(knots), high = _mm512_loadu_pd(knots + 8);
    __m512d next_low = _mm512_loadu_pd(knots + 1), next_high = _mm512_loadu_pd(knots + 9);
    for (Py_ssize_t i = 0; i < n; i += 8) {
        __m512d value = _mm512_loadu_pd(x + i);
        __mmask8 any = _mm512_cmp_pd_mask(_mm512_set1_pd(knots[0]), value, _CMP_LT_OQ);
        __m512i last = _mm512_setzero_si512();
        FC_UNROLLED
        for (int step = 8; step; step /= 2) {
            __m512i trial = last + step;
            __m512d knot = _mm512_permutex2var_pd(low, trial, high);
            last = _mm512_mask_mov_epi64(last, _mm512_cmp_pd_mask(knot, value, _CMP_LT_OQ), trial);
        }
        _mm512_mask_storeu_pd(start + i, any, _mm512_permutex2var_pd(low, last, high));
        _mm512_mask_storeu_pd(stop + i, any, _mm512_permutex2var_pd(next_low, last, next_high));
        _mm512_mask_storeu_pd(count + i, any,
                              _mm512_loadu_pd(count + i) + _mm512_cvtepi64_pd(last + 1));
    }
#else
    for (Py_ssize_t i = 0; i < n; i++) {
        Py_ssize_t last = 0;
        if (!(knots[0] < x[i])) continue;
        FC_UNROLLED
        for (int step = 8; step; step /= 2) last += step * (knots[last + step] < x[i]);
        start[i] = knots[last], stop[i] = knots[last + 1], count[i] += (double)(last + 1);
    }
#endif
}

/* Write the first four values of p a + q b. */
static CYTHON_INLINE void fc_mix_four(const double *a, const double *b, double p, double q,
                                      double *out) {
#if defined(__GNUC__) && defined(__AVX2__)
    _mm256_storeu_pd(out, _mm256_fmadd_pd(_mm256_loadu_pd(b), _mm256_set1_pd(q),
                                          _mm256_loadu_pd(a) * p));
#else
    for (int k = 0; k < 4; k++) out[k] = fc_madd(b[k], q, a[k] * p);
#endif
}

/* Count the values of p a + q b below a level, among the first 32. */
static CYTHON_INLINE int32_t fc_count_below(const double *a, const double *b, double p, double q,
                                            double level) {
#if defined(__GNUC__) && defined(__AVX512F__)
    __mmask8 below[4];
    FC_UNROLLED
    for (int k = 0; k < 4; k++) {
        __m512d x = _mm512_fmadd_pd(_mm512_loadu_pd(b + 8 * k), _mm512_set1_pd(q),
                                    _mm512_loadu_pd(a + 8 * k) * p);
        below[k] = _mm512_cmp_pd_mask(x, _mm512_set1_pd(level), _CMP_LT_OQ);
    }
    return __builtin_popcount(_mm512_kunpackw(_mm512_kunpackb(below[0], below[1]),
                                              _mm512_kunpackb(below[2], below[3])));
#else
    int64_t count = 0;
    for (int k = 0; k < 32; k++) count += fc_madd(b[k], q, a[k] * p) < level;
    return (int32_t)count;
#endif
}

#endif
