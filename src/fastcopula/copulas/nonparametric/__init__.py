"""Copulas that are defined by data."""
