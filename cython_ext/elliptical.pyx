"""Gaussian and t copulas. The Gaussian is the t with infinite df.

The t distribution's cdf and quantile are tabulated for each df. What a table does not cover is
computed directly, in logs: far tails, and everything below df = 0.4, where the functions bend
too sharply for the tables' polynomials.
"""

from libc.math cimport INFINITY, M_PI, copysign, fabs, ldexp, sqrt
from libc.stdint cimport uint32_t, uint64_t

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, fill, prefetch_next_block, read_column,
    release, write_column, write_two_columns,
)
from far cimport from_log_tail, is_far
from logs cimport logaddexp
from piecewise cimport TERMS, Table, allocate, covers, evaluate, interpolate, locate, look_up
from streams cimport ROW_SLOT, Stream, log_gammas, normals, seek
from student cimport Student, log_half_step, log_quantiles, log_spread, log_tails, set_student
from triangular cimport PITCH, STRIP, add_squares, eliminate, multiply, multiply_row, solve
from unit cimport distance_up, from_tail, lower, strictly_inside
from vmath cimport (
    clamp, exp, exp_in_range, fraction, larger, log, log1p, log1p_in_range, madd, smaller,
)

cdef double SMALLEST_TABULATED_DF = 0.4

include "elliptical/cholesky.pxi"
include "elliptical/roots.pxi"
include "elliptical/density.pxi"
include "elliptical/sampler.pxi"
include "elliptical/conditional.pxi"
include "elliptical/pair.pxi"
include "elliptical/boxes.pxi"
include "pairs/student.pxi"
