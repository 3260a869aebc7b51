"""Thin features are resolved however they are spelt, and harmless ones cost nothing."""

import math

import numpy as np
import pytest
import sympy as sp
from sympy import Abs, Eq, Heaviside, Max, Mod, Piecewise, cos, exp, log, pi, sin, sqrt, tanh
from sympy.stats import LogNormal

import sdegen
from problems.catalogue import CASES, TOLERANCES
from problems.coverage import measure_coverage
from problems.traps.thin_features import THIN_FEATURES, indicator
from sdegen import SDE, dt, first_time, running_max, t, when, wiener
from tests.toolchain.support import model_of

x, y, z, last, w, c = sp.symbols("x y z last w c")
dW, dW2 = wiener("W W2")
u = (x - c) / w

UNIT_AREAS = {  # in u
    "expanded bell": exp(sp.expand(-(u**2))) / sqrt(pi),
    "bell in a logarithm": exp(-((log(x / c) * c / w) ** 2)) / sqrt(pi),
    "periodic bell": exp((cos(x - c) - 1) / w**2) / sqrt(2 * pi),
    "high power": cos((x - c) / 2) ** (2 * sp.floor(2 / w**2)) / sqrt(2 * pi),
    "lorentzian": 1 / (1 + u**2) / pi,
    "sech": 1 / sp.cosh(u) / pi,
    "logistic": exp(u) / (1 + exp(u)) ** 2,
    "hill": (x / c) ** (c / w) / (1 + (x / c) ** (c / w)) ** 2,
    "two tanh": (tanh(u + 1) - tanh(u - 1)) / 4,
    "two logarithms": (log(u**2 + 4) - log(u**2 + 1)) / (2 * pi),
    "gamma": Max(u, 0) ** 4 * exp(-Max(u, 0)) / 24,
    "three ramps": Max(u + 1, 0) - 2 * Max(u, 0) + Max(u - 1, 0),
    "two steps": Heaviside(u) - Heaviside(u - 1),
    "nested": Piecewise((0, u < 0), (1, u < 1), (0, True)),
    "remainder": indicator(Mod(x - c, 5) < w),
    "under a ripple": exp(-(u**2)) / sqrt(pi) * sin(9 * x) / sin(9 * c),
    "behind a gate": (1 + Piecewise((exp(-(u**2)) / sqrt(pi), t > 0.1), (0, True))) * x / c - x / c,
}


def solved(equations, initial, observable, end, atol, **keywords):
    model = SDE(equations, initial=initial, observables={"f": observable}, **keywords)
    result = sdegen.build(model).estimate(end, atol=atol, seed=1, threads=1)
    assert result.converged and not result.notes
    return result


@pytest.mark.parametrize("name", THIN_FEATURES)
def test_the_true_values(name):
    solver = sdegen.build(CASES[name].model)
    coverage = measure_coverage(solver, CASES[name], TOLERANCES[name], range(2), threads=1)
    assert (coverage.within, coverage.quiet) == (2, 2)


@pytest.mark.parametrize("name", UNIT_AREAS)
def test_each_spelling_is_crossed_once_at_a_width_that_is_not_the_default(name):
    model = SDE(
        {x: x * dt, y: UNIT_AREAS[name] / w * x * dt + 0.01 * dW},
        initial=[1, 0],
        parameters={w: 0.3, c: 1.47},
        observables={"area": y},
    )
    result = sdegen.build(model).estimate(1, atol=0.01, params={"w": 3e-3}, seed=1, threads=1)
    assert result.converged and result.mean["area"][0] == pytest.approx(1, abs=0.01)


def test_a_path_that_starts_at_rest_beside_a_peak():
    bell = z * exp(-(((x - 0.003) / 1e-5) ** 2)) / 1e-5 / sqrt(pi)
    result = solved({x: z * dt, z: dt, y: bell * dt + 0.01 * dW}, [0, 0, 0], y, 3, 0.01)
    assert result.mean["f"][0] == pytest.approx(1, abs=0.01)


def test_a_window_whose_width_is_a_random_state():
    inside = indicator((x > 0.37) & (x < 0.37 + z)) / z
    start = [0, 1e-4 * LogNormal("L", 0, 0.5), 0]
    result = solved({x: dt, z: 0, y: inside * dt + 0.01 * dW}, start, y, 1, 0.01)
    assert result.mean["f"][0] == pytest.approx(1, abs=0.01)


def test_a_pulse_after_each_crossing():
    age = (t - last) / 1e-4
    equations = {x: dt, last: 0, y: age**3 * exp(-age) / 6e-4 * dt + 0.01 * dW}
    result = solved(equations, [0, -1, 0], y, 1, 0.01, events=[when(x >= 0.37, {x: 0, last: t})])
    assert result.mean["f"][0] == pytest.approx(2, abs=0.01)


def test_a_burst_of_noise_in_a_clock():
    burst = sqrt(indicator(Abs(x - 0.37) < 5e-6) / 1e-5)
    result = solved({x: dt, y: burst * dW}, [0, 0], y**2, 1, 0.2)
    assert result.mean["f"][0] == pytest.approx(1, abs=0.2)


def test_watched_functions():
    bell = 2 ** (-(((x - 1.47) / 1e-4) ** 2))
    seen = running_max(bell) + indicator(first_time(bell > 0.5) <= t) + y
    result = solved({x: x * dt, y: 0.01 * dW}, [1, 0], seen, 1, 0.01)
    assert result.mean["f"][0] == pytest.approx(2, abs=0.01)


def test_the_time_in_a_layer_at_a_wall():
    """Reflected Brownian motion has the local time 2 √(2t/π), less the layer's width."""
    equations = {x: dW, y: indicator(x < 0.02) / 0.02 * dt}
    result = solved(equations, [0, 0], y, 1, 0.1, walls={x: (0, None)})
    assert result.mean["f"][0] == pytest.approx(2 * math.sqrt(2 / math.pi) - 0.02, abs=0.1)


@pytest.mark.parametrize(
    "regularised",
    [
        x / sqrt(x**2 + 1e-12),
        x / (Abs(x) + 1e-12),
        Piecewise((1 + x / 2, Abs(x) < 1e-6), (x / (1 - exp(-x)), True)),
        indicator(Eq(x, 0)),
        indicator(x >= 0.1 + 0.2) + indicator(x < 0.3),
    ],
)
def test_a_regularised_formula_has_no_peak(regularised):
    result = solved({x: (regularised / 4 - x) * dt + dW}, [0.1], x, 1, 0.02)
    assert result.steps[0] < 500


@pytest.fixture(scope="module")
def bell():
    return sdegen.build(CASES["half width"].model)


def test_default_steps_resolve_a_peak_too(bell, assert_mean):
    assert_mean(bell.sample(1, paths=100, seed=1)["y"], 1)


def test_legs_resolve_a_peak_as_one_run_does(bell):
    keywords = {"paths": 8, "seed": 1, "max_step": 0.1}
    paths = bell.start(**keywords)
    paths.advance(0.2)
    paths.advance(1)
    np.testing.assert_array_equal(paths["y"], bell.sample([0.2, 1], **keywords)["y"][:, 1])
    assert paths["y"] == pytest.approx(1, abs=0.05)


def test_a_search_repeats_from_its_options(bell):
    result = bell.estimate(1, atol=0.01, seed=1)
    assert bell.estimate(**result.options).mean["y"] == result.mean["y"]


def test_a_peak_in_a_quantity_that_is_conserved():
    equations = {x: -x * dt + dW, y: x * dt - dW, z: exp(-((x + y - 1) ** 2)) * dt}
    equations[last] = sin(last) * dt + dW2  # a ripple, for which the steps do look ahead
    paths = sdegen.build(SDE(equations, initial=[1, 0, 0, 0])).sample(1, paths=8, seed=1)
    assert paths["z"] == pytest.approx(1)


def test_like_terms_share_their_zones_unless_a_state_at_rest_parts_them():
    clocks, widths, areas = (sp.symbols(f"{name}0:6") for name in "xwy")
    windows = [
        indicator((clock > 0.77) & (clock < 0.77 + width)) / width * dt
        for clock, width in zip(clocks, widths, strict=True)
    ]
    model = SDE(
        dict.fromkeys(clocks, dt)
        | dict.fromkeys(widths, 0)
        | dict(zip(areas, windows, strict=True)),
        initial=[0, 0.1, 0.2, 0.3, 0.4, 0.5, *[0.1] * 5, 1e-5, *[0] * 6],
    )
    paths = sdegen.build(model).sample(1, paths=1)
    assert [paths[area.name].item() for area in areas] == pytest.approx([1] * 6, abs=0.1)


def test_peaks_are_not_sought_again_for_what_they_do_not_depend_on():
    equations = {x: (c / (1 + (x / w) ** 2) - x) * dt + dW}
    solver = sdegen.build(SDE(equations, initial=[1], parameters={c: 1, w: 0.5}))

    def searches():
        caches = model_of(solver).caches
        (cache,) = (caches[key] for key in caches if key.__name__ == "_zones_of")
        return cache.cache_info().misses

    paths = solver.start(paths=4, seed=1)
    paths.advance(0.1)
    first = searches()
    solver.sample(1, paths=4, params={"c": 2})
    for end in 0.2, 0.3:
        paths = paths.select([0, 0, 1, 2])
        paths.advance(end)
    assert searches() == first
    solver.sample(1, paths=4, params={"w": 0.1})
    assert searches() > first


def test_a_switch_on_a_wall_makes_no_layer():
    result = solved(
        {x: dW, y: indicator(x > 0) * dt}, [1, 0], y + x**2, 1, 0.02, walls={x: (0, None)}
    )
    assert result.mean["f"][0] == pytest.approx(3, abs=0.02)
