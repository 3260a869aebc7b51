"""Applies L0 and Lk by the chain rule, one link of an expression's graph at a time.

A long sum is then differentiated once, and not once for each state in it.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import sympy as sp

from sdegen.limits import LIMITS, PRODUCTS, refuse_size
from sdegen.model.sharing import Shared
from sdegen.symbolic.algebra.calculus import leaves_in, partial, smeared, symbols_in
from sdegen.symbolic.algebra.nodes import Dot, dot
from sdegen.symbolic.operators.mixing import Mixing, Row

Link = tuple[sp.Expr, sp.Expr]  # a node's slope in one of its parts, and that part


class Chain:
    """The chain rule at one node. Each method applies a given operator to the node's parts."""

    def __init__(self, moving: frozenset[sp.Symbol], mixing: Mixing) -> None:
        self._moving, self._mixing = moving, mixing
        self._links = functools.cache(self._find_links)
        self._products = 0

    def along(self, node: sp.Expr, operator: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The derivative of `node` in one direction."""
        return self._dot([(slope, operator(part)) for slope, part in self._links(node)])

    def along_each(self, node: sp.Expr, operator: Callable[[sp.Expr], Row]) -> dict[int, sp.Expr]:
        """The nonzero derivatives of `node` in several directions."""
        columns = defaultdict(list)
        for slope, part in self._links(node):
            for k, entry in operator(part).items():
                columns[k].append((slope, entry))
        sums = {k: self._dot(columns[k]) for k in sorted(columns)}
        return {k: total for k, total in sums.items() if total is not sp.S.Zero}

    def ito_term(self, node: sp.Expr, lk: Callable[[sp.Expr], Row]) -> sp.Expr:
        """Itô's term for the node's own second derivatives."""
        pairs = []
        for curvature, one, other in self._curvatures(node):
            rows = lk(one), lk(other)
            self._count(sum(len(self._mixing.weights(k)) for k in rows[0]))
            pairs.append((curvature, self._mixing.covariation(*rows)))
        return self._dot(pairs)

    def _find_links(self, node: sp.Expr) -> Sequence[Link]:
        links: Iterable[Link]
        if isinstance(node, Dot):
            links = (link for pair in node.pairs for link in (pair, pair[::-1]))
            return [(slope, part) for slope, part in links if self._moves(part)]
        if isinstance(node, Shared):
            return [(sp.S.One, node.args[0])]
        links = ((partial(node, leaf), leaf) for leaf in leaves_in(node) if self._moves(leaf))
        return [(slope, leaf) for slope, leaf in links if slope != 0]

    def _curvatures(self, node: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """Half of each second derivative, with its two parts. A mixed one counts twice."""
        if isinstance(node, Dot):
            yield from ((sp.S.One, *pair) for pair in node.pairs if all(map(self._moves, pair)))
        elif not isinstance(node, Shared):
            order: Mapping[sp.Expr, int] = {leaf: j for j, leaf in enumerate(leaves_in(node))}
            for slope, one in self._links(node):
                slope = smeared(slope, within_sealed=False)
                for other in filter(self._moves, leaves_in(slope)):
                    if order[other] >= order[one] and (curvature := partial(slope, other)) != 0:
                        yield curvature / 2 if other == one else curvature, one, other

    def _moves(self, node: sp.Expr) -> bool:
        return not node.is_Number and not self._moving.isdisjoint(symbols_in(node))

    def _dot(self, pairs: Sequence[Link]) -> sp.Expr:
        self._count(len(pairs))
        return dot(pairs)

    def _count(self, products: int) -> None:
        """Enforce the limit on products. Nested sums can far exceed the earlier estimate."""
        self._products += products
        if self._products > 2 * LIMITS[PRODUCTS]:
            refuse_size(PRODUCTS, f"more than {2 * LIMITS[PRODUCTS]:,}")
