"""Says which subexpression is not finite, and what to do about it."""

import math
from collections.abc import Sequence

from ...common.kernel_interface import Parameters
from ..formulas.faults import Cause, Fault, first_fault, steep_node
from ..formulas.point import Point, point_at
from ..formulas.text import text_of
from ..records.graph import MOVING, Graph
from ..records.model import Model

_INSIDE = 1e-280  # the kernel stays this far from a bound on which a coefficient is singular
_DECLARE = "If a state must stay in a range, declare it with bounds={state: (lower, upper)}."
GIVE_THE_LIMIT = (
    "Give its value there with Piecewise, write it in a form that is defined there, or move the "
    "start or the parameters off that point."
)


class Site:
    """Where a path failed, as the model's expressions saw it."""

    def __init__(
        self, model: Model, parameters: Parameters, times: Sequence[float], state: Sequence[float]
    ):
        self._graph = model.graph
        self._parameters, self._times, self._state = parameters, times, state
        self._bounds = model.state_bounds(parameters)

    def explain(self, roots: Sequence[int], inside: bool, steps: str) -> tuple[str, str] | None:
        """The first fault in these expressions and its remedy. `steps` advises on overshooting."""
        for gap in (_INSIDE, 0.0) if inside else (0.0,):
            for time in self._times:
                point = self.point(roots, time, gap)
                if fault := first_fault(roots, point):
                    return point.described(fault.node, fault.finding), self._remedy(fault, steps)
        return None

    def explain_ahead(self, time: float) -> tuple[str, str] | None:
        """A fault of the coefficients at a later time, if it is one whatever the state."""
        point = self.point(roots := self._graph.coefficients(), time, _INSIDE)
        fault = first_fault(roots, point)
        if not fault or self._graph.states_in([fault.origin]):
            return None
        return point.described(fault.node, fault.finding), self._remedy(fault, "")

    def explain_step(self, steps: str, derivatives: bool) -> str:
        """The remedy for a step that is not finite, though the drift and the noise are."""
        graph = self._graph
        roots = graph.coefficients()
        point = self.point(roots, self._times[0], 0.0)
        if derivatives and (node := steep_node(roots, point)) is not None:
            return (
                f"{point.described(node, 'has no finite derivative')}. Start off that point, "
                'smooth it, or use scheme="euler", which takes no derivatives.'
            )
        limited = [node for node in graph.below(roots) if _has_domain(graph, node)]
        declare = f"{_DECLARE} " if any(map(self._is_free, graph.states_in(limited))) else ""
        return (
            "A drift, a diffusion or one of their derivatives is not finite within the step. "
            f"{declare}{steps}"
        )

    def point(self, roots: Sequence[int], time: float, gap: float) -> Point:
        """With each state at least `gap` within its bounds."""
        pairs = zip(self._state, self._bounds, strict=True)
        state = [min(max(value, lower + gap), upper - gap) for value, (lower, upper) in pairs]
        return point_at(self._graph, roots, self._parameters, time, state)

    def _is_free(self, state: int) -> bool:
        return all(map(math.isinf, self._bounds[state]))

    def _remedy(self, fault: Fault, steps: str) -> str:
        graph = self._graph
        states, origin = graph.states_in([fault.origin]), text_of(graph, fault.origin, 60)
        if fault.cause == Cause.NO_LIMIT:
            return GIVE_THE_LIMIT
        if fault.cause == Cause.OVERFLOW:
            subject = "it stays" if fault.origin == fault.node else f"{origin} stays"
            rewrite = f"Rescale the model or rewrite the formula, so that {subject} below 1e308."
            return f"{rewrite} {steps}" if states and steps else rewrite
        if not states:
            if graph.variables([fault.origin], MOVING):
                return "It must be defined from t0 to the last time. Change those, or the formula."
            return "It is undefined for these parameters. Change them."
        if fault.cause == Cause.POLE:
            return "Keep the start and the paths off that point, or soften the divisor."
        if len(states) > 1 and not any(map(self._is_free, states)):
            return "No bound on one state can prevent that. Guard its argument with Max or Min."
        if len(states) > 1:
            return f"{_DECLARE} Write a root of several states as sqrt(Max(..., 0))."
        if self._is_free(states[0]):
            return _DECLARE
        name, (lower, upper) = graph.states[states[0]], self._bounds[states[0]]
        return (
            f"The bounds of {name!r}, [{lower:g}, {upper:g}], let it get there. Narrow them, or "
            "guard the argument with Max or Min."
        )


def _has_domain(graph: Graph, node: int) -> bool:
    name = graph.nodes[node][0]
    if name == "**":
        exponent = graph.number(graph.operands(node)[1])
        return exponent is None or not exponent.is_integer()
    return name in ("log", "log1p", "asin", "acos", "acosh", "atanh")
