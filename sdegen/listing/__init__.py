"""Writes a derivation out for people. `compose.py` calls the rest in turn."""
