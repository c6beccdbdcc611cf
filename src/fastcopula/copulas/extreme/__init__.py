"""Extreme-value copulas, and the limits of maxima."""
