"""Diffrax on the Landau problem: Euler, and the solvers that are fastest at equal bias.

SlowRK is the only general solver here of weak order 2. Of those of order 1, EulerHeun is the best:
on this noise it takes the same step as both Milstein solvers, without their Jacobian. Heun, SPaRK,
GeneralShARK, Midpoint and Ralston cost more per step and have no smaller bias.

XLA sizes its thread pools from the affinity mask, so pin the process before the first solve.
"""

from typing import ClassVar

import diffrax
import jax
import jax.numpy as jnp
import lineax
import numpy as np

from . import GROWTH, HORIZON, NOISE, START, Method, Simulate
from .quadrature import chain_mean, normal_rule

jax.config.update("jax_enable_x64", True)

BATCH = 4096


class _GivenIncrement(diffrax.AbstractBrownianPath):
    """Feeds quadrature nodes to one step of a solver, in place of random numbers."""

    increment: diffrax.SpaceTimeLevyArea
    levy_area: ClassVar[type] = diffrax.SpaceTimeLevyArea
    t0: ClassVar[float] = 0.0
    t1: ClassVar[float] = HORIZON

    def evaluate(
        self, t0: float, t1: float | None = None, left: bool = True, use_levy: bool = False
    ) -> jax.Array | diffrax.SpaceTimeLevyArea:
        return self.increment if use_levy else self.increment.W


def _terms(solver: diffrax.AbstractSolver, path: diffrax.AbstractBrownianPath) -> diffrax.MultiTerm:
    stratonovich = isinstance(solver, diffrax.AbstractStratonovichSolver)
    growth = GROWTH - NOISE**2 / 2 if stratonovich else GROWTH
    return diffrax.MultiTerm(
        diffrax.ODETerm(lambda t, x, args: (growth - x * x) * x),
        diffrax.ControlTerm(lambda t, x, args: lineax.DiagonalLinearOperator(NOISE * x), path),
    )


def _method(
    name: str, solver: diffrax.AbstractSolver, generator: str, settings: tuple[float, ...]
) -> Method:
    needs_area = isinstance(solver, diffrax.AbstractSRK)
    levy_area = diffrax.SpaceTimeLevyArea if needs_area else diffrax.BrownianIncrement

    def prepare(steps: float) -> Simulate:
        # A batch is one SDE with diagonal noise. This beats vmap, which derives new keys for
        # every path at every step.
        @jax.jit
        def batch(seed: int, index: int) -> jax.Array:
            key = jax.random.fold_in(jax.random.key(seed, impl=generator), index)
            solution = diffrax.diffeqsolve(
                _terms(solver, diffrax.UnsafeBrownianPath((BATCH,), key, levy_area)),
                solver,
                t0=0.0,
                t1=HORIZON,
                dt0=HORIZON / steps,
                y0=jnp.full(BATCH, START),
                adjoint=diffrax.ForwardMode(),
                max_steps=None,
                throw=False,
            )
            return jnp.log1p(solution.ys[0] ** 2)

        def simulate(paths: int, seed: int) -> np.ndarray:
            return np.concatenate([batch(seed, first) for first in range(0, paths, BATCH)])

        simulate(1, 0)
        return simulate

    def expectation(steps: float) -> float:
        h = HORIZON / steps

        @jax.jit
        def step(x: jax.Array, xi: jax.Array, eta: jax.Array) -> jax.Array:
            increment = diffrax.SpaceTimeLevyArea(
                dt=jnp.asarray(h), W=xi * h**0.5, H=eta * (h / 12) ** 0.5
            )
            terms = _terms(solver, _GivenIncrement(increment))
            state = solver.init(terms, 0.0, h, x, None)
            return solver.step(terms, 0.0, h, x, None, state, made_jump=False)[0]

        if needs_area:
            return chain_mean(step, int(steps), normal_rule(2))
        return chain_mean(lambda x, xi: step(x, xi, np.zeros_like(x)), int(steps), normal_rule())

    return Method(name, settings, prepare, expectation)


METHODS = [
    _method("diffrax Euler", diffrax.Euler(), "threefry2x32", (300, 800, 2000, 5000)),
    _method("diffrax EulerHeun", diffrax.EulerHeun(), "threefry2x32", (150, 400, 1000, 2500)),
    # At 48 steps one path in a million explodes.
    _method("diffrax SlowRK", diffrax.SlowRK(), "unsafe_rbg", (64, 80, 96, 128)),
]
