"""Reference values in mpmath, from the definitions alone."""
