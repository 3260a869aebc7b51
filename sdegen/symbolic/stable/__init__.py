"""Finds what is fine on paper and not in floating point, and gives it a formula that is."""
