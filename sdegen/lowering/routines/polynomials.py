"""Multiplies a step out, and factors it again, so that all of its constants combine."""

from collections import Counter
from collections.abc import Iterable

from sdegen.lowering.graph import Graph, Value
from sdegen.lowering.schedule import Store, schedule

Monomial = tuple[int, ...]  # the numbers of its factors, in order, and repeated for a power
Polynomial = dict[Monomial, Value]  # its coefficients do not vary

_MOST_TERMS = 200


class _TooLong(Exception):
    pass


def operations_in(values: Iterable[Value]) -> list[Value]:
    """The operations behind `values` that must be computed at every step."""
    steps = schedule([Store("", value) for value in values], _is_given)
    return [step for step in steps if isinstance(step, Value)]


def is_multiplied_out(values: Iterable[Value]) -> bool:
    """Whether no sum is a factor. Multiplying one out could lose its digits, or move its zero."""
    products = (value for value in operations_in(values) if value.operation in ("*", "neg"))
    return not any(
        operand.varies and operand.operation in ("+", "-")
        for value in products
        for operand in value.operands
    )


def factored_ends(graph: Graph, ends: list[Value]) -> list[Value]:
    """The cheaper form of a step. A state is still added to its increment last."""
    factor = _Factoring(graph)
    try:
        new = [graph.apply(end.operation, *map(factor, end.operands)) for end in ends]
    except _TooLong:
        return ends
    return min(ends, new, key=lambda candidate: len(operations_in(candidate)))


def _is_given(value: Value) -> bool:
    return not value.operands or not value.varies


class _Factoring:
    def __init__(self, graph: Graph) -> None:
        self._apply, self._one = graph.apply, graph.number(1.0)
        self._factors: list[Value] = []
        self._expanded: dict[Value, Polynomial] = {}

    def __call__(self, value: Value) -> Value:
        return value if _is_given(value) else self._horner(self._expand(value))

    def _expand(self, value: Value) -> Polynomial:
        if value not in self._expanded:
            self._expanded[value] = self._terms_of(value)
        return self._expanded[value]

    def _terms_of(self, value: Value) -> Polynomial:
        if not value.varies:
            return {(): value}
        if value.operation not in ("+", "-", "neg", "*"):
            whole = value.operation != "vexp"  # else it may be the step of a logarithm
            factor = value if whole else self._apply("vexp", self(value.operands[0]))
            self._factors.append(factor)
            return {(len(self._factors) - 1,): self._one}
        *first, last = [self._expand(operand).items() for operand in value.operands]
        if value.operation == "*":
            return self._total(
                (tuple(sorted(m + n)), self._times(a, b)) for m, a in first[0] for n, b in last
            )
        signed = [(m, a if value.operation == "+" else self._apply("neg", a)) for m, a in last]
        return self._total([*(first[0] if first else ()), *signed])

    def _total(self, terms: Iterable[tuple[Monomial, Value]]) -> Polynomial:
        total: Polynomial = {}
        for monomial, coefficient in terms:
            total[monomial] = (
                self._apply("+", total[monomial], coefficient) if monomial in total else coefficient
            )
            if len(total) > _MOST_TERMS:
                raise _TooLong
        return total

    def _times(self, a: Value, b: Value) -> Value:
        return a if b is self._one else b if a is self._one else self._apply("*", a, b)

    def _horner(self, terms: Polynomial) -> Value:
        """Takes out the factor that most terms have, to the highest power that they share."""
        counts = Counter(number for monomial in terms for number in dict.fromkeys(monomial))
        if not counts:
            return terms[()]
        number = counts.most_common(1)[0][0]
        power = min(monomial.count(number) for monomial in terms if number in monomial)
        inner, rest = {}, {}
        for monomial, coefficient in terms.items():
            if number in monomial:
                at = monomial.index(number)
                inner[monomial[:at] + monomial[at + power :]] = coefficient
            else:
                rest[monomial] = coefficient
        product = self._horner(inner)
        shared = self._one
        for _ in range(power):
            shared = self._times(shared, self._factors[number])
        product = self._times(shared, product)
        return self._apply("+", self._horner(rest), product) if rest else product
