"""The class that users write models with."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from sdegen.errors import ModelError
from sdegen.limits import check_size, room_to_recurse
from sdegen.model.events import WrittenEvent
from sdegen.model.expressions import as_expression
from sdegen.model.keys import name_of
from sdegen.model.notation import equations, rules, tables
from sdegen.model.record import Model
from sdegen.model.symbols import dt, wiener
from sdegen.model.validate import validate


class SDE:
    """A stochastic differential equation, with what is to be computed from it.

    Args:
        differentials: state -> its differential, linear in `dt`, the Wiener increments and those
            of `poisson`.
        initial: state -> a number, or an expression of parameters and `sympy.stats` variables.
        parameters: symbol -> default value. Each can be changed per call without a rebuild.
        observables: name or number -> expression of states, parameters and `t`, or of
            `sdegen.stats`. Default: each state.
        times: the default output times, or "stationary" for the long run.
        correlation: (dW1, dW2) -> their correlation, which may use parameters.
        calculus: "ito" or "stratonovich".
        bounds: state -> (lower, upper), with None for no bound.
        walls: state -> (lower, upper), which reflect it. None leaves an end open.
        events: a list of `when(...)`, `at(...)` and `every(...)`.
        complex: a list of the states and parameters that are complex.
        score: an expression of states, parameters and `t` that rises on the way to a rare event.
            It is only a hint.

    Example:
        >>> from sympy.abc import k, x
        >>> SDE(
        ...     {x: -k * x * dt + 0.5 * wiener("W")},
        ...     initial={x: 1},
        ...     parameters={k: 2},
        ...     observables={"square": x**2},
        ...     times=[0.5, 1],
        ... )
        SDE(dx = (-k*x) dt + 0.5 dW)
    """

    _model: Model

    def __init__(
        self,
        differentials: Mapping[Any, Any],
        *,
        initial: Any = None,
        parameters: Mapping[Any, Any] | None = None,
        observables: Mapping[Any, Any] | None = None,
        times: Any = None,
        correlation: Any = None,
        calculus: str = "ito",
        bounds: Mapping[Any, Any] | None = None,
        walls: Mapping[Any, Any] | None = None,
        events: Sequence[WrittenEvent] | None = None,
        complex: Any = None,
        score: Any = None,
    ) -> None:
        self._model = validate(
            differentials,
            initial=initial,
            parameters=parameters,
            observables=observables,
            times=times,
            correlation=correlation,
            calculus=calculus,
            bounds=bounds,
            walls=walls,
            events=events,
            complex_names=complex,
            score=score,
            noises=getattr(differentials, "noises", ()),
        )

    @classmethod
    def from_matrices(cls, state: Any, drift: Any, diffusion: Any, **keywords: Any) -> "SDE":
        """The SDE with a length-d drift and a d × m diffusion, driven by dW1 to dWm.

        Example:
            >>> from sympy.abc import p, q
            >>> SDE.from_matrices([q, p], [p, -q], [[0], [0.5]], initial=[1, 0])
            SDE(dq = p dt,
                dp = (-q) dt + 0.5 dW1)
        """
        names = [name_of(entry, "Each state") for entry in _array(state).ravel()]
        check_size("states", len(names))
        if len(set(names)) < len(names):
            raise ModelError("A state is listed twice. Symbols are matched by name.")
        drifts, matrix = _array(drift).ravel(), _array(diffusion)
        if len(drifts) != len(names):
            raise ModelError(f"drift has {len(drifts)} entries for {len(names)} states.")
        if matrix.ndim < 2:
            matrix = matrix.reshape((1, -1) if len(names) == 1 else (-1, 1))
        if matrix.ndim != 2 or len(matrix) != len(names):
            raise ModelError(
                f"diffusion has shape {matrix.shape}. It needs one row for each of the "
                f"{len(names)} states, and one column for each Wiener process."
            )
        differentials = _Rows()
        differentials.noises = tuple(wiener(f"W{k + 1}") for k in range(matrix.shape[1]))
        for name, entry, row in zip(names, drifts, matrix, strict=True):
            differentials[name] = sp.Add(
                as_expression(entry, f"The drift of {name!r}") * dt,
                *(
                    as_expression(value, f"The diffusion of {name!r}") * noise
                    for value, noise in zip(row, differentials.noises, strict=True)
                    if value is not sp.S.Zero
                ),
            )
        return cls(differentials, **keywords)

    @room_to_recurse()
    def __repr__(self) -> str:
        return "SDE(" + ",\n    ".join(self._lines(False)) + ")"

    @room_to_recurse()
    def _repr_latex_(self) -> str:
        lines = r" \\ ".join(self._lines(True))
        return rf"$$\begin{{aligned}} {lines} \end{{aligned}}$$"

    def _lines(self, latex: bool) -> list[str]:
        return [line for part in (equations, rules, tables) for line in part(self._model, latex)]


class _Rows(dict[str, sp.Expr]):
    """Differentials that remember their noises, so that a column of zeros keeps its place."""

    noises: tuple[sp.Symbol, ...]


def model_of(sde: SDE) -> Model:
    """The validated record, for the later stages."""
    return sde._model


def _array(entries: Any) -> np.ndarray[Any, Any]:
    if isinstance(entries, sp.MatrixExpr):
        entries = entries.as_explicit()
    return np.array(entries.tolist() if hasattr(entries, "tolist") else entries, dtype=object)
