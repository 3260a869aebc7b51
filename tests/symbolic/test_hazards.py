"""What the compiler finds in a formula that a step could miss, and what it leaves alone."""

import pytest
from sympy import Abs, Heaviside, Max, Piecewise, cot, coth, exp, sin, sqrt, symbols, tanh

from sdegen import SDE, dt, t, wiener
from sdegen.driver import derivation_of
from sdegen.listing.compose import listing

x, y, a = symbols("x y a", real=True)
dW1, dW2 = wiener("W1 W2")


def derived(drift, noise=1, other=dW2, **keywords):
    equations = {x: drift * dt + noise * dW1, y: other}
    return derivation_of(SDE(equations, initial=[0.5, 0.2], parameters={a: 2}, **keywords))


@pytest.mark.parametrize(
    ("drift", "distances"),
    [
        (a / x - x, {x}),
        (y * (1 - a / x), {x}),
        (x**-3 + 1 / (1 - x), {x, x - 1}),
        (1 / Abs(x), {x}),
        (cot(x), {sin(x)}),
        (x / (a - x**2), {a - x**2}),
        (1 / (x - y), {x - y}),
        (Piecewise((1 / x, t > 1), (0, True)), {x}),
        (1e-18 / x - x + 0.5, {x}),
        (1 / y, set()),  # it does not act on y
        (1 / (a + x**2), set()),
        (1 / (2 + sin(x)), set()),
        (exp(-1 / x), set()),
        (sin(x) / x, set()),
        (coth(x) - 1 / x, set()),
        (0.01 * (x + 55) / (1 - exp(-(x + 55) / 10)), set()),
        (1 / Max(x, 0.1), set()),
    ],
)
def test_poles(drift, distances):
    found = {pole.distance for pole in derived(drift).poles}
    assert len(found) == len(distances)
    assert all({distance, -distance} & found for distance in distances)


def test_a_pole_beyond_a_states_range_is_left_out():
    saturating = -x / (a + x)
    assert derived(saturating).poles
    assert not derived(saturating, noise=sqrt(x)).poles
    assert not derived(saturating, noise=x).poles


@pytest.mark.parametrize(
    "drift",
    [
        *(tanh(x / a), tanh(x) + tanh(y), 1 / (1 + exp(-x)), exp(-x), x - x**3),
        *(y * tanh(x), sqrt(1 - x**2), Max(x, 0) - x, sin(x)),
    ],
)
def test_a_drift_that_cannot_have_a_peak_gets_no_limit(drift):
    assert derived(drift).peaks.rate == 0


def test_one_edge_counts_in_the_noise_and_beside_a_wall():
    assert derived(0, noise=2 + tanh(x / a)).peaks.rate != 0
    assert derived(tanh(x / a), walls={x: (0, None)}).peaks.rate != 0


@pytest.mark.parametrize(
    ("base", "bounded"),
    [
        (1 - x - y, True),
        (a * x * (1 - x - y), True),
        (1 - x**2 - y**2, True),
        (x + y, True),
        (x**2 + y**2, False),
        (x**2 - x * y + y**2, False),
        (x + y - 1, False),  # the start is outside
    ],
)
def test_roots_of_several_states(base, bounded):
    assert bool(derived(0, noise=sqrt(base)).ito.shared_bounds) == bounded


def test_a_sum_of_bounded_states_needs_no_bound():
    keywords = {"bounds": {x: (0, None), y: (0, None)}}
    assert not derived(0, noise=sqrt(x + a * y), **keywords).ito.shared_bounds


def test_rest_needs_every_state_to_stop_for_good():
    gate = Heaviside(x)
    assert derived(gate, noise=gate, other=gate * dt).at_rest
    assert not derived(gate, noise=gate, other=dt).at_rest
    assert not derived(1, noise=gate, other=0).at_rest
    assert not derived(0, noise=Heaviside(x - t), other=0).at_rest


def test_show_names_them():
    text = listing(derived(1 / x + sin(y), noise=sqrt(1 - x - y)))
    assert "No path crosses the pole at x = 0." in text
    assert "Inferred bound 1 - x - y >= 0 from sqrt(1 - x - y)." in text
    assert "resolve ripples" in text
