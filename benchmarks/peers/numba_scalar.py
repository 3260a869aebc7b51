"""The adaptive weak order 2 scheme as a scalar Numba loop, with terms derived by hand.

One loop serves every problem. Terms are nested tuples of fixed size, so LLVM unrolls the loops
over states and noises, keeps the values in registers and drops the zeros.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numba
import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]
# b[i], sigma[k][i], L0 b[i], c[k][i] and Lk sigma_l[k][l][i], for state i and noises k and l.
Terms = tuple[Vector, Matrix, Vector, Matrix, tuple[Matrix, ...]]

STEP_GROWTH = 20.0
MIN_RELATIVE_STEP = 2 * np.finfo(float).eps
# Keeps a quotient finite when all terms vanish; fastmath makes infinities undefined.
TINY = 1e-300
# Numba fills an array of variates faster than it draws them one at a time.
BUFFERED_STEPS = 512

RATE, KAPPA, THETA, XI, RHO = 0.0319, 6.21, 0.019, 0.61, -0.7
RHO_BAR = math.sqrt(1 - RHO**2)
STRIKE = 100.0

jit = numba.njit(fastmath=True, error_model="numpy", forceinline=True)


@jit
def _linear(t: float, y: Vector) -> Terms:
    (x,) = y
    return (0.0,), ((10 * x,),), (0.0,), ((0.0,),), (((100 * x,),),)


@jit
def _additive(t: float, y: Vector) -> Terms:
    (x,) = y
    square, inverse = t * t, 1 / (t + 1)
    exponent = -square * t / 3
    # The library's exp is slow when it underflows.
    sigma = math.exp(exponent) * inverse if exponent > -708 else 0.0
    l0_b = (square * square - 2 * t) * x
    c = -(2 * square + inverse) * sigma
    return (-square * x,), ((sigma,),), (l0_b,), ((c,),), (((0.0,),),)


@jit
def _landau(t: float, y: Vector) -> Terms:
    (x,) = y
    square = x * x
    b, slope = (1.9 - square) * x, 1.9 - 3 * square
    l0_b = b * slope - 12 * square * x
    return (b,), ((2 * x,),), (l0_b,), ((2 * (b + x * slope),),), (((4 * x,),),)


@jit
def _duffing(t: float, y: Vector) -> Terms:
    q, p = y
    force_p = 10.125 - 10 * q * q
    force_q = -1 - 0.3 * q * q - 20 * q * p
    force = force_p * p - q - 0.1 * q * q * q
    s1, s2, s3 = 0.5 * q, 0.5 * p, 0.5
    zero = (0.0, 0.0)
    return (
        (p, force),
        ((0.0, s1), (0.0, s2), (0.0, s3)),
        (force, p * force_q + force * force_p),
        ((s1, 0.5 * p + s1 * force_p), (s2, 0.5 * force + s2 * force_p), (s3, s3 * force_p)),
        ((zero, (0.0, 0.5 * s1), zero), (zero, (0.0, 0.5 * s2), zero), (zero, (0.0, 0.25), zero)),
    )


@jit
def _heston(t: float, y: Vector) -> Terms:
    s, v = y
    root, b_v = math.sqrt(v), KAPPA * (THETA - v)
    xi1, xi2 = XI * RHO, XI * RHO_BAR
    l0_root = (b_v / 2 - XI * XI / 8) / root
    c_s, c_v = s * ((2 * RATE + xi1 / 2) * root + l0_root), l0_root - KAPPA * root
    return (
        (RATE * s, b_v),
        ((root * s, xi1 * root), (0.0, xi2 * root)),
        (RATE * RATE * s, -KAPPA * b_v),
        ((c_s, xi1 * c_v), (0.0, xi2 * c_v)),
        (
            ((s * (v + xi1 / 2), xi1 * xi1 / 2), (0.0, xi1 * xi2 / 2)),
            ((s * xi2 / 2, xi1 * xi2 / 2), (0.0, xi2 * xi2 / 2)),
        ),
    )


@jit
def _heston_is_near(y: Vector, b: Vector, step: float, tolerance: float) -> bool:
    room = y[1] - tolerance - abs(b[1]) * step
    return room < 0 or room * room < 3 * step * XI * XI * y[1]


@jit
def _heston_near_step(y: Vector, b: Vector, step: float, xi: Vector, uniform: float) -> Vector:
    """Take a midpoint Euler step, with the variance's noise skewed away from the bound."""
    s_mid, v_mid = y[0] + b[0] * step / 2, max(y[1] + b[1] * step / 2, 0.0)
    spread = math.sqrt(v_mid * step)
    v_mean = y[1] + KAPPA * (THETA - v_mid) * step
    noise_s, noise_v = xi[0], RHO * xi[0] + RHO_BAR * xi[1]
    if v_mean > 0 and spread > 0:
        g = 0.75 * XI * spread / v_mean
        inverse_w = math.sqrt(1 + g * g) + g  # The reciprocal does not cancel when g is large.
        w = 1 / inverse_w
        z = -w if uniform * (1 + w * w) < 1 else inverse_w
        noise_s += RHO * (z - noise_v)
        noise_v = z
    return y[0] + s_mid * (RATE * step + spread * noise_s), v_mean + XI * spread * noise_v


@jit
def _log_square(t: float, y: Vector) -> float:
    return math.log1p(y[0] * y[0])


@jit
def _cube(t: float, y: Vector) -> float:
    return y[0] ** 3


@jit
def _position(t: float, y: Vector) -> float:
    return y[0]


@jit
def _call_price(t: float, y: Vector) -> float:
    return math.exp(-RATE * t) * max(y[0] - STRIKE, 0.0)


class Problem(NamedTuple):
    """An SDE with its observable. `bounded` selects the handling of Heston's variance."""

    terms: Callable[[float, Vector], Terms]
    observable: Callable[[float, Vector], float]
    start: Vector
    noises: int
    bounded: bool = False


PROBLEMS = {
    "linear": Problem(_linear, _log_square, (5.0,), 1),
    "additive": Problem(_additive, _cube, (1.0,), 1),
    "landau": Problem(_landau, _log_square, (5.0,), 1),
    "duffing": Problem(_duffing, _position, (1.0, 1.0), 3),
    "heston": Problem(_heston, _call_price, (100.0, 0.010201), 2, bounded=True),
}


@jit
def _weights(y: Vector) -> tuple[Vector, float]:
    """Return 1 / (1 + |y|) as numerators and a common denominator, which saves divisions.

    With Atol = Rtol, both error scales are multiples of 1 + |y|.
    """
    weights, denominator = y, 1.0
    for i in range(len(y)):
        denominator *= 1 + abs(y[i])
        others = 1.0
        for j in range(len(y)):
            if j != i:
                others *= 1 + abs(y[j])
        weights = tuple_setitem(weights, i, others)
    return weights, denominator


@jit
def _norm(vector: Vector, weights: Vector) -> float:
    largest = abs(vector[0]) * weights[0]
    for i in range(1, len(vector)):
        largest = max(largest, abs(vector[i]) * weights[i])
    return largest


@jit
def _starting_step(y: Vector, terms: Terms, tolerance: float) -> float:
    b, sigma = terms[:2]
    weights, scale = _weights(y)
    variance = 0.0
    for k in range(len(sigma)):
        variance += _norm(sigma[k], weights) ** 2
    return tolerance * scale**2 / max(_norm(b, weights) * scale, variance, TINY)


@jit
def _proposed_step(y: Vector, terms: Terms, tolerance: float) -> float:
    _, sigma, l0_b, c, l_sigma = terms
    weights, scale = _weights(y)
    second = 0.0
    for k in range(len(sigma)):
        second += _norm(sigma[k], weights) * _norm(c[k], weights)
        for j in range(len(sigma)):
            second += 0.5 * _norm(l_sigma[k][j], weights) ** 2
    return scale * math.sqrt(2 * tolerance / max(_norm(l0_b, weights) * scale, second, TINY))


@jit
def _taylor2(y: Vector, terms: Terms, step: float, xi: Vector, signs: int) -> Vector:
    """Take one step. Bit k of `signs` is the two-point variable of noise k."""
    b, sigma, l0_b, c, l_sigma = terms
    root = math.sqrt(step)
    for i in range(len(y)):
        single = double = 0.0
        for k in range(len(xi)):
            single += (sigma[k][i] + 0.5 * step * c[k][i]) * xi[k]
            for j in range(len(xi)):
                zeta = 1.0 - 2.0 * (((signs >> k) ^ (signs >> j)) & 1)
                double += l_sigma[k][j][i] * (xi[k] * xi[j] + (zeta if k < j else -zeta))
        moved = y[i] + step * (b[i] + 0.5 * (step * l0_b[i] + double)) + root * single
        y = tuple_setitem(y, i, moved)
    return y


@cache
def _compile(problem: str) -> Callable[..., tuple[float, float]]:
    terms_at, observable, start, noises, bounded = PROBLEMS[problem]
    no_noise = (0.0,) * noises

    @jit
    def clip(y: Vector, tolerance: float) -> Vector:
        return tuple_setitem(y, len(y) - 1, max(y[-1], tolerance)) if bounded else y

    @jit
    def loop(
        horizon: float, tolerance: float, max_step: float, paths: int, rng: np.random.Generator
    ) -> tuple[float, float]:
        inside = clip(start, tolerance)
        first_step = _starting_step(inside, terms_at(0.0, inside), tolerance)
        normals, signs = np.empty(0), np.zeros(BUFFERED_STEPS, np.uint8)
        total, steps = 0.0, 0
        for _ in range(paths):
            t, y, limit = 0.0, start, first_step
            while t < horizon:
                slot = steps % BUFFERED_STEPS
                if slot == 0:
                    normals = rng.standard_normal(BUFFERED_STEPS * noises)
                    if noises > 1:
                        signs = rng.integers(0, 256, BUFFERED_STEPS, dtype=np.uint8)
                xi = no_noise
                for k in range(noises):
                    xi = tuple_setitem(xi, k, normals[slot * noises + k])

                inside = clip(y, tolerance)
                terms = terms_at(t, inside)
                step = max(_proposed_step(inside, terms, tolerance), MIN_RELATIVE_STEP * horizon)
                step = min(step, min(max_step, limit, horizon - t))
                t = t + step if step < horizon - t else horizon
                limit = STEP_GROWTH * step

                if bounded and _heston_is_near(y, terms[0], step, tolerance):
                    y = _heston_near_step(y, terms[0], step, xi, rng.random())
                else:
                    y = _taylor2(y, terms, step, xi, signs[slot])
                steps += 1
            total += observable(horizon, y)
        return total / paths, steps / paths

    return loop


def run(
    problem: str, horizon: float, tolerance: float, max_step: float, paths: int, seed: int
) -> tuple[float, float]:
    """Return the mean of the observable at `horizon` and the mean number of steps.

    The first call for each problem compiles it, so make a short one before timing.
    """
    rng = np.random.Generator(np.random.SFC64(seed))
    return _compile(problem)(float(horizon), float(tolerance), float(max_step), paths, rng)
