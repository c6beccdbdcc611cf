"""Rare events: tilted normal vectors, importance sampling, and the defaults of a loan book."""

include "rare/tabulated.pxi"
include "rare/tilting.pxi"
include "rare/mixtures.pxi"
include "rare/obligor_groups.pxi"
include "rare/defaults.pxi"
