"""Rewrites statistics as means of values of one path, and derives the tangent equations.

ito.py calls plan.py for the first, and derive.py calls tangents.py for the second.
"""
