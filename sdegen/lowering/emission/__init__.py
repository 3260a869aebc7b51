"""Prints the stores of a routine as straight lines or as loops. emit.py chooses."""
