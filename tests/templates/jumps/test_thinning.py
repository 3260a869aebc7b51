"""Rates that vary in time, and times that states hold, leave a network exact."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

import sdegen
from sdegen import SDE, poisson, t, table, when
from sdegen.driver import derivation_of
from sdegen.lowering.routines import jumps
from sdegen.stats import sensitivity

n, last, decay, power, floor = sp.symbols("n last decay power floor")
KNOTS, HEIGHTS = [0, 0.4, 0.5, 1.7, 3], [3, 4, 6, 5, 4]
END = 2.5

# Each is the rate of a count of its own, which is then Poisson's.
RATES = [
    5 + 4 * sp.cos(7 * t) + floor,
    5 * sp.sin(3 * t) ** 2,
    2000 * sp.exp(-(((t - 1.3) * 1000) ** 2)),
    t**power,
    (1 - sp.exp(-t)) / t,
    sp.exp(800 * (t - 1)) / (1 + sp.exp(800 * (t - 1))),
    sp.Max(0, 6 * sp.sin(5 * t)) + sp.Abs(t - 1),
    sp.Mod(4 * t, 3) + sp.floor(t),
    sp.Heaviside(t - 1) * sp.sqrt(t - 1) + sp.Piecewise((t**2, t < 2), (sp.cosh(t - 3), True)),
    (t - 1) ** 3 + 2**t + sp.erfc(t) + sp.atan(t) / (2 + sp.cos(t)),
]
counts = sp.symbols(f"c:{len(RATES) + 2}")
TABLES = [table(kind, KNOTS, HEIGHTS, kind=kind)(t) for kind in ("linear", "cubic")]


@pytest.fixture(scope="module")
def arrivals():
    rates = dict(zip(counts, [*RATES, *TABLES], strict=True))
    changes = {count: poisson(f"N {count}", rate) for count, rate in rates.items()}
    return sdegen.build(SDE(changes, initial=[0] * len(rates), parameters={power: -0.5, floor: 0}))


def integrals():
    spline, points = CubicSpline(KNOTS, HEIGHTS, bc_type="natural"), np.arange(0.05, END, 0.05)
    rates = [sp.lambdify(t, rate.subs({power: -0.5, floor: 0}), "mpmath") for rate in RATES]
    rates[8] = lambda s: math.sqrt(max(s - 1, 0)) + (s * s if s < 2 else math.cosh(s - 3))
    rates += [lambda s: np.interp(s, KNOTS, HEIGHTS), spline]
    found = [quad(lambda s, f=f: float(f(s)), 0, END, points=points, limit=500)[0] for f in rates]
    return np.array([*found[:2], 2 * math.sqrt(math.pi), *found[3:]])


def test_each_count_is_poissons_with_the_integral_of_its_rate(arrivals, assert_mean):
    drawn = arrivals.sample(END, paths=40_000, seed=1)
    values, means = np.hstack([drawn[count.name] for count in counts]), integrals()
    assert_mean(values, means)
    assert_mean((values - means) ** 2, means)


def test_there_is_no_bias_and_few_proposals_are_wasted(arrivals):
    result = arrivals.estimate(END, params={"floor": 4000}, paths=200, seed=1)
    assert result.bias["c0"][0] == 0
    assert result.steps[0] < 1.1 * result.mean["c0"][0]


def test_a_rate_that_turns_negative_is_an_error(arrivals):
    with pytest.raises(arrivals.SolverError, match="rate of the process 'N c0'"):
        arrivals.sample(END, paths=100, params={"floor": -2}, seed=1)


def test_a_sensitivity_to_a_rate_that_varies_needs_no_steps():
    """Waits are long beside the rate's cycle, so one value for each would not do."""
    arrive = poisson("N", 1 + floor * sp.cos(9 * t) + power * t)
    wanted = {"by wave": sensitivity(n**2, floor), "by trend": sensitivity(n, power)}
    model = SDE({n: arrive}, initial=[0], parameters={floor: 0.5, power: 0}, observables=wanted)
    result = sdegen.build(model).estimate(1.2, paths=200_000, seed=1)
    wave = math.sin(9 * 1.2) / 9
    for name, truth in ("by wave", (1 + 2 * (1.2 + wave / 2)) * wave), ("by trend", 1.2**2 / 2):
        assert result.bias[name][0] == 0
        assert abs(result.mean[name][0] - truth) < 4 * result.stderr[name][0]


def test_a_rate_that_a_jump_turns_on_is_bounded_anew(assert_mean):
    """While the gate is shut, 0 times an unbounded factor must not hold for good."""
    gate, opens = sp.symbols("gate"), lambda s: 1 - math.exp(-s)
    shapes = [1 / (t**2 - 4 * t + 5), (sp.Abs(sp.sin(t)) + sp.sin(t)) ** 1.5, (1 - sp.exp(-t)) / t]
    changes = {c: poisson(f"N {c}", gate * own) for c, own in zip(counts, shapes, strict=False)}
    model = SDE(changes | {gate: poisson("open", 1 - gate)}, initial=[0] * 4)
    drawn = sdegen.build(model).sample(10, paths=20_000, seed=1)
    rates = [sp.lambdify(t, own) for own in shapes]
    truths = [quad(lambda s, f=f: f(s) * opens(s), 0, 10, limit=200)[0] for f in rates]
    assert_mean(np.hstack([drawn[count.name] for count in changes]), truths)


def doses():
    """A dose comes 2 after the last. Each molecule decays fast at first, and then more slowly."""
    age = t - last
    hazard = decay * sp.exp(-age) + sp.Piecewise((1, t < last + 0.5), (0, True))
    return SDE(
        {n: -poisson("decay", n * hazard), last: 0},
        initial=[0, -1.7],
        parameters={decay: 0.6},
        events=[when(t >= last + 2, {n: n + 40, last: t})],
    )


@pytest.fixture(scope="module")
def dosed():
    built = {}
    for name, cost in ("scan", math.inf), ("tree", -10):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(jumps, "_TREE_COST", cost)
            built[name] = sdegen.build(doses())
    return built


@pytest.mark.parametrize("scheme", ["exact", "leap"])
@pytest.mark.parametrize("way", ["scan", "tree"])
def test_times_that_a_state_holds(dosed, way, scheme, assert_mean):
    drawn = dosed[way].sample([2.3, 3], paths=20_000, scheme=scheme, seed=1)
    whole, part = (math.exp(-0.5 - 0.6 * (1 - math.exp(-age))) for age in (2, 0.7))
    assert (drawn["last"] == 2.3).all()
    assert_mean(drawn["n"], [40 * (whole + 1), 40 * (whole + 1) * part])
    few = dosed[way].sample([2.3, 3], paths=11, scheme=scheme, seed=1)
    assert (few["n"] == drawn["n"][:11]).all()


@pytest.mark.parametrize(
    "rate",
    [sp.gamma(1 + t), sp.Piecewise((1, sp.sin(t) > t / 2), (0, True)), sp.Heaviside(n - t**2)],
)
def test_a_rate_with_no_bound_or_no_known_times_takes_steps(rate):
    assert not derivation_of(SDE({n: poisson("N", rate)}, initial=[0])).ito.hidden.exact
