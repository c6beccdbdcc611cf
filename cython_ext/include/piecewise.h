/* The inner loop of a piecewise polynomial. Gather instructions are slow or missing, so the
   vector runs along each segment's coefficients, even and odd powers side by side. */
#ifndef FASTCOPULA_PIECEWISE_H
#define FASTCOPULA_PIECEWISE_H

#include "native.h"

#if defined(__AVX512F__)
#include <immintrin.h>
/* Estrin's scheme for 8 values. Each step halves the terms and doubles the values in a vector. */
#define fc_fold(a, b, power) \
    _mm512_fmadd_pd(_mm512_shuffle_f64x2(a, b, 0xDD), power, _mm512_shuffle_f64x2(a, b, 0x88))

static CYTHON_INLINE __m512d fc_fold_two(const double *table, const uint64_t *offset,
                                         const double *t) {
    __m512d a = _mm512_load_pd(table + offset[0]), b = _mm512_load_pd(table + offset[1]);
    return _mm512_fmadd_pd(_mm512_unpackhi_pd(a, b), _mm512_broadcast_f64x2(_mm_loadu_pd(t)),
                           _mm512_unpacklo_pd(a, b));
}

static CYTHON_INLINE __m512d fc_eight_values(const double *table, const uint64_t *offset,
                                             const double *t) {
    __m512d x = _mm512_loadu_pd(t), z = _mm512_mul_pd(x, x), p[4];
    FC_UNROLLED
    for (int k = 0; k < 4; k++) p[k] = fc_fold_two(table, offset + 2 * k, t + 2 * k);
    p[0] = fc_fold(p[0], p[1], _mm512_shuffle_f64x2(z, z, 0x50));
    p[2] = fc_fold(p[2], p[3], _mm512_shuffle_f64x2(z, z, 0xFA));
    return fc_fold(p[0], p[2], _mm512_mul_pd(z, z));
}
#elif defined(__GNUC__)
typedef double fc_pair __attribute__((vector_size(16), aligned(8), may_alias));

static CYTHON_INLINE fc_pair fc_pair_madd(fc_pair a, fc_pair b, fc_pair c) {
#if defined(__FMA__)
    return __builtin_ia32_vfmaddpd(a, b, c);
#else
    return a * b + c;
#endif
}

static CYTHON_INLINE fc_pair fc_even_and_odd(const double *coefficients, double square) {
    const fc_pair *c = (const fc_pair *)coefficients, z = {square, square};
    return fc_pair_madd(fc_pair_madd(fc_pair_madd(c[3], z, c[2]), z, c[1]), z, c[0]);
}

static CYTHON_INLINE fc_pair fc_two_values(const double *a, const double *b, fc_pair t) {
    fc_pair z = t * t, p = fc_even_and_odd(a, z[0]), q = fc_even_and_odd(b, z[1]);
    fc_pair even = {p[0], q[0]}, odd = {p[1], q[1]};
    return fc_pair_madd(odd, t, even);
}
#endif

/* out[i] is the degree-7 polynomial that starts at table[offset[i]], at t[i]. `out` may be `t`. */
static inline void fc_evaluate(const double *table, const uint64_t *offset, const double *t,
                               double *out, Py_ssize_t n) {
#if defined(__AVX512F__)
    for (Py_ssize_t i = 0; i + 7 < n; i += 8)
        _mm512_storeu_pd(out + i, fc_eight_values(table, offset + i, t + i));
    for (Py_ssize_t i = n - n % 8; i < n; i++) {
        const double *c = table + offset[i], x = t[i], z = x * x;
        double low = fma(fma(c[3], x, c[2]), z, fma(c[1], x, c[0]));
        out[i] = fma(fma(fma(c[7], x, c[6]), z, fma(c[5], x, c[4])), z * z, low);
    }
#elif defined(__GNUC__)
    for (Py_ssize_t i = 0; i + 1 < n; i += 2) {
        const double *a = table + offset[i], *b = table + offset[i + 1];
        *(fc_pair *)(out + i) = fc_two_values(a, b, *(const fc_pair *)(t + i));
    }
    if (n % 2) {
        const double *c = table + offset[n - 1];
        out[n - 1] = fc_two_values(c, c, (fc_pair){t[n - 1], t[n - 1]})[0];
    }
#else
    for (Py_ssize_t i = 0; i < n; i++) {
        const double *c = table + offset[i], z = t[i] * t[i];
        double even = c[0] + z * (c[2] + z * (c[4] + z * c[6]));
        out[i] = even + t[i] * (c[1] + z * (c[3] + z * (c[5] + z * c[7])));
    }
#endif
}

#endif
