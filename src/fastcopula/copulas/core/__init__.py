"""The contract that a family implements, and the methods that every copula gets from it."""
