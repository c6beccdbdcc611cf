"""Archimedean generators, compiled or given by a user."""
