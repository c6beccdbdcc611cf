"""Copulas that are built from other copulas, of any family."""
