"""Archimedean copulas: one short file for each family."""
