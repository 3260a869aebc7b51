"""Finds a model's fast modes, and how long the implicit scheme may hold them still.

That scheme samples them in bursts. Whatever rests on their whole course in between must be resolved
instead, or all levels would agree on a wrong value. Each check gives the longest step that does so.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import FastMotion
from ..records.problem import FastModes, Problem
from .linearised import Points, applied, matrix_rates, slow_part

_FAST = 4  # relaxation times in a step of level 0
_MOST_POINTS, _WORK = 64, 2e6  # of eigenvalues, which go with the cube of the states
_ROUNDING = 1e-9  # of the largest eigenvalue
_RINGING = 2  # a frequency, over its damping
_REACH = (-4, -2, -1, 1, 2, 4)  # times a fluctuation
_APART, _DRIVEN = 16, 0.1
_JITTERS, _SMALL_JITTER, _SMALL_CHANGE = 6, 2e-3, 0.02


def find_fast_modes(
    problem: Problem, clock: Array, states: Array | None, sizes: Sequence[float]
) -> FastModes:
    """From a survey's states by time, state and path. If it failed, all modes are resolved."""
    model = problem.model
    points, step = _points(problem, clock, states, sizes), problem.horizon / 4
    jacobians = points.jacobian()
    if states is None:
        return FastModes(1, 1, _rounded(1 / max(matrix_rates(jacobians).max(), 1 / step)))
    if abs(jacobians).sum(axis=2).max() * step < _FAST:
        return FastModes(1, 1)
    spectrum = _Spectrum(points, jacobians, step)
    longest = spectrum.ringing()
    if model.noises and not model.linear:
        longest = min(longest, spectrum.spurious_noise(), spectrum.steep_noise())
        longest = min(longest, spectrum.other_basins(), spectrum.turning(), spectrum.driven_modes())
    slowest, fastest, top = spectrum.band(min(longest, step))
    return FastModes(
        slowest=_rounded(slowest),
        fastest=_rounded(fastest),
        longest=_rounded(longest),
        fast_motion=spectrum.fast_motion(problem.horizon),
        steady_noise=model.linear or spectrum.has_steady_noise(),
        all_fast=spectrum.all_fast,
        gain=top * min(longest, step),
    )


def _rounded(value: float) -> float:
    """So that a small change of the parameters changes no step."""
    return 2 ** (round(2 * math.log2(value)) / 2) if 0 < value < math.inf else value


def _points(problem: Problem, clock: Array, states: Array | None, sizes: Sequence[float]) -> Points:
    model = problem.model
    if states is None:
        start = np.array([problem.typical_start])
        return Points(model, problem.parameters, clock[:1] + problem.nudge, start, np.array(sizes))
    count = int(np.clip(_WORK / model.stepped**3, 1, _MOST_POINTS))
    when = len(clock) - 1 - np.arange(count) * 7 % (len(clock) - 1)
    chosen = states[when, :, np.arange(count) // 2 % states.shape[2]]
    return Points(model, problem.parameters, clock[when] - problem.nudge, chosen, np.array(sizes))


def _size(vectors: Array) -> Array:
    return abs(vectors).max(axis=-1)


class _Spectrum:
    """Its arrays are by point. A point's centre is its state less its fast fluctuation."""

    def __init__(self, points: Points, jacobians: Array, step: float) -> None:
        model = points.model
        self._points: Points = points
        self._step = step
        self._take(jacobians)
        slowest = np.where(self._fast, abs(self._modes), np.inf).min(axis=1)
        self._delay = np.minimum(step / 4, np.sqrt(step / slowest))
        offset = np.zeros(points.states[:, : model.stepped].shape)
        for _ in range(1 if model.linear else 4):  # Newton's method for C = X + τ b(C)
            here = points.moved(offset)
            delay = self._sound_delay(jacobians := here.jacobian())
            filtered = slow_part(jacobians, delay)
            offset += applied(filtered, delay[:, None] * here.drift() - offset)
            offset = np.where(_size(offset)[:, None] < 1e3, offset, 0)
        self._fluctuation = applied(filtered, offset) - offset
        centres = points.moved(-self._fluctuation)
        if not model.linear:
            self._take(centres.jacobian())
        self._centres, self.all_fast = centres, bool(self._fast.all())

    def _sound_delay(self, jacobians: Array) -> Array:
        """A fluctuation can make a mode seem to grow, and I - τJ is singular if by 1 / τ."""
        if self._points.model.linear:
            return self._delay
        growth = np.linalg.eigvals(jacobians).real.max(axis=1)
        return self._delay / np.maximum(1, 2 * self._delay * growth)

    def _take(self, jacobians: Array) -> None:
        self._jacobians, self._rates = jacobians, matrix_rates(jacobians)
        modes = np.linalg.eigvals(jacobians[:1] if self._points.model.linear else jacobians)
        self._modes: Array = np.broadcast_to(modes, jacobians.shape[:2])
        self._top = abs(self._modes).max(axis=1)
        least = np.maximum(_FAST / self._step, _ROUNDING * self._top)
        self._fast = abs(self._modes) > least[:, None]

    def band(self, step: float) -> tuple[float, float, float]:
        """The shares of `FastModes` for this step, and the usual rate of the fastest mode."""
        fast = self._fast & (abs(self._modes) * step > _FAST) & (self._modes.real < 0)
        if not (stiff := fast.any(axis=1)).any():
            return 1, 1, 0
        slowest = np.where(fast, -self._modes.real, np.inf).min(axis=1) / self._rates
        fastest = np.sort((self._top / self._rates)[stiff])[-1 - stiff.sum() // 10]
        return np.sort(slowest[stiff])[stiff.sum() // 10], fastest, self._top.mean()

    def ringing(self) -> float:
        """A fast oscillation does not die out within a burst."""
        ringing = self._fast & (abs(self._modes.imag) > -_RINGING * self._modes.real)
        ringing &= self._modes.imag != 0
        return self._resolving(abs(self._modes[ringing]))

    def other_basins(self) -> float:
        """A fast mode that grows farther out leads to another well, a bound or a cycle."""
        slowest = np.where(self._fast, abs(self._modes), np.inf).min(axis=1)
        slight = np.maximum(_FAST / self._step, 0.05 * np.where(slowest < np.inf, slowest, 0))
        for reach in _REACH:
            far = self._centres.moved(reach * self._fluctuation).jacobian()
            if (np.linalg.eigvals(far).real.max(axis=1) > slight).any():
                return self._resolving(self._top)
        return math.inf

    def turning(self) -> float:
        """Noise leaves a curved constraint in one long step, if its stiff direction turns."""
        stiff = np.flatnonzero(self._top * self._step > 100)
        if len(stiff) < 2:
            return math.inf
        modes, vectors = np.linalg.eig(self._jacobians[stiff[0]])
        direction = vectors[:, abs(modes).argmax()]
        left = slow_part(self._jacobians[stiff], 100 / self._top[stiff]) @ direction
        return self._resolving(self._top if np.linalg.norm(left, axis=1).max() > 0.2 else [])

    def driven_modes(self) -> float:
        """A fast mode may feel a much faster one nonlinearly, which its burst would hold still."""
        driven, rates = [], self._top / _APART
        while (rates * self._step > _FAST).any():
            in_band = (abs(self._modes) <= rates[:, None]) & (4 * abs(self._modes) > rates[:, None])
            if (present := (in_band & self._fast).any(axis=1)).any():
                kept = applied(slow_part(self._jacobians, 0.25 / rates), self._fluctuation)
                response = _size(self._defect(self._fluctuation - kept, 1 / rates)) / rates
                driven += [*rates[present & (response > _DRIVEN / 4)] / 2]
            rates = np.maximum(rates / 4, 1 / self._step)
        return self._resolving(driven)

    def spurious_noise(self) -> float:
        """A fluctuation that is held still acts on the slow states as a noise of its own."""
        defect = self._defect(self._fluctuation, self._step / 8)
        variance = self._step * np.mean(_size(defect) ** 2)
        return max(1 / variance, self._resolving(self._top)) if variance else math.inf

    def steep_noise(self) -> float:
        """The time in which the slow part of the noise changes itself."""
        filtered = np.linalg.matrix_power(slow_part(self._jacobians, self._step / 8), 2)
        signs = np.cos(np.arange(len(self._points.model.noises)) ** 2)
        push = applied(filtered, self._centres.diffusion() @ signs)
        nudged = self._centres.moved(1e-4 * np.nan_to_num(push / _size(push)[:, None]))
        change = 1e4 * _size(applied(filtered, nudged.diffusion() @ signs) - push)
        rate = float(np.sort(change)[len(change) // 2]) ** 2
        return max(1 / rate, self._resolving(self._top)) if rate else math.inf

    def has_steady_noise(self) -> bool:
        """Whether each state's noise is much the same at a point as at its centre."""
        here, there = self._points.diffusion(), self._centres.diffusion()
        change, size = (np.square(matrix).sum(axis=(0, 2)) for matrix in (here - there, there))
        return bool((change <= _SMALL_CHANGE**2 * size).all())

    def fast_motion(self, horizon: float) -> tuple[FastMotion, ...]:
        """By monitor."""
        graph = self._points.model.graph
        if not graph.monitors:
            return ()
        slopes, diffusion = self._centres.slopes(graph.monitors), self._centres.diffusion()
        filtered = slow_part(self._jacobians, self._delay)
        slow = slopes @ (2 * filtered - filtered @ filtered)
        whole, variance = (np.square(rows @ diffusion).sum(axis=2) for rows in (slopes, slow))
        speed = applied(slow, self._centres.drift())
        jitter = np.sqrt(np.mean(applied(slopes, self._fluctuation) ** 2, axis=0))
        flicker = applied(slopes, self._points.drift() - self._centres.drift()).std(axis=0)
        whole, usual, pace = whole.mean(axis=0), variance.mean(axis=0), abs(speed).mean(axis=0)
        travel = np.sqrt(usual * horizon) + pace * horizon
        matters = jitter > _SMALL_JITTER * travel
        matters |= (
            abs(usual - whole) > _SMALL_CHANGE * usual + (_SMALL_JITTER * travel) ** 2 / horizon
        )
        # Such a threshold is crossed more often at some fast states than at others.
        matters |= (
            (whole == 0) & (flicker > _SMALL_CHANGE * pace) & (np.arange(len(whole)) < graph.guards)
        )
        speed = np.maximum(abs(speed).max(axis=0), 1e-100)
        layers = _JITTERS * (jitter + speed * np.median(self._delay**2) / self._step) * matters
        rows = zip(layers, np.maximum(variance.max(axis=0), 1e-100), speed, strict=True)
        return tuple(FastMotion(*map(_rounded, row)) for row in rows)

    def _defect(self, fluctuation: Array, delay: Array | float) -> Array:
        """The slow part of what the linearised drift misses over this fluctuation."""
        change = self._points.drift() - self._points.moved(-fluctuation).drift()
        filtered = slow_part(self._jacobians, delay)
        return applied(filtered @ filtered, change - applied(self._jacobians, fluctuation))

    @staticmethod
    def _resolving(rates: Array | Sequence[float]) -> float:
        return float(1 / top) if (top := np.max(rates, initial=0)) else math.inf
