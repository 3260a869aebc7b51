"""The methods behind generated models, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from sympy import Rational, cos, exp, oo, sqrt

from problems.generated.draft import Draft, Table, at, every, when
from problems.generated.notation import (
    Exponential,
    Normal,
    Uniform,
    dt,
    dW1,
    dW2,
    indicator,
    n,
    poisson,
    t,
    time_integral,
    v,
    value_at,
    x,
    y,
)
from problems.generated.sketch import Unsound
from problems.generated.truths.lattice import Counts, Lattice
from problems.generated.truths.linear import Linear
from problems.methods.brownian import maximum_below
from problems.methods.grids import Span
from problems.methods.laws import Law, Moments

ONE = Rational(1)


def on_lattice(draft, axes, *quantities, clock=None):
    found = Lattice(draft, axes, clock or Span(0, 1, 40))(quantities, {}, 2)
    return [laws[-1] for laws in found]


def by_moments(draft, *quantities):
    found = Linear(draft, Span(0, draft.times[-1], 20), gaussian=False)(quantities, {}, 2)
    return [laws[-1] for laws in found]


def near(mean, variance, within):
    return pytest.approx((mean, variance), rel=within, abs=1e-20)


def moments(law):
    return law.mean, law.variance


def test_a_grid_holds_its_pins_and_resolves_its_features():
    span = Span(0, 1, 10, pins=[0.37], features=[(0.5, 1e-6)])
    coarse, fine = span.nodes(1), span.nodes(2)
    assert {0, 0.37, 1} <= set(coarse)
    assert np.allclose(fine[::2], coarse, rtol=0, atol=1e-12)
    assert np.sum(abs(coarse - 0.5) < 1e-6) >= 6
    assert len(coarse) < 150


def test_a_normal_law():
    law = Law.normal(Moments(1, 4), 2)
    assert moments(law) == near(1, 4, 1e-4)
    assert law.below(2) == pytest.approx(stats.norm.cdf(0.5), abs=1e-5)
    assert law.quantile(0.05) == pytest.approx(stats.norm.ppf(0.05, 1, 2), abs=1e-4)


def test_the_maximum_without_drift_is_half_normal():
    assert maximum_below(0.7, 0, 2) == pytest.approx(stats.halfnorm.cdf(0.7, scale=math.sqrt(2)))


def test_a_threshold_gives_the_inverse_gaussian_law():
    draft = Draft([ONE], {x: dt / 2 + dW1}, {x: 0}, events=[when(x >= 1, stop=True)])
    law, reached, life = on_lattice(draft, {x: Span(-5, 1, pins=[0])}, x, x >= 1, time_integral(1))
    passage = stats.invgauss(2)
    assert reached.mean == pytest.approx(passage.cdf(1), abs=1e-4)
    assert 1 - maximum_below(1, 0.5, 1) == pytest.approx(passage.cdf(1))
    assert life.mean == pytest.approx(quad(passage.sf, 0, 1)[0], abs=1e-4)
    assert law.atoms.tolist() == [1]


def test_the_time_to_leave_an_interval():
    draft = Draft([oo], {x: dW1}, {x: 0}, events=[when((x >= 1) | (x <= -1), stop=True)])
    (life,) = on_lattice(draft, {x: Span(-1, 1, pins=[0])}, time_integral(1))
    assert moments(life) == near(1, 2 / 3, 1e-4)


def test_a_wall_gives_the_law_of_the_maximum():
    draft = Draft([ONE], {x: -dt + dW1}, {x: 0}, walls={x: (0, None)})
    (law,) = on_lattice(draft, {x: Span(0, 6, 200)}, x)
    assert law.below(0.5) == pytest.approx(maximum_below(0.5, -1, 1), abs=2e-4)


def test_a_root_absorbs_as_feller_found():
    draft = Draft([ONE], {x: sqrt(x) * dW1}, {x: 0.5}, bounds={x: (0, None)})
    (extinct,) = on_lattice(draft, {x: Span(0, 20, 600, pins=[0.5], features=[(0, 1e-6)])}, x <= 0)
    assert extinct.mean == pytest.approx(math.exp(-1), abs=5e-4)


def test_a_thin_window_holds_the_local_time():
    window = indicator((x > -1e-5) & (x < 1e-5)) / 2e-5
    axis = Span(-6, 6, pins=[-1e-5, 0, 1e-5], features=[(0, 1e-5)])
    clock = Span(0, 1, 40, features=[(0, 1e-8)])
    (law,) = on_lattice(
        Draft([ONE], {x: dW1}, {x: 0}), {x: axis}, time_integral(window), clock=clock
    )
    assert moments(law) == near(math.sqrt(2 / math.pi), 1 - 2 / math.pi, 2e-3)


def test_resets_count_the_passages():
    draft = Draft([ONE], {x: 2 * dt + dW1, n: 0}, {x: 0, n: 0})
    draft.events.append(when(x >= 1, {x: 0, n: n + 1}))
    (count,) = on_lattice(draft, {x: Span(-3, 1, pins=[0]), n: Counts(9)}, n)
    assert count.below(1.5) == pytest.approx(maximum_below(2, 2, 1), abs=3e-4)


def test_a_master_equation_with_a_varying_rate():
    draft = Draft([ONE], {n: poisson("in", 8 * t) - poisson("out", n)}, {n: 0})
    (law,) = on_lattice(draft, {n: Counts(30)}, n)
    assert law.masses == pytest.approx(stats.poisson.pmf(range(31), 8 / math.e), abs=1e-4)


def test_correlated_noises_on_a_lattice():
    draft = Draft([ONE], {x: -x * dt + dW1, y: -2 * y * dt + dW2}, {x: 0, y: 0})
    draft.correlation[dW1, dW2] = -0.6
    (product,) = on_lattice(draft, {own: Span(-4, 4, 20, pins=[0]) for own in (x, y)}, x * y)
    assert product.mean == pytest.approx(-0.2 * (1 - math.exp(-3)), rel=1e-3)


def test_a_lattice_that_is_too_small_says_so():
    with pytest.raises(Unsound):
        on_lattice(Draft([ONE], {x: dW1}, {x: 0}), {x: Span(-3, 3)}, x)


def test_both_methods_add_up_a_start_jumps_and_kicks():
    change = dW1 + Exponential("J", 4) * poisson("N", 2)
    draft = Draft([ONE], {x: change}, {x: Uniform("X", -1, 0)})
    draft.events.append(every(ONE / 2, {x: x + Normal("K", 0.1, 0.3)}, start=0))
    exact = -0.5 + 2 / 4 + 0.3, 1 / 12 + 1 + 2 * 2 / 16 + 3 * 0.09
    assert moments(*by_moments(draft, x)) == near(*exact, 1e-4)
    assert moments(*on_lattice(draft, {x: Span(-7, 9, 120)}, x)) == near(*exact, 3e-3)


def test_a_weakly_damped_oscillator_stays_in_equilibrium():
    equations = {x: v * dt, v: -(v / 1000 + x) * dt + sqrt(0.002) * dW1}
    draft = Draft([10_000 * ONE], equations, {x: Normal("X", 1, 1), v: Normal("V", 0, 1)})
    frequency = math.sqrt(1 - 0.0005**2)
    mean = math.exp(-5) * (math.cos(1e4 * frequency) + 5e-4 / frequency * math.sin(1e4 * frequency))
    assert moments(*by_moments(draft, x)) == near(mean, 1, 1e-5)


def test_a_tiny_variance_keeps_its_digits():
    draft = Draft([ONE], {x: cos(t) * dt + 1e-9 * dW1}, {x: 1000})
    now, area, change = by_moments(draft, x, time_integral(x), x - value_at(x, ONE / 4))
    assert moments(now) == near(1000 + math.sin(1), 1e-18, 1e-9)
    assert area.variance * 1e18 == pytest.approx(1 / 3)
    assert change.variance * 1e18 == pytest.approx(3 / 4)


def test_proportional_noise_and_jumps():
    change = x * (dW1 / 2 + (exp(Normal("J", 0, 0.2)) - 1) * poisson("N", 3))
    first, second = (3 * math.expm1(0.02 * power**2) for power in (1, 2))
    (law,) = by_moments(Draft([ONE], {x: change}, {x: 1}), x)
    assert moments(law) == near(
        math.exp(first), math.exp(0.25 + second) - math.exp(2 * first), 1e-5
    )


def test_a_rate_that_follows_the_state():
    (law,) = by_moments(Draft([ONE], {n: poisson("N", n)}, {n: 1}), n)
    assert moments(law) == near(math.e, math.e * (math.e - 1), 1e-9)


def test_events_at_one_instant_fire_in_order_and_before_the_output():
    draft = Draft([ONE], {x: dW1}, {x: 0}, events=[at([1], {x: x + 1}), at([1], {x: x / 2})])
    assert moments(*by_moments(draft, x)) == near(0.5, 0.25, 1e-9)


@pytest.mark.parametrize(("kind", "area"), [("step", 0.5), ("linear", 0.5), ("cubic", 0.625)])
def test_tables(kind, area):
    draft = Draft([ONE], initial={x: 0})
    draft.equations[x] = draft.table(Table([0, 0.5, 1], [0, 1, 0], kind))(t) * dt
    clock = Span(0, 1, 20, pins=[0.5])
    assert Linear(draft, clock, gaussian=False)([x], {}, 1)[0][0].mean == pytest.approx(area)
