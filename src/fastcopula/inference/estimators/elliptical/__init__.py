"""Fitting the Gaussian and t copulas."""
