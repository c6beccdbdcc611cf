"""Quantile functions for sampling: compiled tables, and Python where those do not reach."""
