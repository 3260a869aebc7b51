"""The vector elementary functions are good to a few units in the last place."""

import functools
import itertools
import math
import sys

import mpmath
import numpy as np
import pytest

MOST_ULPS = 4
COUNT = 400
TINY, HUGE = sys.float_info.min, sys.float_info.max
SPECIAL = [0.0, -0.0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 800, -800, 1e300, -1e300, 1e-300]
SPECIAL += [TINY, HUGE, -HUGE, math.inf, -math.inf, math.nan]


def apply(harness, name, *arguments):
    count = len(arguments[0])
    x, y = (np.resize(np.array(a, float), count + -count % 8) for a in (arguments * 2)[:2])
    out = np.empty_like(x)
    harness(f"apply_{name}", len(x), out, x, y)
    return out[:count]


def arguments_of(name):
    """The whole range, and the places where a reduction cancels."""
    rng = np.random.default_rng(1)

    def between(low, high):
        return rng.uniform(low, high, COUNT)

    def sizes(low, high):
        return 10 ** between(low, high) * rng.choice([-1, 1], COUNT)

    if name == "pow":
        # Exponents stay below 100. Past that the error grows, to about |y| / 100 units.
        wide = 10 ** (between(4, 300) * rng.choice([-1, 1], COUNT))
        x = [between(0, 10), between(0.5, 2), 1 + sizes(-15, -0.4), wide, -between(0.1, 10)]
        y = [between(-12, 12), between(-100, 100), between(-100, 100)]
        y += [between(-700, 700) / np.log(wide), between(-40, 40).round()]
        return np.concatenate(x), np.concatenate(y)
    angles = [between(-7, 7), sizes(-300, 0), sizes(0, 7), sizes(6, 300)]
    angles.append(sizes(0, 5.8).round() * (math.pi / 2))
    parts = {
        "exp": [between(-1, 1), between(-708, 709.7), sizes(-300, 0)],
        "log": [between(0.5, 2), abs(sizes(-307, 308)), 1 + sizes(-15, -1)],
        "log1p": [between(-1, 2), sizes(-300, 0), abs(sizes(0, 308)), abs(sizes(-15, -1)) - 1],
        "tanh": [between(-1, 1), between(-25, 25), sizes(-300, 300)],
        "sin": angles,
        "cos": angles,
    }
    return (np.concatenate(parts[name]),)


@functools.cache
def exact_values(name):
    function = mpmath.power if name == "pow" else getattr(mpmath, name)
    with mpmath.workprec(120):
        return np.array(
            [float(function(*point)) for point in zip(*arguments_of(name), strict=True)]
        )


@pytest.mark.parametrize("name", ["exp", "log", "log1p", "pow", "sin", "cos", "tanh"])
def test_accuracy(harness, name):
    arguments, exact = arguments_of(name), exact_values(name)
    ulps = abs(apply(harness, name, *arguments) - exact) / np.spacing(abs(exact))
    assert ulps.max() <= MOST_ULPS, [argument[ulps.argmax()] for argument in arguments]


@pytest.mark.parametrize("name", ["exp", "log", "log1p", "pow", "sin", "cos", "tanh"])
def test_special_values_are_those_of_the_c_library(harness, name):
    points = np.array(list(itertools.product(SPECIAL, repeat=2 if name == "pow" else 1)))
    if name == "pow":
        # A model's numbers are real, so the pole at -0.0 has no sign to get right.
        points = points[(points[:, 0] != 0) | ~np.signbit(points[:, 0])]
    with np.errstate(all="ignore"):
        expected = getattr(np, "power" if name == "pow" else name)(*points.T)
    found = apply(harness, name, *points.T)
    # The kernel flushes subnormal results to zero.
    agree = np.isclose(found, expected, rtol=1e-15, atol=TINY, equal_nan=True)
    assert agree.all(), np.column_stack([points, found, expected])[~agree].tolist()


def test_a_remainder_is_exact(harness):
    rng = np.random.default_rng(1)
    periods = 10 ** rng.uniform(-3, 3, COUNT) * rng.choice([-1, 1], COUNT)
    quotients = 10 ** rng.uniform(0, 20, COUNT) * rng.choice([-1, 1], COUNT)
    for values in periods * quotients, periods * quotients.round():
        assert apply(harness, "mod", values, periods).tolist() == np.mod(values, periods).tolist()
