"""Would levels that share one Brownian path make the search cheaper than independent ones?

python -m benchmarks.coupling

A NumPy prototype runs two adaptive levels on the union of their grids. It prints the variance of
their difference as a share of that of independent levels. Sharing a path costs each level about
the steps of both, so it pays only where the share is well below 1.
"""

from typing import Any

import numpy as np
import sympy as sp

from benchmarks.reference import REFERENCE
from benchmarks.timing import heading, row
from sdegen.driver import derivation_of
from sdegen.model.symbols import slot
from sdegen.symbolic.nodes import Norm
from sdegen.symbolic.schemes import HALF_STEP, ROOT_STEP, STEP

PATHS = 4000
RTOLS = (0.1 / 4**2, 0.1 / 4**3)  # two neighbouring levels of the search


class Level:
    """All paths at one tolerance, each within a step whose Brownian increment is being summed."""

    def __init__(self, name: str, rtol: float, rng: np.random.Generator) -> None:
        derivation = derivation_of(REFERENCE[name].model)
        model, self._rng = derivation.ito.model, rng
        states, noises = model.states, range(len(model.noises))
        known = {**model.parameters, HALF_STEP: STEP / 2, ROOT_STEP: sp.sqrt(STEP)}
        for i, tiny in enumerate(derivation.traits.multiplicative):
            for field, value in ("atol", rtol * (1e-8 if tiny else 1)), ("rtol", rtol):
                known |= {slot(field, i): value, slot("root_" + field, i): value**0.5}

        def compiled(arguments: list[Any], expressions: list[Any]) -> Any:
            written = [derivation.terms.written_out(e).xreplace(known) for e in expressions]
            names = {a: sp.Dummy() for a in arguments}
            functions = {"Norm": lambda *entries: np.abs(np.broadcast_arrays(*entries)).max(axis=0)}
            plain = [e.xreplace(names).replace(Norm, sp.Function("Norm")) for e in written]
            return sp.lambdify(list(names.values()), plain, [functions, "numpy"], cse=True)

        draws = [slot(field, k) for field in ("xi", "zeta") for k in noises]
        self._increments = compiled([*states, STEP, *draws], list(derivation.increments["taylor2"]))
        self._step = compiled(list(states), [derivation.step_rule.step])
        self.observe = compiled(list(states), list(model.observables.values())[:1])
        self.x = np.array([np.full(PATHS, float(start)) for start in model.initial])
        self.start, self.end = np.zeros(PATHS), np.zeros(PATHS)
        self.brownian = np.zeros((len(noises), PATHS))

    def advance(self, now: np.ndarray, horizon: float) -> None:
        """Take the steps that end now, and plan the next."""
        due = self.end == now
        step = np.maximum(now - self.start, 1e-300)[due]
        xi = self.brownian[:, due] / np.sqrt(step)
        self.x[:, due] += self._increments(
            *self.x[:, due], step, *xi, *self._rng.choice([-1, 1], xi.shape)
        )
        self.start[due], self.brownian[:, due] = now[due], 0
        self.end[due] = np.minimum(
            now[due] + np.minimum(self._step(*self.x[:, due])[0], 0.1), horizon
        )


def variance_share(name: str, horizon: float) -> float:
    """Of the coupled difference over the independent one, at the horizon."""
    rng = np.random.default_rng(1)
    levels, now = [Level(name, rtol, rng) for rtol in RTOLS], np.zeros(PATHS)
    while (levels[0].start < horizon).any():
        later = np.minimum(*(level.end for level in levels))
        increment = np.sqrt(later - now) * rng.standard_normal(levels[0].brownian.shape)
        now = later
        for level in levels:
            level.brownian += increment
            level.advance(now, horizon)
    coarse, fine = (level.observe(*level.x)[0] for level in levels)
    return float(np.var(coarse - fine) / (np.var(coarse) + np.var(fine)))


if __name__ == "__main__":
    print(heading("problem", "t", "variance, coupled over independent"))
    for problem, time in (
        ("landau 1", 1),
        ("landau 1", 20),
        ("noncommutative", 1),
        ("duffing", 2),
        ("duffing", 20),
    ):
        print(row(problem, time, f"{variance_share(problem, time):.2g}"))
