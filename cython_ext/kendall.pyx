"""The pair counts behind Kendall's tau, from ranked columns.

Rows are put in order of one column, with ties in order of the other. The discordant pairs are then
the inversions of the other's ranks. Every way of counting gives the same four sums over pairs of
rows:

    all pairs, those untied in x, those untied in y, concordant less discordant.
"""

include "kendall/columns.pxi"
include "kendall/by_merging.pxi"
include "kendall/tie_table.pxi"
include "kendall/by_splitting.pxi"
include "kendall/weighted.pxi"
