"""Limits the size of what the user wrote, and wraps much-repeated parts in `Shared`.

Nodes are compared by identity, as SymPy may walk two whole trees to find that they are equal.
"""

import functools
import operator
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy as sp

from sdegen.limits import COUPLINGS, DEPTH, LIMITS, OPERANDS, check_size, refuse_size
from sdegen.model.sharing import Sealed, Shared, holds_sealed, with_arguments
from sdegen.model.symbols import Increment

# A tree is left as it is up to this many nodes, or this many times as many as its graph.
_SMALL_TREE, _MOST_REPETITION = 2000, 20
_MOST_FORKS = 3  # parts that are used twice, one within the other, between two seals
_SHALLOW, _MOST_LEVELS = 48, 10  # a deeper one is sealed at such intervals, or its slopes are long
_GATES = (sp.Piecewise, sp.Heaviside, sp.sign)  # they must stay beside what they switch off
_UNEVALUATED = (sp.Derivative, sp.Sum, sp.Product, sp.Integral, sp.Indexed)


def check_differentials(differentials: Mapping[str, Any]) -> None:
    """Refuse a model that is too large, before any work on it and after a bounded count."""
    expressions = [value for value in differentials.values() if isinstance(value, sp.Basic)]
    bits = {name: 1 << i for i, name in enumerate(differentials)}
    states: dict[int, int] = {}  # by node: a bit for each state in it

    def states_in(node: sp.Basic) -> int:
        return states.get(id(node), 0) if node.args else bits.get(getattr(node, "name", ""), 0)

    operands = 0
    for node in _bottom_up(expressions):
        operands += len(node.args)
        if operands > LIMITS[OPERANDS]:
            refuse_size(OPERANDS, f"more than {LIMITS[OPERANDS]:,}")
        bit = bits.get(node.name, 0) if isinstance(node, sp.Indexed) else 0
        states[id(node)] = functools.reduce(operator.or_, map(states_in, node.args), bit)
    check_size(COUPLINGS, sum(states_in(expression).bit_count() for expression in expressions))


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
        depth[id(node)] = (not is_seal) + max(
            (depth.get(part_id, 0) for part_id in parts), default=0
        )
        tree[id(node)] = (
            1 if is_seal else len(node.args) + sum(tree.get(part_id, 0) for part_id in parts)
        )
    check_size(DEPTH, depth[id(expression)])
    graph = sum(len(node.args) for node in nodes)
    repeats = tree[id(expression)] > max(_SMALL_TREE, _MOST_REPETITION * graph)
    sealed_before = any(isinstance(node, Sealed) for node in nodes)
    deep = depth[id(expression)] > _SHALLOW and not sealed_before
    return _with_seals(nodes, depth) if repeats or deep else expression


def _with_seals(nodes: list[sp.Basic], depth: Mapping[int, int]) -> sp.Basic:
    """Rebuild `nodes` from the bottom up with `Shared` parts, and return the last: the root."""
    new: dict[int, sp.Basic] = {}
    forks: dict[int, int] = {}
    levels: dict[int, int] = {}  # both since the last seal
    inner = {id(node.args[0]) for node in nodes if isinstance(node, sp.Function | sp.Pow)}
    increments: set[int] = set()  # the nodes that hold one, which must stay in sight
    uses = Counter(id(part) for node in nodes for part in node.args)
    for node in nodes:
        key = id(node)
        if isinstance(node, _UNEVALUATED):
            new[key] = node
            continue
        if any(isinstance(part, Increment) or id(part) in increments for part in node.args):
            increments.add(key)
        arguments = [new.get(id(part), part) for part in node.args]
        if node.is_Mul and not any(id(part) in increments for part in node.args):
            arguments = _with_prefixes(arguments, [depth.get(id(part), 0) for part in node.args])
        changed = len(arguments) != len(node.args) or any(
            a is not b for a, b in zip(arguments, node.args, strict=True)
        )
        new[key] = with_arguments(node, arguments) if changed else node
        forks[key] = (uses[key] > 1) + max(forks.get(id(part), 0) for part in node.args)
        levels[key] = 1 + max(levels.get(id(part), 0) for part in node.args)
        forked = uses[key] > 1 and forks[key] >= _MOST_FORKS
        sealable = isinstance(node, sp.Expr) and key not in increments
        if sealable and (forked or (key in inner and levels[key] >= _MOST_LEVELS)):
            new[key], forks[key], levels[key] = Shared(new[key]), 0, 0
    return new[id(nodes[-1])]


def _with_prefixes(factors: list[sp.Expr], depths: list[int]) -> list[sp.Expr]:
    """Nest the deep factors of a product, which SymPy has flattened, so they are shared again."""
    ordered = [factors[at] for at in sorted(range(len(factors)), key=depths.__getitem__)]
    deep, others = sp.sift(ordered, holds_sealed, binary=True)
    if len(deep) <= _MOST_FORKS or any(isinstance(factor, _GATES) for factor in deep):
        return factors
    return [*others, functools.reduce(lambda a, b: Shared(a * b), deep[:-1]), deep[-1]]


def _bottom_up(expressions: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Each node that has arguments, after its arguments. It does not recurse."""
    seen: set[int] = set()
    pending = [(node, False) for node in expressions if node.args]
    while pending:
        node, ready = pending.pop()
        if ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            pending.append((node, True))
            pending += [(part, False) for part in node.args if part.args]
