"""JiTCSDE on the Landau problem: one adaptive path at a time, and many paths as one system.

JiTCSDE controls its step from Python. Stacking independent copies of the equation spreads that
cost, but the copies share one step, so the stack is run at a constant step.
"""

import contextlib
import math
import tempfile

import numpy as np
from jitcsde import jitcsde, y
from jitcsde._python_core import perform_step

from . import GROWTH, HORIZON, NOISE, START, Method, Simulate
from .quadrature import chain_mean, normal_rule

STACK = 256
# There is no constant-step mode, but at this tolerance every step is accepted.
NO_TOLERANCE = 1e100
# Longer steps let a path explode before the error estimate, relative to that path, objects.
MAX_STEP = HORIZON / 16


def _prepare(copies: int, tolerance: float, first_step: float, max_step: float) -> Simulate:
    states = [y(i) for i in range(copies)]
    sde = jitcsde(
        [(GROWTH - x * x) * x for x in states], [NOISE * x for x in states], verbose=False
    )
    # The build runs setuptools, which would read any pyproject.toml in the working directory.
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        sde.compile_C(simplify=False)
    start = np.full(copies, START)

    def simulate(paths: int, seed: int) -> np.ndarray:
        runs = math.ceil(paths / copies)
        ends = np.empty((runs, copies))
        # Restarting the integrator reseeds it, so each run needs a seed of its own.
        for run, run_seed in enumerate(np.random.SeedSequence(seed).generate_state(runs).tolist()):
            sde.set_seed(run_seed)
            sde.set_initial_value(start, 0.0)
            sde.set_integration_parameters(
                atol=tolerance, rtol=tolerance, first_step=first_step, max_step=max_step
            )
            ends[run] = sde.integrate(HORIZON)
        return np.log1p(ends.ravel() ** 2)

    simulate(1, 0)
    return simulate


def _prepare_adaptive(tolerance: float) -> Simulate:
    return _prepare(1, tolerance, MAX_STEP / 4, MAX_STEP)


def _prepare_stacked(steps: float) -> Simulate:
    return _prepare(STACK, NO_TOLERANCE, HORIZON / steps, HORIZON / steps)


def _stacked_expectation(steps: float) -> float:
    h = HORIZON / steps

    def step(x: np.ndarray, xi: np.ndarray, eta: np.ndarray) -> np.ndarray:
        dw, dz = math.sqrt(h) * xi, math.sqrt(h) * eta
        return perform_step(
            t=0.0,
            h=h,
            f=lambda t, x: (GROWTH - x * x) * x,
            g=lambda t, x: NOISE * x,
            y=x,
            I_1=dw,
            I_11=(dw**2 - h) / 2,
            I_111=(dw**3 - 3 * h * dw) / 6,
            I_10=(dw + dz / math.sqrt(3)) * h / 2,
        )[0]

    return chain_mean(step, int(steps), normal_rule(2))


METHODS = [
    Method("JiTCSDE adaptive", (0.1, 0.03, 0.01, 0.003), _prepare_adaptive),
    Method("JiTCSDE stacked", (40, 44, 48, 56), _prepare_stacked, _stacked_expectation),
]
