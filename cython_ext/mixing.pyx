"""Copulas of normal vectors that one random variable scales and shifts: the skew t and grouped t.

A margin's value x is carried as y = asinh x, since x leaves the range of a double in heavy tails.
"""

include "include/tabulated.pxi"
include "mixing/tail_table.pxi"
include "mixing/densities.pxi"
include "mixing/columns.pxi"
include "mixing/quadrature.pxi"
include "mixing/posteriors.pxi"
