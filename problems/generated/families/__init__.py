"""A family is a file whose `draw` takes dice and gives a `Sketch`. List it here.

One of rare questions picks and answers them itself, and gives them as `Posed`.
"""

from importlib import import_module

_NAMES = [
    "wells",
    "thin",
    "roots",
    "neurons",
    "regimes",
    "pairs",
    "rotors",
    "reactions",
    "oscillators",
    "compartments",
    "arrivals",
    "extremes",
    "triads",
    "orbits",
    "factors",
    "poles",
    "relays",
    "barriers",
    "crossings",
    "energies",
    "shapes",
    "equilibria",
    "filters",
    "cells",
    "far_tails",
    "far_exits",
    "far_counts",
    "far_jumps",
    "cascades",
    "herds",
]
FAMILIES = {name: import_module(f"{__name__}.{name}").draw for name in _NAMES}
LONG_RUN = ["equilibria", "filters", "cells"]
RARE = ["far_tails", "far_exits", "far_counts", "far_jumps"]
