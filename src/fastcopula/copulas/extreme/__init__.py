"""Extreme-value copulas and their Pickands dependence functions."""
