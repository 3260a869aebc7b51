"""Each state but the first integrates one use of a table in time."""

import numpy as np
import sympy as sp

from sdegen import SDE, dt, t, table, wiener

KNOTS = np.linspace(0, 10, 101)


def timed_model(knots=KNOTS, values=0 * KNOTS):
    delay, x = sp.symbols("delay x")
    line, spline = table("line", knots, values), table("spline", [0, 10], [0, 0], "cubic")
    steps = table("steps", [0], [0], "step")
    surface = table("surface", [[0, 10], [-9, 9]], np.zeros((2, 2)))
    drifts = {
        "line": line(t),
        "spline": spline(t),
        "steps": steps(t),
        "late": steps(t - delay),
        "daily": steps(sp.Mod(t, 2.4)),
        "swinging": steps(2 * sp.sin(t)),
        "nested": steps(spline(t)),
        "surface": surface(t, x),
    }
    return SDE(
        {x: 0.1 * wiener("W")} | {name: drift * dt for name, drift in drifts.items()},
        initial=[line(0)] + [0] * len(drifts),
        parameters={delay: 0.7},
    )
