"""Grows a sample, and says what it shows."""
