"""Margins' quantile functions, and the loop that applies one to each column of a block."""

include "margins/columns.pxi"
include "margins/simple.pxi"
include "margins/empirical.pxi"
include "margins/chebyshev.pxi"
include "margins/continuous.pxi"
include "margins/discrete.pxi"
include "margins/panels.pxi"
