"""Reads SBML. `read.py` calls the other files in turn."""
