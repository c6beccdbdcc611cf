"""Extreme-value copulas, C = exp(-l(x, y)) with x = -log u and y = -log v.

Let p_x and p_y be the slopes of l, and q = 1 - p. As l is homogeneous, everything is a sum of
positive terms in them:

    l = x p_x + y p_y,    x + y - l = x q_x + y q_y,    c = exp(x + y - l) (p_x p_y + m / y).
"""

include "include/direct.pxi"
include "include/gamma.pxi"
include "include/student_tails.pxi"
include "include/neg_logs.pxi"
include "extreme/families.pxi"
include "extreme/spectral.pxi"
include "extreme/weighted.pxi"
include "extreme/sampler.pxi"
include "extreme/galambos.pxi"
include "extreme/pair_copula.pxi"
