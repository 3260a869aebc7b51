"""A draft's formulas as NumPy functions."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gammaincinv, log_ndtr, ndtr
from sympy import Basic, Dummy, Expr, Symbol, Tuple, lambdify, ordered

from problems.generated.draft import Draft, Table
from problems.generated.notation import LAWS, t

# Each law as a function of a standard normal variate and of its own arguments.
_FROM_NORMAL = {
    "Normal": lambda score, mean, deviation: mean + deviation * score,
    "LogNormal": lambda score, mean, deviation: np.exp(mean + deviation * score),
    "Uniform": lambda score, lower, upper: lower + (upper - lower) * ndtr(score),
    "Exponential": lambda score, rate: -log_ndtr(-score) / rate,
    "Gamma": lambda score, shape, scale: scale * gammaincinv(shape, ndtr(score)),
}


class Formulas:
    """Expressions of `t`, the states, the parameters and random variables with fixed laws."""

    def __init__(self, draft: Draft, expressions: Sequence[Basic]) -> None:
        formulas = Tuple(*expressions)
        self.varies = formulas.has(t)
        self._variables = list(ordered(formulas.atoms(*(law.function for law in LAWS))))
        self._parameters = list(draft.parameters)
        draws = {variable: Symbol(Dummy().name) for variable in self._variables}
        tables = {name: _lookup(table) for name, table in draft.tables.items()}
        self._function = lambdify(
            [t, *draft.equations, *self._parameters, *draws.values()],
            list(formulas.xreplace(draws)),
            [{"Mod": np.mod, **tables}, np],
            docstring_limit=0,
        )

    def __call__(
        self, time: np.ndarray | float, states: Sequence, parameters: Mapping, *draws: np.ndarray
    ) -> np.ndarray:
        """By expression, and then in the shape of the arguments."""
        time, *states = np.broadcast_arrays(time, *states, *draws)[: 1 + len(states)]
        with np.errstate(all="ignore"):  # in a branch that is not taken
            values = self._function(time, *states, *map(parameters.get, self._parameters), *draws)
        return np.array(np.broadcast_arrays(time, *values)[1:], float)

    def outcomes(
        self, time: float, states: Sequence, parameters: Mapping, nodes: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Weights, and values [expression, outcome, point], with `nodes` for each variable."""
        rules = [_quadrature(variable, nodes) for variable in self._variables]
        weights = functools.reduce(np.kron, [weights for _, weights in rules], np.ones(1))
        draws = [grid.reshape(-1, 1) for grid in np.meshgrid(*(r[0] for r in rules), indexing="ij")]
        return weights, self(np.full((1, 1), time), states, parameters, *draws)


def assigned(draft: Draft, assignments: Mapping[Symbol, Expr]) -> Formulas:
    """The states after the assignments."""
    return Formulas(draft, [assignments.get(state, state) for state in draft.equations])


def agenda(draft: Draft) -> list[tuple[float, list[int]]]:
    """Each instant of an output or a timed event, with the places of the events that are due."""
    due: dict[Expr, list[int]] = {time: [] for time in [draft.t0, *draft.times]}
    for place, event in enumerate(draft.events):
        for instant in event.instants(max(draft.times)):
            due.setdefault(instant, []).append(place)
    return [(float(time), due[time]) for time in sorted(due)]


def _quadrature(variable: Expr, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    law, arguments = variable.func.__name__, [float(own) for own in variable.args[1:]]
    if law == "Bernoulli":
        return np.array([0.0, 1.0]), np.array([1 - arguments[0], arguments[0]])
    scores = np.linspace(-5.5, 5.5, nodes)
    weights = np.exp(-(scores**2) / 2)
    return _FROM_NORMAL[law](scores, *arguments), weights / math.fsum(weights)


def _lookup(table: Table) -> Callable[[np.ndarray], np.ndarray]:
    knots, values = np.array(table.knots, float), np.array(table.values, float)
    inside = {
        "linear": lambda at: np.interp(at, knots, values),
        "cubic": CubicSpline(knots, values, bc_type="natural"),
        "step": lambda at: values[np.searchsorted(knots, at, side="right") - 1],
    }[table.kind]
    return lambda at: inside(np.clip(at, knots[0], knots[-1]))
