"""The steps of large models equal those made from finite differences of their coefficients."""

import functools

import numpy as np
import pytest
import sympy as sp

from sdegen import SDE, t
from sdegen.driver import derivation_of
from sdegen.stats import sensitivity
from sdegen.symbolic.operators.operators import Operators
from tests.lowering.dense import models
from tests.lowering.dense.interpreter import machine_of
from tests.lowering.dense.models import GAIN, NUMPY, RHO, SYMPY, N

STEP, TIME, ATOL, RTOL = 0.3, 0.4, 1e-3, 1e-2
START = np.random.default_rng(2).uniform(0.3, 1, N) * np.resize([-1, 1, 1], N)
STATES, gain = np.array(sp.symbols(f"x:{N}")), sp.Symbol("gain")
CORRELATIONS = {
    "none": lambda gain: None,
    "numbers": lambda gain: RHO,
    "parameter": lambda gain: np.where(np.eye(N), 1, gain * RHO),
}
CASES = [
    *((model, "none") for model in models.UNCORRELATED),
    (models.coupled_volatilities, "numbers"),
    (models.coupled_volatilities, "parameter"),
    (models.sums_within_functions, "numbers"),
]


@functools.cache
def derived(coefficients, correlation, calculus="ito", tangents=False):
    model = SDE.from_matrices(
        STATES,
        *coefficients(SYMPY, STATES, gain, t),
        initial=abs(START),
        parameters={gain: GAIN},
        correlation=CORRELATIONS[correlation](gain),
        bounds={STATES[0]: (None, None)},
        observables={"f": sensitivity(STATES[0], gain) if tangents else STATES[0]},
        calculus=calculus,
    )
    return derivation_of(model)


@functools.cache
def machine_at_start(*case):
    machine = machine_of(derived(*case))
    g, c = machine.g, machine.c
    g.x, g.time, g.dt, g.root_dt = list(START), TIME, STEP, np.sqrt(STEP)
    c.atol, c.rtol, c.root_atol, c.root_rtol = (
        [tolerance] * N for tolerance in (ATOL, RTOL, np.sqrt(ATOL), np.sqrt(RTOL))
    )
    return machine


@functools.cache
def true_terms(coefficients, correlation):
    """b, σ, L₀b, c and Lₖσₗ in independent noises. The state's index comes first."""
    matrix = CORRELATIONS[correlation](GAIN)

    def both(shift=0, delay=0):
        with np.errstate(invalid="ignore"):
            b, sigma = coefficients(NUMPY, START + shift, GAIN, TIME + delay)
        return np.column_stack([b, sigma if matrix is None else sigma @ np.linalg.cholesky(matrix)])

    here, h = both(), 1e-4
    b, sigma = here[:, 0], here[:, 1:]
    lk = np.stack([both(h * column) - both(-h * column) for column in sigma.T], axis=1) / (2 * h)
    l0 = (both(h * b, h) - both(-h * b, -h)) / (2 * h)
    l0 += sum(both(h * column) - 2 * here + both(-h * column) for column in sigma.T) / (2 * h**2)
    return b, sigma, l0[:, 0], l0[:, 1:] + lk[:, :, 0], lk[:, :, 1:]


def increment(machine, scheme, xi, zeta, mirror):
    machine.w.xi, machine.w.zeta, machine.c.mirror = xi, zeta, mirror
    machine.run("constants", "terms", scheme)
    return np.array([machine.g.next[i] for i in range(N)]) - START


def close(expected):
    return pytest.approx(expected, rel=0, abs=1e-6)  # the error of the differences


each_case = pytest.mark.parametrize("case", CASES, ids=[f"{a.__name__}-{b}" for a, b in CASES])


@each_case
def test_one_step(case):
    machine, (b, sigma, l0_drift, correction, lk_sigma) = machine_at_start(*case), true_terms(*case)
    rng = np.random.default_rng(3)
    xi, zeta = rng.normal(size=sigma.shape[1]), rng.choice([-1.0, 1.0], sigma.shape[1])
    euler = b * STEP + sigma @ xi * np.sqrt(STEP)
    iterated = np.tensordot(lk_sigma, np.outer(xi, xi) - np.eye(len(xi)))
    taylor = euler + (l0_drift * STEP + correction @ xi * np.sqrt(STEP) + iterated) * STEP / 2
    assert increment(machine, "euler", xi, zeta, 1) == close(euler)
    mirrored = [increment(machine, "taylor2", xi, zeta, mirror) for mirror in (1, -1)]
    assert np.mean(mirrored, axis=0) == close(taylor)  # in which the areas cancel
    assert derived(*case).terms.large


@each_case
def test_step_rule(case):
    machine, (_, sigma, l0_drift, correction, lk_sigma) = machine_at_start(*case), true_terms(*case)
    machine.run("constants", "terms", "step_rule")
    d, e = ATOL + RTOL * abs(START), np.sqrt(ATOL) + np.sqrt(RTOL) * abs(START)
    first = abs(l0_drift / d).max()
    if case[1] == "none" and case[0] is not models.factor_loadings:
        norms = [abs(term.T / e).max(axis=-1) for term in (sigma, correction, lk_sigma)]
        second = norms[0] @ norms[1] + (norms[2] ** 2).sum() / 2
        assert machine.g.wanted == pytest.approx(max(first, second) / 2, rel=1e-5)
    else:  # with mixtures it is a bound, on the gap in each pair of states
        mixed = sigma @ correction.T
        gaps = (mixed + mixed.T + np.einsum("ikl,jkl", lk_sigma, lk_sigma)) / 2 / np.outer(e, e)
        least = max(first, abs(gaps).max()) / 2
        assert least * (1 - 1e-5) <= machine.g.wanted <= 4 * least


@pytest.mark.parametrize("case", [CASES[6], CASES[9]], ids=["loadings", "correlation"])
def test_the_areas_of_mixtures_have_the_covariance_of_levys(case):
    machine, lk_sigma = machine_at_start(*case), true_terms(*case)[-1]
    noises = np.eye(lk_sigma.shape[1])
    assert machine.program.signed_noises == tuple(range(len(noises)))
    # The area is bilinear in ξ and ζ, so its values on their unit vectors give its covariance.
    machine.c.mirror = 1
    machine.run("constants", "terms")

    def end(xi, zeta):
        machine.w.xi, machine.w.zeta = xi, zeta
        machine.run("taylor2")
        return np.array([machine.g.next[i] for i in range(N)])

    without = [end(xi, 0 * xi) for xi in noises]
    areas = np.array(
        [end(xi, z) - plain for xi, plain in zip(noises, without, strict=True) for z in noises]
    )
    skew = (lk_sigma - lk_sigma.transpose(0, 2, 1)) * STEP / 2
    assert areas.T @ areas == close(np.einsum("ikl,jkl", skew, skew) / 2)


def test_stratonovich_drift_with_mixtures():
    machine = machine_of(derived(models.factor_loadings, "none", calculus="stratonovich"))
    machine.g.x, machine.g.time = list(START), TIME
    machine.run("constants", "coefficients")
    b, *_, lk_sigma = true_terms(models.factor_loadings, "none")
    assert [machine.g.drift[i] for i in range(N)] == close(b + np.einsum("ikk->i", lk_sigma) / 2)


def test_tangents_by_a_parameter_of_the_correlation_and_the_drift():
    case, h = (models.coupled_volatilities, "parameter"), 1e-6
    machine, plain = machine_of(derived(*case, tangents=True)), machine_at_start(*case)
    xi, zeta = np.sin(np.arange(N)), np.resize([1.0, -1.0, -1.0], N)
    ends = []
    for value in GAIN + h, GAIN - h, GAIN:
        plain.c.parameter = [value]
        ends.append(increment(plain, "taylor2", xi, zeta, 1))
    vars(machine.g).update(x=START, time=TIME, dt=STEP, root_dt=np.sqrt(STEP), tangent=np.zeros(N))
    increment(machine, "taylor2", xi, zeta, 1)
    machine.run("tangents_of_taylor2")
    assert [machine.g.next_tangent[i] for i in range(N)] == close((ends[0] - ends[1]) / (2 * h))


def test_a_matrix_is_data_and_not_lines():
    machine = machine_at_start(models.network, "none")
    numbers = {entry for array in machine.program.arrays for entry in array.entries}
    assert {*map(repr, models.A.ravel().tolist())} <= numbers
    assert machine.sources["terms"].count("\n") < 4 * N


def test_the_jacobian_of_a_network():
    model = derived(models.network, "none").ito.model
    point = dict(zip(model.states, map(sp.Float, START), strict=True))
    point |= {name: sp.Float(value) for name, value in model.parameters.items()}
    row = Operators(model).slopes(model.drift[3])
    expected = GAIN * models.A[3] / np.cosh(START) ** 2 - np.eye(N)[3]
    assert [float(row[j].xreplace(point)) for j in range(N)] == pytest.approx(expected, rel=1e-13)


def test_all_to_all_oscillators_take_one_sine_each():
    def kuramoto(f, x, gain, t):
        return gain * f.sin(x[None, :] - x[:, None]).sum(axis=1), models.DIAGONAL

    source = machine_of(derived(kuramoto, "none")).sources["coefficients"]
    assert source.count("vsin(") == source.count("vcos(") == N
