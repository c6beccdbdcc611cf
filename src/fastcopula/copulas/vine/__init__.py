"""Regular vines: copulas built from pairs."""
