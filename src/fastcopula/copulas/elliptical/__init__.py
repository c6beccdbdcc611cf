"""Elliptical copulas and their correlation matrices."""
