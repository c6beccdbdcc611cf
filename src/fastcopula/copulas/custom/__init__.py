"""The copula of a user's joint distribution, and a check that a function is a copula."""
