"""Measures what the user wrote, and seals the parts that would make its tree exponentially large.

Nodes are told apart by identity, as SymPy may walk two whole trees to find that they are equal.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp

from sdegen.limits import DEPTH, LIMITS, OPERANDS, check_size, refuse_size
from sdegen.model.sharing import Sealed, Shared, with_arguments
from sdegen.model.symbols import Increment

# A tree is left as it is up to this many nodes, or this many times as many as its graph.
_SMALL_TREE, _MOST_REPETITION = 2000, 20
_MOST_FORKS = 3  # parts that are used twice, one within the other, between two seals
_UNEVALUATED = (sp.Derivative, sp.Sum, sp.Product, sp.Integral, sp.Indexed)


def check_operands(values: Iterable[Any]) -> None:
    """Refuse a model that is too large, before any work on it and after a bounded count."""
    count = 0
    for node in _bottom_up(value for value in values if isinstance(value, sp.Basic)):
        count += len(node.args)
        if count > LIMITS[OPERANDS]:
            refuse_size(OPERANDS, f"more than {LIMITS[OPERANDS]:,}")


def sealed(expression: sp.Basic) -> sp.Basic:
    """`expression` with `Shared` around enough parts that the tree between them is small."""
    if not expression.args:
        return expression
    nodes = [*_bottom_up([expression])]
    depth: dict[int, int] = {}
    tree: dict[int, int] = {}
    for node in nodes:
        parts = [id(part) for part in node.args if part.args]
        is_seal = isinstance(node, Sealed)
        depth[id(node)] = (not is_seal) + max(map(depth.__getitem__, parts), default=0)
        tree[id(node)] = 1 if is_seal else len(node.args) + sum(map(tree.__getitem__, parts))
    check_size(DEPTH, depth[id(expression)])
    graph = sum(len(node.args) for node in nodes)
    if tree[id(expression)] <= max(_SMALL_TREE, _MOST_REPETITION * graph):
        return expression
    return _with_seals(nodes)


def _with_seals(nodes: list[sp.Basic]) -> sp.Basic:
    """Builds each again. The last is the whole."""
    new: dict[int, sp.Basic] = {}
    forks: dict[int, int] = {}
    increments: set[int] = set()  # the nodes that hold one, which must stay in sight
    uses = Counter(id(part) for node in nodes for part in node.args)
    for node in nodes:
        key = id(node)
        if isinstance(node, _UNEVALUATED):
            new[key], forks[key] = node, 0
            continue
        if any(isinstance(part, Increment) or id(part) in increments for part in node.args):
            increments.add(key)
        arguments = [new.get(id(part), part) for part in node.args]
        changed = any(a is not b for a, b in zip(arguments, node.args, strict=True))
        new[key] = with_arguments(node, arguments) if changed else node
        forks[key] = (uses[key] > 1) + max(forks.get(id(part), 0) for part in node.args)
        sealable = isinstance(node, sp.Expr) and key not in increments
        if sealable and uses[key] > 1 and forks[key] >= _MOST_FORKS:
            new[key], forks[key] = Shared(new[key]), 0
    return new[id(nodes[-1])]


def _bottom_up(expressions: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Each node that has arguments, after those. It does not recurse."""
    seen: set[int] = set()
    pending = [(node, False) for node in expressions if node.args]
    kept = [*pending]  # an identity is unique only among living objects
    while pending:
        node, ready = pending.pop()
        if ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            pending.append((node, True))
            pending += [(part, False) for part in node.args if part.args]
    del kept
