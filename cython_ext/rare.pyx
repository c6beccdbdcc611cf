"""Rare events: tilted normal vectors, importance sampling, sums over tails, and loans' defaults."""

include "include/tabulated.pxi"
include "rare/tilting.pxi"
include "rare/mixtures.pxi"
include "rare/tail_sums.pxi"
include "rare/obligor_groups.pxi"
include "rare/defaults.pxi"
