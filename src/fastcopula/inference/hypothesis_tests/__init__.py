"""Tests of goodness of fit, independence, symmetry and extreme-value dependence."""
