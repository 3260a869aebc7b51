"""A level that doses raise and a wall keeps above 0, until it reaches a limit."""

from sympy import symbols
from sympy.stats import Uniform

from sdegen import SDE, at, dt, every, running_max, t, when, wiener

x, alarms, dose = symbols("x alarms dose")

model = SDE(
    {x: -0.2 * x * dt + 0.5 * wiener("W"), alarms: 0},
    initial={x: 0.5, alarms: 0},
    parameters={dose: 0.6},
    walls={x: (0, None)},
    events=[
        every(1, {x: x + dose * Uniform("F", 0.8, 1)}),
        at(1.5, {x: x / 2}),
        when(x >= 1.5, {alarms: alarms + 1}, once=True),
        when(x >= 2, stop=True),
    ],
    observables={"x": x, "alarms": alarms, "peak": running_max(x), "time": t},
    times=[1.25, 3],
)
