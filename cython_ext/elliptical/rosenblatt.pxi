"""The t copula's Rosenblatt transform.

Given the first j variables, z_j is t with df + j degrees of freedom, stretched by
sqrt((df + the sum of earlier z^2) / (df + j)).
"""

from libc.math cimport INFINITY, fabs

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, fill, read_column, release, write_column,
)
from logs cimport logaddexp
from piecewise cimport Table
from student cimport Student, set_student
from tiles cimport PITCH
from unit cimport from_tail, tail_of
from vmath cimport exp, log, log1p

# Uses density.pxi: Density, DensityTable, look_up_quantiles.
# Uses quantiles.pxi: on_side_of.
# Uses sampler.pxi: Sampler, look_up_tails.
# Uses square_roots.pxi: MatrixSquareRoot.


cdef enum:
    MAX_TABLES = 24

CONDITIONAL_TABLES = MAX_TABLES


def rosenblatt(
    double df, list densities, list samplers, MatrixSquareRoot root, Py_ssize_t known,
    const double[:, ::1] source, double[:, ::1] out,
):
    """Each variable's cdf given those before it; after the first `known`, the inverse.

    The two lists hold the tables for df, df + 1, ... as far as they are worth building. For the
    Gaussian one of each serves all variables.
    """
    cdef DensityTable quantiles[MAX_TABLES + 1]
    cdef Table tails[MAX_TABLES + 1]
    cdef const Student* margin = &quantiles[0].t
    cdef Py_ssize_t given, tables = min(len(densities), len(samplers), <Py_ssize_t>MAX_TABLES)
    cdef double column[BLOCK]
    cdef double log_value[BLOCK]
    cdef double log_scale[BLOCK]  # x, z and the state are held divided by this scale
    cdef double spread[BLOCK]  # log(1 + the sum of earlier z^2 / df)
    cdef double mean[BLOCK]
    cdef double x[BLOCK]
    cdef double z[BLOCK]
    cdef double* result
    cdef bint inverse
    cdef double weight, log_dfs
    cdef Py_ssize_t block, first, n, i, j, d = source.shape[1]
    cdef double* state
    for j in range(tables):
        quantiles[j], tails[j] = (<Density?>densities[j]).model, (<Sampler?>samplers[j]).tails
    quantiles[tables].quantiles = tails[tables] = Table(NULL, 0, 0)
    state = allocate_doubles(root.step_state * PITCH)
    with nogil:
        for block in range(block_count(source.shape[0])):
            first, n = block * BLOCK, block_size(source.shape[0], block)
            fill(state, 0.0, root.step_state * PITCH)
            fill(log_scale, 0.0, n)
            fill(spread, 0.0, n)
            for j in range(d):
                inverse = j >= known
                result = &x[0] if inverse else &z[0]
                given = 0 if df == INFINITY else min(j, tables)
                if given == tables:
                    set_student(&quantiles[given].t, df + j)
                log_dfs = log1p(j * margin.eta)
                read_column(&source[first, j], d, column, n)
                for i in range(n):
                    x[i] = tail_of(column[i])
                look_up_quantiles(&quantiles[given if inverse else 0], x, True, log_value, n)
                if inverse:
                    for i in range(n):
                        log_value[i] += 0.5 * (spread[i] - log_dfs)
                rescale(log_value, log_scale, state, root.step_state, n)
                weight = root.predict(j, state, mean, n)
                for i in range(n):
                    x[i] = z[i] = on_side_of(column[i], exp(log_value[i] - log_scale[i]))
                for i in range(n):
                    result[i] = weight * z[i] + mean[i] if inverse else (x[i] - mean[i]) / weight
                root.record(j, x, z, state, n)

                if j > 0:
                    for i in range(n):
                        log_value[i] = log(fabs(result[i])) + log_scale[i]
                        log_value[i] -= 0.0 if inverse else 0.5 * (spread[i] - log_dfs)
                    given = 0 if inverse else given
                    look_up_tails(&quantiles[given].t, &tails[given], log_value, column, n)
                    for i in range(n):
                        column[i] = from_tail(column[i], result[i] < 0.0)
                write_column(column, &out[first, j], d, n)
                if j + 1 < d and df < INFINITY:
                    for i in range(n):
                        log_value[i] = margin.log_eta + 2.0 * (log(fabs(z[i])) + log_scale[i])
                    for i in range(n):
                        spread[i] = logaddexp(spread[i], log_value[i])
    release(state)


cdef void rescale(
    const double* log_value, double* log_scale, double* state, Py_ssize_t columns, Py_ssize_t n
) noexcept nogil:
    """Raise the scale of the rows where the next value would come near overflow."""
    cdef double factor
    cdef Py_ssize_t i, k
    for i in range(n):
        if log_value[i] > log_scale[i] + 300.0:
            factor, log_scale[i] = exp(log_scale[i] - log_value[i]), log_value[i]
            for k in range(columns):
                state[k * PITCH + i] *= factor
