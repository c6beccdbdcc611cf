"""Pairs whose formulas are algebraic, and whose density is finite on the closed square."""
