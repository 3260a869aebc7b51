"""Adaptive multilevel splitting in Numba, with a step and a score written for each problem.

A step takes (x, v, steps done, constants, random), and gives the new x and v with their score.
A score of infinity is the event, and minus infinity is the end of a path that missed it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse
from scipy.stats import norm

from problems.case import Case
from problems.methods.absorption import fate
from problems.rare import RARE, escapes, gaussian, prices

Step = Callable[[float, float, int, np.ndarray, np.random.Generator], tuple[float, float, float]]
Point = tuple[float, float, float, int]  # the score, x, v and the steps done

_KILLED = 0.1  # the share of the paths in each round
_RECORDS = 512  # the most new maxima of a path's score
_REST, _ENTRANCE, _BEYOND = float(escapes.START), -0.9, escapes.BEYOND


def _from_zero(count: int, random: np.random.Generator) -> tuple[np.ndarray, float]:
    return np.zeros(count), math.nan


class Setting(NamedTuple):
    """A problem at one length of step."""

    step: Step
    constants: np.ndarray
    bias: float  # of those steps, relative
    # From a count and random numbers: each path's first x, and the mean time between starts.
    # Where that is NaN the answer is the event's chance, and otherwise the mean time until it.
    starts: Callable[[int, np.random.Generator], tuple[np.ndarray, float]] = _from_zero


def answer(chance: float, cycle: float) -> float:
    if math.isnan(cycle):
        return chance
    return cycle / chance if chance else math.inf


@numba.njit
def _barrier_step(
    x: float, v: float, done: int, constants: np.ndarray, random: np.random.Generator
) -> tuple[float, float, float]:
    """Exact, with a bridge for crossings. The score is the gap, in deviations still to come."""
    height, drift, left = constants[0], constants[1], constants[2] - done - 1
    new = x + drift + random.standard_normal()
    exponent = 2 * (height - x) * (height - new)
    if exponent < 20 and random.standard_exponential() > exponent:
        return new, v, math.inf
    return new, v, (new + drift * left - height) / math.sqrt(left) if left else -math.inf


def barrier(height: float, steps: int) -> Setting:
    """x is the logarithm of the price, in deviations of one step."""
    unit = prices.SIGMA / math.sqrt(steps)
    constants = math.log(height / prices.SPOT) / unit, prices.LOG_DRIFT / steps / unit, steps
    return Setting(_barrier_step, np.array(constants), 0)


@numba.njit
def _heun(x: float, length: float, kick: float) -> float:
    force = x - x * x * x
    guess = x + length * force + kick
    return x + length * (force + guess - guess * guess * guess) / 2 + kick


@numba.njit
def _well_step(
    x: float, v: float, done: int, constants: np.ndarray, random: np.random.Generator
) -> tuple[float, float, float]:
    """In one dimension, the place orders paths as the committor does."""
    new = _heun(x, constants[0], constants[1] * random.standard_normal())
    return new, v, math.inf if new >= _BEYOND else -math.inf if new <= _REST else new


@numba.njit
def _entrances(
    length: float, noise: float, count: int, random: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Where a plain path first passes the entrance after each visit to the bottom of its well."""
    places, x, steps = np.empty(count), _REST, 0
    for k in range(count):
        rested = False
        while not (rested and x >= _ENTRANCE):
            rested |= x <= _REST
            x, steps = _heun(x, length, noise * random.standard_normal()), steps + 1
        places[k] = x
    return places, steps * length / count


def kramers(height: float, length: float, case: Case) -> Setting:
    """The bias comes from the steps' own transition density, with no sampling."""
    noise = math.sqrt(2 * escapes.BARRIER / height * length)
    nodes, draws = np.arange(-1.695, 0.9, 0.01), np.linspace(-9, 9, 3001)
    images = (_heun.py_func(x, length, noise * draws) for x in nodes)
    weights = norm.pdf(draws)
    moves = np.array([np.interp(nodes, own, weights / np.gradient(own), 0, 0) for own in images])
    inside = nodes < _BEYOND
    moves = (moves / moves.sum(axis=1, keepdims=True))[inside]
    exits = moves[:, ~inside].sum(axis=1, keepdims=True)
    steps = fate(sparse.csr_array(moves[:, inside]), exits, int(nodes.searchsorted(_REST))).time
    bias = steps * length / case.truth["time"][0] - 1
    return Setting(
        _well_step,
        np.array([length, noise]),
        bias,
        lambda count, random: _entrances(length, noise, count, random),
    )


@numba.njit
def _oscillator_step(
    x: float, v: float, done: int, constants: np.ndarray, random: np.random.Generator
) -> tuple[float, float, float]:
    """Exact. The score is about the log of the chance, given the energy and the time left."""
    c, first, second = constants, random.standard_normal(), random.standard_normal()
    x, v = c[0] * x + c[1] * v + c[4] * first, c[2] * x + c[3] * v + c[6] * first + c[7] * second
    height, place = c[8], 9 + 2 * done
    if x >= height or place == len(c):
        return x, v, math.inf if x >= height else -math.inf
    kept, chances, amplitude = c[place], c[place + 1], math.sqrt(x * x + v * v)
    if amplitude > kept * height:  # there is time for the likeliest climb
        return x, v, chances + (amplitude * amplitude - height * height) / 2
    return x, v, chances - (height - kept * amplitude) ** 2 / (2 - 2 * kept * kept)


def oscillator(height: float, steps: int) -> Setting:
    """It is seen only at its steps, between which a peak may hide."""
    length = gaussian.SPAN / steps
    step, noise = gaussian.oscillator_step(length)
    left = length * np.arange(steps - 1, 0, -1)
    by_step = np.c_[np.exp(-gaussian.DAMPING * left / 2), np.log(left)]
    constants = np.r_[step.ravel(), np.linalg.cholesky(noise).ravel(), height, by_step.ravel()]
    return Setting(_oscillator_step, constants, -((height * length) ** 2) / 24)


def settings() -> dict[str, dict[str, Setting]]:
    """By problem, then by step."""
    height, well = prices.barrier_height(1e-9), RARE["kramers 20 kT"]
    return {
        "far barrier": {f"1/{n}": barrier(height, n) for n in (32, 64, 128)},
        "kramers 20 kT": {f"{h}": kramers(20, h, well) for h in (0.2, 0.1, 0.05)},
        "first excursion": {
            f"{gaussian.SPAN / n:g}": oscillator(gaussian.FAR, n) for n in (200, 300, 600)
        },
    }


@numba.njit
def _run(
    step: Step,
    constants: np.ndarray,
    point: Point,
    records: np.ndarray,
    random: np.random.Generator,
) -> float:
    """Finish a path, and give its highest score.

    It records only the points at which its score rose, as a copy can start from no other.
    """
    score, x, v, done = point
    best, kept = -math.inf, 0
    while True:
        if score > best:
            if kept == _RECORDS:
                raise OverflowError("a path's score rose too many times")
            records[kept, 0], records[kept, 1] = score, x
            records[kept, 2], records[kept, 3] = v, done
            best, kept = score, kept + 1
        if math.isinf(score):
            return best
        x, v, score = step(x, v, done, constants, random)
        done += 1


@numba.njit
def _split(
    step: Step, constants: np.ndarray, starts: np.ndarray, random: np.random.Generator
) -> float:
    count = len(starts)
    records, highest = np.empty((count, _RECORDS, 4)), np.empty(count)
    for path in range(count):
        x, v, score = step(starts[path], 0.0, 0, constants, random)
        highest[path] = _run(step, constants, (score, x, v, 1), records[path], random)
    chance, rank = 1.0, int(_KILLED * count)
    while True:
        level = np.partition(highest, rank)[rank]
        if level == math.inf:
            return chance * np.mean(highest == math.inf)
        survivors, killed = np.flatnonzero(highest > level), np.flatnonzero(highest <= level)
        if not len(survivors):
            return 0.0
        chance *= len(survivors) / count
        for path in killed:
            parent, k = records[survivors[int(random.random() * len(survivors))]], 0
            while parent[k, 0] <= level:
                k += 1
            point = parent[k, 0], parent[k, 1], parent[k, 2], int(parent[k, 3])
            highest[path] = _run(step, constants, point, records[path], random)


def estimate(setting: Setting, paths: int, seed: int) -> float:
    random = np.random.default_rng(seed)
    starts, cycle = setting.starts(paths, random)
    return answer(_split(setting.step, setting.constants, starts, random), cycle)
