"""The distribution of one variable: a SciPy distribution, or that of a sample."""
