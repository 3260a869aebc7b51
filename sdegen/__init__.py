"""Compile a stochastic differential equation written in SymPy into a Monte Carlo solver."""

from sdegen.driver import build
from sdegen.errors import BuildError, ModelError, SdegenError
from sdegen.model.sde import SDE
from sdegen.model.symbols import dt, t, wiener
from sdegen.version import __version__

__all__ = [
    "SDE",
    "BuildError",
    "ModelError",
    "SdegenError",
    "__version__",
    "build",
    "dt",
    "t",
    "wiener",
]
