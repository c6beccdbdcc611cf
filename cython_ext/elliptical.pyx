"""Gaussian and t copulas. The Gaussian is the t with infinite df.

The t distribution's cdf and quantile are tabulated for each df. What a table does not cover is
computed directly, in logs: far tails, and everything below df = 0.4, where the functions bend
too sharply for the tables' polynomials.
"""

include "include/gamma.pxi"
include "include/student_tails.pxi"
include "elliptical/quantiles.pxi"
include "elliptical/triangular.pxi"
include "elliptical/cholesky.pxi"
include "elliptical/square_roots.pxi"
include "elliptical/density.pxi"
include "elliptical/sampler.pxi"
include "elliptical/rosenblatt.pxi"
include "elliptical/pair_cdf.pxi"
include "elliptical/triple_cdf.pxi"
include "elliptical/owen.pxi"
include "elliptical/rectangles.pxi"
include "elliptical/pair_copula.pxi"
