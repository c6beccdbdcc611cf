"""Fitting and choosing copulas."""
