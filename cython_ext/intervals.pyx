"""The loops of a likelihood whose cells are points or intervals of signed probabilities."""

include "intervals/layout.pxi"
include "intervals/differences.pxi"
include "intervals/merging.pxi"
