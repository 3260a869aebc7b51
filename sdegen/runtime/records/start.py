"""The start of a problem, as far as it is the same on every path."""

import math

from .problem import Problem


def known_start(problem: Problem) -> tuple[float, ...]:
    """By state; NaN where it is random, differs between the paths, or is memory."""
    model = problem.model
    lows, highs = problem.starts.min(axis=0).tolist(), problem.starts.max(axis=0).tolist()
    rows = zip(problem.typical_start, model.random_initial, lows, highs, strict=True)
    known = [
        math.nan if low < high or (random and math.isnan(low)) else value
        for value, random, low, high in rows
    ]
    return (*known[: model.stepped], *[math.nan] * (len(known) - model.stepped))
