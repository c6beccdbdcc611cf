"""Numerical methods that know nothing of copulas, vectorised over rows."""
