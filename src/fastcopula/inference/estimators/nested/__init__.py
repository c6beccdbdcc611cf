"""Fitting nested Archimedean copulas."""
