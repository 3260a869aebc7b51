"""The model's expressions in Itô form, as sdegen/lowering/formulas.py wrote them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from .operations import function_of

MOVING = ("state", "time")
VARIABLES = ("state", "parameter", "time")  # in the order in which messages quote them
LEAVES = ("number", *VARIABLES)
CONDITIONS = ("<", "<=", ">", ">=", "==", "!=", "&", "|")


class Peaks(NamedTuple):
    """Where a model may have them, as in symbolic/hazards/peaks.py."""

    nodes: list[list[Any]]
    rate: int  # its states go on with each `PeakZone`, then each state's `sampled`, then `shaken`
    tables_rate: int  # the same of any table in the state
    zones: int
    nonlinearities: list[list[int]]  # a kind, a function and its argument. The first have zones.
    profiles: list[list[Any]]  # a node, its variables with the time last, and its nonlinearities


class Memory(NamedTuple):
    """What the states that record a path's past are for."""

    extremes: list[list[int]]  # a state, 1 for a maximum or -1, and the formula that it follows
    first_times: list[list[int]]  # a state, and the one that says whether that time has come
    readings: list[list[int]]  # a state that sums values at given times, and their count so far


class Graph(NamedTuple):
    """An expression is the number of a node. Operands come before what uses them."""

    states: tuple[str, ...]  # these three are names
    parameters: tuple[str, ...]
    tables: tuple[str, ...]
    nodes: list[list[Any]]  # a leaf's kind and its value or index, or an operation and its operands
    drifts: list[int]  # by state
    noises: list[list[int]]  # a state, a noise and its entry
    columns: list[int]
    influences: list[list[int]]  # a state or -1 for all, and what makes it jump or -1 for chance
    extremes: list[int]  # the states that hold the largest or least value of their one influence
    memory: dict[str, Any]  # the fields of `Memory`
    score: int  # the user's hint of the way to a rare event, or -1
    # A state or -1, its new value, whether that is at given times, and the states that set it off.
    assignments: list[list[Any]]  # only in a model with a root's bound
    soft_bounds: list[list[int]]  # as in symbolic/normalising/soft_bounds.py
    conditions: list[int]  # of the events that have one, apart from jumps
    rates: list[int]  # by counting process
    jumps: list[list[int]]  # a process, a state, and its new value or -1 if that is random
    monitors: list[int]
    guards: int  # how many of those, from the first, are thresholds
    forcing: list[int]  # these three are as in symbolic/hazards/forcing.py
    bends: list[int]
    change_rate: int
    clocks: list[list[int]]  # a table, an axis whose argument follows time, that and its slope
    peaks: dict[str, Any]  # the fields of `Peaks`

    def peak_formulas(self) -> "tuple[Graph, Peaks]":
        """With the graph that they number."""
        peaks = Peaks(**self.peaks)
        return self._replace(nodes=peaks.nodes), peaks

    def operands(self, node: int) -> list[int]:
        """None for a leaf."""
        return [] if self.nodes[node][0] in LEAVES else self.nodes[node][1:]

    def below(self, roots: Iterable[int]) -> list[int]:
        """These nodes and all that they use, in order."""
        found, pending = set(), list(roots)
        while pending:
            if (node := pending.pop()) not in found:
                found.add(node)
                pending += self.operands(node)
        return sorted(found)

    def number(self, node: int) -> float | None:
        """Its value, if it is a number."""
        return self.nodes[node][1] if self.nodes[node][0] == "number" else None

    def divisor(self, node: int) -> int | None:
        """Its base, if it is a negative power."""
        name, *operands = self.nodes[node]
        return operands[0] if name == "**" and (self.number(operands[1]) or 0) < 0 else None

    def variables(self, roots: Iterable[int], kinds: tuple[str, ...] = VARIABLES) -> set[int]:
        """The leaves of these kinds that these nodes use."""
        return {node for node in self.below(roots) if self.nodes[node][0] in kinds}

    def states_in(self, roots: Iterable[int]) -> list[int]:
        """The numbers of the states that these nodes use."""
        return sorted([self.nodes[leaf][1] for leaf in self.variables(roots, ("state",))])

    def coefficients(self) -> list[int]:
        """Every drift and every entry of the diffusion."""
        return [*self.drifts, *[entry for _, _, entry in self.noises]]

    def causes(self) -> list[int]:
        """The formulas among the `influences`, which leaves out chance."""
        return [cause for _, cause in self.influences if cause >= 0]

    def operation(self, name: str, parameters: Sequence[Any]) -> Callable[..., Any]:
        """The function that gives a node's value from those of its operands."""
        return function_of(name, parameters[len(self.parameters) :] if self.tables else ())

    def evaluate(
        self, roots: Sequence[int], parameters: Sequence[Any], time: Any, state: Any = ()
    ) -> dict[int, Any]:
        """The value of these nodes and of all that they use. Time and states may be arrays."""
        return self.evaluate_in_order(self.below(roots), parameters, time, state)

    def evaluate_in_order(
        self, nodes: Sequence[int], parameters: Sequence[Any], time: Any, state: Any
    ) -> dict[int, Any]:
        """The same, of what `below` has given."""
        leaves = {"time": [time], "state": state, "parameter": parameters}
        values: dict[int, Any] = {}
        for node in nodes:
            name, *operands = self.nodes[node]
            if name == "number":
                values[node] = operands[0]
            elif name in leaves:
                values[node] = leaves[name][operands[0]]
            else:
                values[node] = self.operation(name, parameters)(*map(values.get, operands))
        return values
