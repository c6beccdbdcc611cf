"""Importance sampling of a loss, by shifting the normal variates that its scenarios are made of."""
