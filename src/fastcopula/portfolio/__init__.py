"""Margins, joint distributions and risk measures."""
