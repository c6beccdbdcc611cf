"""Loan books: their defaults, their losses, and each obligor's share of the risk."""
