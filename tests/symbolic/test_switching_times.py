"""No pulse in t is stepped over. Each state integrates one, so its end value is the area."""

import math

import numpy as np
import pytest
from sympy import Abs, Heaviside, Max, Mod, Piecewise, exp, floor, pi, sin, symbols

import sdegen
from sdegen import SDE, dt, t, wiener
from tests.toolchain.support import runtime_of

WIDTH, HORIZON = 1e-4, 100
onset = symbols("onset")
TABLE = [(day % 7, t < day / 4) for day in range(1, 366)]


def pulse(condition):
    return Piecewise((1 / WIDTH, condition), (0, True))


AREAS = {
    "piecewise": (pulse((t > onset) & (t < onset + WIDTH)), 1),
    "closed": (pulse((t >= 61) & (t <= 61 + WIDTH)), 1),
    "heaviside": ((Heaviside(t - 2 * onset) - Heaviside(t - 2 * onset - WIDTH)) / WIDTH, 1),
    "absolute": (pulse(Abs(t - onset - 5) < WIDTH / 2), 1),
    "quadratic": (pulse((t - 17) ** 2 < WIDTH**2 / 4), 1),
    "expanded": (pulse(t**2 - 58 * t + 29**2 < 1e-6), 2e-3 / WIDTH),
    "triangle": (Max(0, 1 - Abs(t - 43) / WIDTH) / WIDTH, 1),
    "daily": (pulse(Mod(t, 24) < WIDTH), 5),
    "by floor": (pulse(t - 30 * floor(t / 30) < WIDTH), 4),
    "crests": (pulse(sin(pi * t / 10) > math.cos(math.pi * WIDTH / 20)), 5),
    "table": (Piecewise(*TABLE, (0, True)), sum(value for value, _ in TABLE) / 4),
}


@pytest.fixture(scope="module")
def solver():
    differentials = {name: rate * dt for name, (rate, _) in AREAS.items()}
    differentials["bell"] = exp(-(((t - 83.1) / WIDTH) ** 2)) / WIDTH * dt
    differentials["burst"] = AREAS["piecewise"][0] * math.sqrt(WIDTH) * wiener("W")
    model = SDE(differentials, initial=[0] * len(differentials), parameters={onset: 37.3})
    return sdegen.build(model)


@pytest.mark.parametrize("steps", [{"step_rtol": 1e-3}, {"dt": 1.0}])
@pytest.mark.parametrize("onset", [37.3, 0, 12.3456789])
def test_each_pulse_gives_its_area(solver, onset, steps):
    end = solver.sample(HORIZON, paths=1, params={"onset": onset}, seed=1, **steps)
    areas = {name: area for name, (_, area) in AREAS.items()}
    assert {name: end[name].item() for name in AREAS} == pytest.approx(areas, rel=1e-4)


def test_a_narrow_bell_is_resolved(solver):
    end = solver.sample(HORIZON, paths=1, step_rtol=1e-6, seed=1)
    assert end["bell"].item() == pytest.approx(math.sqrt(math.pi), rel=1e-3)


def test_a_burst_of_noise_gives_its_variance(solver, assert_mean):
    burst = solver.sample([37, 38], paths=4_000, step_rtol=1e-3, seed=2)["burst"]
    assert np.all(burst[:, 0] == 0)
    assert_mean(burst[:, 1] ** 2, 1)


def test_the_limit_on_switches(solver, monkeypatch):
    monkeypatch.setattr(runtime_of(solver, "request.agenda"), "_MOST_TIMES", 10)
    assert solver.sample(200, paths=1, dt=1)["crests"][0, 0] == pytest.approx(10, rel=1e-3)
    with pytest.raises(ValueError, match="switches every 20, more than 10 times"):
        solver.sample(201, paths=1, dt=1)
