"""Rewrites statistics as means of values of one path, and derives the tangent equations."""
