"""The operator terms, Δ* and Δs equal formulas worked out directly from their definitions."""

import math

import pytest
import sympy as sp

from sdegen import SDE, dt, t, wiener
from sdegen.driver import derivation_of
from sdegen.model.symbols import setting
from sdegen.symbolic.algebra.nodes import Largest, Norm

x, y, a, s = sp.symbols("x y a s", real=True)
dW1, dW2 = wiener("W1 W2")
ATOL, RTOL = 1e-4, 1e-2


def derived(differentials, **keywords):
    initial = [1] * len(differentials)
    return derivation_of(SDE(differentials, initial=initial, parameters={a: 1, s: 1}, **keywords))


def assert_terms(derivation, state, l0_drift, correction, lk_sigma):
    terms = derivation.terms.by_state[state]
    found = {"L0 b": terms.l0_drift} | terms.correction | terms.lk_sigma
    expected = {"L0 b": l0_drift} | correction | lk_sigma
    assert found.keys() == expected.keys()
    for key, term in found.items():
        assert sp.simplify(derivation.terms.written_out(term) - expected[key]) == 0, key


def step_sizes(derivation, point):
    """Δ* and Δs in the max norm."""
    values = dict(point)
    for i in range(len(derivation.terms.by_state)):
        for prefix in ("", "start_"):
            for name, value in (("atol", ATOL), ("rtol", RTOL)):
                values[setting(prefix + name, i)] = value
                values[setting(f"{prefix}root_{name}", i)] = math.sqrt(value)
    return [
        float(
            derivation.terms.written_out(size)
            .subs(values)
            .replace(Norm, lambda *entries: max(map(abs, entries)))
            .replace(Largest, sp.Max)
        )
        for size in (derivation.step_rule.step, derivation.step_rule.first_step)
    ]


def test_landau_terms():
    drift = a * x - x**3
    assert_terms(
        derived({x: drift * dt + s * x * dW1}),
        0,
        l0_drift=drift * (a - 3 * x**2) - 3 * s**2 * x**3,
        correction={0: s * x * (2 * a - 4 * x**2)},
        lk_sigma={(0, 0): s**2 * x},
    )


def test_time_dependent_terms():
    noise = sp.exp(-(t**3) / 3) / (t + 1)
    assert_terms(
        derived({x: -(t**2) * x * dt + noise * dW1}),
        0,
        l0_drift=(t**4 - 2 * t) * x,
        correction={0: -noise * (2 * t**2 + 1 / (t + 1))},
        lk_sigma={},
    )


@pytest.fixture(scope="module")
def coupled():
    return derived({x: x * y * dt + y * dW1, y: t * dt + dW1 + x**2 * dW2})


def test_noncommuting_terms_with_a_mixed_second_derivative(coupled):
    assert_terms(
        coupled, 0, x * y**2 + t * x + y, {0: t + y**2 + x, 1: x**3}, {(0, 0): 1, (1, 0): x**2}
    )
    assert_terms(coupled, 1, 1, {1: 2 * x**2 * y + y**2}, {(0, 1): 2 * x * y})


def test_step_sizes_of_the_coupled_model(coupled):
    dx, dy, ex, ey = ATOL + 2 * RTOL, ATOL + 3 * RTOL, 0.01 + 0.1 * 2, 0.01 + 0.1 * 3
    sigma = [max(3 / ex, 1 / ey), 4 / ey]
    correction = [12 / ex, max(8 / ex, 15 / ey)]
    second = sigma[0] * correction[0] + sigma[1] * correction[1] + (17 / ex**2 + 144 / ey**2) / 2
    step = math.sqrt(2 / max(17 / dx, 1 / dy, second))
    first = 1 / max(6 / dx, 1 / dy, sigma[0] ** 2 + sigma[1] ** 2)
    assert step_sizes(coupled, {t: 1, x: 2, y: -3}) == pytest.approx([step, first])


@pytest.mark.parametrize(("rate", "noise"), [(-5, 0.1), (0.1, 5)])
def test_step_sizes_of_geometric_brownian_motion(rate, noise):
    by_d, by_e = 2 / (ATOL + 2 * RTOL), 2 / (0.01 + 0.1 * 2)
    second = (2 * abs(rate) * noise**2 + noise**4 / 2) * by_e**2
    step = math.sqrt(2 / max(rate**2 * by_d, second))
    first = 1 / max(abs(rate) * by_d, (noise * by_e) ** 2)
    sizes = step_sizes(derived({x: a * x * dt + s * x * dW1}), {x: 2, a: rate, s: noise})
    assert sizes == pytest.approx([step, first])


def test_an_exact_scheme_sets_no_limit_on_the_step():
    assert derived({x: a * dt + s * dW1}).step_rule.step == sp.oo


def test_stratonovich_correction_counts_the_correlation():
    differentials = {x: y * dW1, y: x * dW2}
    correlation = {(dW1, dW2): sp.Rational(3, 5)}
    model = derived(differentials, calculus="stratonovich", correlation=correlation).ito.model
    assert model.drift == (3 * x / 10, 3 * y / 10)
