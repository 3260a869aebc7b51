"""The quotients of the model whose divisor can cancel to 0."""

from ..records.graph import Graph
from ..records.model import Model, cached

# Only through these can operands that are not 0 give a value that is.
_CANCELLING = ("+", "log", "sin", "cos", "acos", "acosh", "Mod")


def _can_cancel(graph: Graph) -> list[bool]:
    """By node. A sum of positive terms cannot."""
    positive: list[bool] = []
    cancels: list[bool] = []
    for node, (name, *rest) in enumerate(graph.nodes):
        operands = graph.operands(node)
        even = name == "**" and graph.number(operands[1]) in (2, 4, -2, 0.5, -0.5)
        built = name in ("+", "*") and all(positive[own] for own in operands)
        plain = name in ("exp", "cosh", "Abs") or (name == "number" and rest[0] >= 0)
        positive.append(even or built or plain)
        passed = name not in ("exp", "cosh") and any(cancels[own] for own in operands)
        floored = built and name == "+" and any(graph.number(own) for own in operands)
        cancels.append(not floored and (passed or (name in _CANCELLING and not built)))
    return cancels


@cached
def quotients(model: Model) -> dict[int, tuple[list[int], list[int]]]:
    """Each product with a divisor that can cancel: its other factors, and those divisors."""
    graph = model.graph
    cancels, found = _can_cancel(graph), {}
    for node, (name, *factors) in enumerate(graph.nodes):
        if name == "*":
            divisors = [graph.divisor(own) for own in factors]
            above = [own for own, base in zip(factors, divisors, strict=True) if base is None]
            below = [base for base in divisors if base is not None and cancels[base]]
            if below and any(graph.number(own) is None for own in above):
                found[node] = above, below
    return found
