"""Models whose paths have something to remember, each with its output times and its steps."""

import sympy as sp
from sympy.stats import Normal, Uniform

from sdegen import (
    SDE,
    at,
    dt,
    every,
    first_time,
    poisson,
    running_max,
    t,
    table,
    time_integral,
    value_at,
    when,
    wiener,
)

x, y, v, n, k, dose, level, when_read = sp.symbols("x y v n k dose level when_read")
dW, dB = wiener("W B")

brownian = SDE(
    {x: k * dW},
    initial={x: 0},
    parameters={k: 1},
    observables={"top": running_max(x), "area": time_integral(x), "mean": time_integral(x) / t},
)
dosing = SDE(
    {x: -k * x * dt + 0.3 * x * dW, n: 0 * dt, y: 0 * dt},
    initial={x: 1, n: 0, y: 0},
    parameters={k: 0.5, dose: 1, level: 2, when_read: 0.2},
    events=[
        at([0, 0.1 + 0.2, 1], {x: x + dose, y: y + 1}),
        every(0.4, {x: x + dose * Uniform("F", 0, 1), y: y + 10}),
        when(x >= level, {n: n + 1}, once=True),
    ],
    observables={"read": value_at(x, when_read), "early": sp.Min(first_time(x > 3), t)},
)
passage = SDE(
    {x: dt + dW, y: 0 * dt},
    initial={x: 0, y: -1},
    parameters={level: 1},
    events=[when(x >= level, {y: t}, stop=True)],
    observables={"time": t},
)
walled = SDE(
    {x: sp.sin(3 * x) * dt + dW}, initial={x: 0.5}, parameters={level: 1}, walls={x: (0, level)}
)
jumping = SDE(
    {x: -x * dt + 0.2 * dW + Normal("J", 0, 1) * poisson("M", 2 + x**2), n: poisson("N", 1)},
    initial={x: 0, n: 0},
)
birth_and_death = SDE({n: poisson("birth", 20) - poisson("death", n)}, initial={n: 3})
ring = sp.symbols("z:60")
_hops = [poisson(f"hop{j}", ring[j]) for j in range(len(ring))]
network = SDE({z: _hops[j - 1] - _hops[j] for j, z in enumerate(ring)}, initial=[2] * len(ring))
stiff = SDE(
    {x: (y - x**3) * dt + 0.3 * dW, y: -300 * (1 + x**2) * (y - sp.sin(x + t)) * dt + 5 * dB},
    initial={x: 1, y: 0},
)
stiff_with_events = SDE(
    {x: (y - x) * dt + 0.3 * dW, y: -500 * (y - 1) * dt + 5 * dB},
    initial={x: 0, y: 0},
    events=[when(x >= 0.7, {x: 0}), every(0.5, {y: y + 3})],
)
roots = SDE(
    {x: -v / 2 * dt + sp.sqrt(v) * dW, v: 2 * (0.04 - v) * dt + 0.6 * sp.sqrt(v) * dB},
    initial={x: 0, v: sp.exp(Normal("V", -3, 0.1))},
    correlation={(dW, dB): -0.7},
)
rotating = SDE({x: sp.cos(y) * dW, y: sp.sin(x) * dB + dW}, initial={x: 0.3, y: 0})
absorbed = SDE({x: sp.sqrt(x) * dW}, initial={x: 0.3})
_curve = table("curve", [0, 0.35, 0.9, 3], [0, 1, -1, 2])
timed = SDE(
    {x: (_curve(t) + sp.Piecewise((sp.cos(t), t < 0.6), (t, True)) - x) * dt + dW}, initial={x: 0}
)
pulse = SDE(
    {x: sp.exp(-(((t - k) / 0.004) ** 2)) / (0.004 * sp.sqrt(sp.pi)) * dt},
    initial={x: 0},
    parameters={k: 1},
)
fast_wells = SDE({y: 300 * (y - y**3) * dt + 12 * dW, x: y * dt}, initial={x: 0, y: 1})
scheduled = SDE(
    {x: dt, n: 0 * dt},
    initial={x: 0, n: 0},
    parameters={k: 1, when_read: 1},
    events=[at(when_read, {n: n + 1})],
    observables={"sum": k * value_at(x, 2) + k * value_at(x, 3)},
)


def with_table(value):
    return SDE({x: table("speed", [0, 1], [value, value])(t) * dt}, initial={x: 0})
