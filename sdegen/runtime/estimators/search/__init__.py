"""Decides what to run next, and when to stop."""
