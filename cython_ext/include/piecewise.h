/* The inner loop of a piecewise polynomial. Gather instructions are slow or missing, so the
   vector runs along each segment's coefficients, even and odd powers side by side. */
#ifndef FASTCOPULA_PIECEWISE_H
#define FASTCOPULA_PIECEWISE_H

#include "native.h"

#if defined(__GNUC__)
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

/* out[i] is the degree-7 polynomial of segment[i] at t[i]. `out` may be `t`. */
static inline void fc_evaluate(const double *table, const uint64_t *segment, const double *t,
                               double *out, Py_ssize_t n) {
#if defined(__GNUC__)
    for (Py_ssize_t i = 0; i + 1 < n; i += 2) {
        const double *a = table + 8 * segment[i], *b = table + 8 * segment[i + 1];
        *(fc_pair *)(out + i) = fc_two_values(a, b, *(const fc_pair *)(t + i));
    }
    if (n % 2) {
        const double *c = table + 8 * segment[n - 1];
        out[n - 1] = fc_two_values(c, c, (fc_pair){t[n - 1], t[n - 1]})[0];
    }
#else
    for (Py_ssize_t i = 0; i < n; i++) {
        const double *c = table + 8 * segment[i], z = t[i] * t[i];
        double even = c[0] + z * (c[2] + z * (c[4] + z * c[6]));
        out[i] = even + t[i] * (c[1] + z * (c[3] + z * (c[5] + z * c[7])));
    }
#endif
}

#endif
