"""Likelihoods of rows whose cells are points or intervals, for any copula."""
