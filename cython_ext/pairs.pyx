"""Pair copulas with algebraic formulas: Plackett's, and those whose density is given on a grid."""

include "pairs/algebraic.pxi"
include "pairs/plackett.pxi"
include "pairs/grid.pxi"
include "pairs/kernel_estimate.pxi"
