"""Constant-step Numba loops for the Landau problem: path by path, and in vectorised blocks."""

import math
from collections.abc import Callable

import numba
import numpy as np

from . import GROWTH, HORIZON, NOISE, START, Method, Simulate
from .quadrature import Rule, chain_mean, normal_rule

Scheme = Callable[[float, float, float], float]
Loop = Callable[[int, int, np.random.Generator], np.ndarray]

BLOCK = 256
# Ten base 6 digits use half of a uniform variate's 53 bits, so their law is exact to 1e-8.
DIGITS = 10
ROOT3 = math.sqrt(3)
THREE_POINT_RULE = np.array([[-ROOT3, 0.0, ROOT3]]), np.array([1, 4, 1]) / 6

jit = numba.njit(fastmath=True, error_model="numpy")


def _euler(x: float, h: float, dw: float) -> float:
    return x * (1 + (GROWTH - x * x) * h + NOISE * dw)


def _taylor2(x: float, h: float, dw: float) -> float:
    # Every term is a multiple of x, which is factored out.
    square = x * x
    b, slope = GROWTH - square, GROWTH - 3 * square
    l0_b = b * slope - 3 * NOISE**2 * square
    mean = 1 + h * (b + 0.5 * (h * l0_b - NOISE**2))
    return x * (mean + NOISE * dw * (1 + 0.5 * (h * (b + slope) + NOISE * dw)))


def _scalar(scheme: Scheme) -> Loop:
    def loop(paths: int, steps: int, rng: np.random.Generator) -> np.ndarray:
        h = HORIZON / steps
        root = math.sqrt(h)
        ends = np.empty(paths)
        for path in range(paths):
            x = START
            for _ in range(steps):
                x = scheme(x, h, root * rng.standard_normal())
            ends[path] = x
        return ends

    return loop


def _blocked(scheme: Scheme) -> Loop:
    def loop(paths: int, steps: int, rng: np.random.Generator) -> np.ndarray:
        h = HORIZON / steps
        root = math.sqrt(h)
        ends = np.full((math.ceil(paths / BLOCK), BLOCK), START)
        for x in ends:
            for _ in range(steps):
                xi = rng.standard_normal(BLOCK)
                for i in range(BLOCK):
                    x[i] = scheme(x[i], h, root * xi[i])
        return ends.ravel()

    return loop


def _blocked_three_point(scheme: Scheme) -> Loop:
    def loop(paths: int, steps: int, rng: np.random.Generator) -> np.ndarray:
        h = HORIZON / steps
        jump = math.sqrt(3 * h)
        ends = np.full((math.ceil(paths / BLOCK), BLOCK), START)
        for x in ends:
            for first in range(0, steps, DIGITS):
                # The generator does not vectorise, so each of its variates serves several steps.
                uniform = rng.random(BLOCK)
                for _ in range(min(DIGITS, steps - first)):
                    for i in range(BLOCK):
                        digit = np.floor(6 * uniform[i])
                        uniform[i] = 6 * uniform[i] - digit
                        dw = jump if digit == 0 else -jump if digit == 1 else 0.0
                        x[i] = scheme(x[i], h, dw)
        return ends.ravel()

    return loop


def _method(
    name: str,
    scheme: Scheme,
    layout: Callable[[Scheme], Loop],
    rule: Rule,
    settings: tuple[float, ...],
) -> Method:
    def prepare(steps: float) -> Simulate:
        loop = jit(layout(jit(scheme)))

        def simulate(paths: int, seed: int) -> np.ndarray:
            ends = loop(paths, int(steps), np.random.Generator(np.random.SFC64(seed)))
            # NumPy's logarithm is vectorised and Numba's is not.
            return np.log1p(np.square(ends, out=ends), out=ends)

        simulate(1, 0)
        return simulate

    def expectation(steps: float) -> float:
        h = HORIZON / steps
        return chain_mean(lambda x, xi: scheme(x, h, math.sqrt(h) * xi), int(steps), rule)

    return Method(name, settings, prepare, expectation)


EULER_STEPS = (300, 800, 2000, 5000)
# Normal noise is unbounded: 2 paths in a million explode at 112 steps, and 3 in 1e5 at 96.
ORDER2_STEPS = (144, 160, 192, 256)
THREE_POINT_STEPS = (48, 80, 128, 160, 224)

METHODS = [
    _method("Numba Euler, scalar", _euler, _scalar, normal_rule(), EULER_STEPS),
    _method("Numba Euler, blocked", _euler, _blocked, normal_rule(), EULER_STEPS),
    _method(
        "Numba Euler, blocked, three-point",
        _euler,
        _blocked_three_point,
        THREE_POINT_RULE,
        EULER_STEPS,
    ),
    _method("Numba order 2, scalar", _taylor2, _scalar, normal_rule(), ORDER2_STEPS),
    _method("Numba order 2, blocked", _taylor2, _blocked, normal_rule(), ORDER2_STEPS),
    _method(
        "Numba order 2, blocked, three-point",
        _taylor2,
        _blocked_three_point,
        THREE_POINT_RULE,
        THREE_POINT_STEPS,
    ),
]
