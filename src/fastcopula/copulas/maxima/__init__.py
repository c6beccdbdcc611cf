"""The copulas of componentwise maxima, and their extreme-value limits."""
