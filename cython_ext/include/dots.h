/* Dot products of scattered rows with one vector. Compilers do not vectorise so short a sum. */
#ifndef FASTCOPULA_DOTS_H
#define FASTCOPULA_DOTS_H

#include "native.h"

/* For each of n rows of k numbers, four sums side by side. k is a multiple of 4. */
static inline void fc_partial_dots(const double *table, const Py_ssize_t *rows, const double *x,
                                   Py_ssize_t k, double *sums, Py_ssize_t n) {
#if defined(__GNUC__)
    typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
    const four *y = (const four *)x;
    four *out = (four *)sums;
    Py_ssize_t j = k / 4 % 3;
    /* Up to three vectors of x stay in registers while the rows pass. */
    for (Py_ssize_t i = 0; i < n && j == 1; i++)
        out[i] = *(const four *)(table + k * rows[i]) * y[0];
    for (Py_ssize_t i = 0; i < n && j == 2; i++) {
        const four *row = (const four *)(table + k * rows[i]);
        out[i] = row[0] * y[0] + row[1] * y[1];
    }
    for (; j < k / 4; j += 3) {
        const four a = y[j], b = y[j + 1], c = y[j + 2];
        for (Py_ssize_t i = 0; i < n; i++) {
            const four *row = (const four *)(table + k * rows[i]) + j;
            four sum = row[0] * a + row[1] * b + row[2] * c;
            if (j) sum += out[i];
            out[i] = sum;
        }
    }
#else
    for (Py_ssize_t i = 0; i < 4 * n; i++) {
        sums[i] = 0;
        for (Py_ssize_t j = i % 4; j < k; j += 4) sums[i] += table[k * rows[i / 4] + j] * x[j];
    }
#endif
}

#endif
