/* The inner loop of triangular products. Left to themselves, compilers keep its sums in memory. */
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

#define FC_STRIP (sizeof(fc_sums) > 32 ? 64 : 32)

static CYTHON_INLINE void fc_combine(const double *weights, const double *strip, Py_ssize_t pitch,
                                     Py_ssize_t count, double *out) {
    const int width = sizeof(fc_sums) / sizeof(double);
    const fc_sums zero = {0};
    for (int first = 0; first < FC_STRIP; first += 8 * width) {
        fc_sums x, total[8] = {zero, zero, zero, zero, zero, zero, zero, zero};
        for (Py_ssize_t k = 0; k < count; k++) {
            FC_UNROLLED
            for (int v = 0; v < 8; v++) {
                memcpy(&x, strip + k * pitch + first + v * width, sizeof x);
                total[v] = fc_accumulate(weights[k], x, total[v]);
            }
        }
        FC_UNROLLED
        for (int v = 0; v < 8; v++) {
            x = total[v];
            memcpy(out + first + v * width, &x, sizeof x);
        }
    }
}

#endif
