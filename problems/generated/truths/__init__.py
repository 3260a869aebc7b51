"""Hands a draft's formulas to the methods of `problems.methods`."""
