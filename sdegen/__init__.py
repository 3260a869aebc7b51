"""Compile a stochastic differential equation written in SymPy into a Monte Carlo solver.

The examples of its names take those of `sdegen` and `sdegen.stats` as imported.

Example:
    >>> from sympy.abc import x
    >>> from sdegen import SDE, build, dt, wiener
    >>> model = SDE({x: -x * dt + wiener("W")}, initial=1, observables={"square": x**2})
    >>> print(build(model).estimate([1], atol=0.01))  # doctest: +SKIP
"""

from sdegen.errors import BuildError, ModelError, SdegenError
from sdegen.version import __version__

# The command can catch Ctrl-C only once this file has run. So SymPy, and even `typing`, must wait.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from sdegen.driver import build
    from sdegen.model.conditioning import given
    from sdegen.model.events import at, every, when
    from sdegen.model.jumps import poisson
    from sdegen.model.networks import network
    from sdegen.model.quantities import (
        first_time,
        running_max,
        running_min,
        time_integral,
        value_at,
    )
    from sdegen.model.reactions import reaction
    from sdegen.model.sbml.read import read_sbml
    from sdegen.model.sde import SDE
    from sdegen.model.symbols import dt, t, wiener
    from sdegen.model.tables import table
else:
    _HOMES = {
        "build": "sdegen.driver",
        "SDE": "sdegen.model.sde",
        "given": "sdegen.model.conditioning",
        "network": "sdegen.model.networks",
        "reaction": "sdegen.model.reactions",
        "read_sbml": "sdegen.model.sbml.read",
        "poisson": "sdegen.model.jumps",
        "table": "sdegen.model.tables",
        **dict.fromkeys(["dt", "t", "wiener"], "sdegen.model.symbols"),
        **dict.fromkeys(["at", "every", "when"], "sdegen.model.events"),
        **dict.fromkeys(
            ["first_time", "running_max", "running_min", "time_integral", "value_at"],
            "sdegen.model.quantities",
        ),
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        from sdegen.collector import rare_collections

        with rare_collections():
            globals()[name] = getattr(import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})


__all__ = [
    "SDE",
    "BuildError",
    "ModelError",
    "SdegenError",
    "__version__",
    "at",
    "build",
    "dt",
    "every",
    "first_time",
    "given",
    "network",
    "poisson",
    "reaction",
    "read_sbml",
    "running_max",
    "running_min",
    "t",
    "table",
    "time_integral",
    "value_at",
    "when",
    "wiener",
]
