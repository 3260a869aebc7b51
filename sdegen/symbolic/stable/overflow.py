"""Keeps exponentials and high powers in range where a ratio or a logarithm tames them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.codegen.cfunctions import log1p

from sdegen.symbolic.calculus import symbols_in
from sdegen.symbolic.nodes import Branch, Stable
from sdegen.symbolic.stable.scales import Bases, Exponents, Level, Scale, Scaled, combined, raised
from sdegen.symbolic.walk import Change

_LARGEST_SAFE_POWER = 4  # the second derivative of its Hill function is finite up to 1e25
_MODERATE = 100  # as an exponent; so is its second derivative


class Overflow:
    """Rescales products and logarithms. `stabilise` treats the parts that it leaves alone."""

    def __init__(self, moving: frozenset[sp.Symbol], stabilise: Change) -> None:
        self._moving, self._stabilise = moving, stabilise
        self._scaled_forms: dict[tuple[sp.Expr, Scale], Scaled] = {}
        self._scales: dict[sp.Expr, Scale | None] = {}

    def tame(self, factors: Sequence[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The `Stable` ratios among the factors of a product, and the factors that are left."""
        by_scale = defaultdict(list)
        for factor in filter(_is_denominator, factors):
            if scale := self._scale_of(factor.base):
                by_scale[scale].append(factor)
        ratios, left = [], list(factors)
        for scale, denominators in by_scale.items():
            growing = [f for f in left if not _is_denominator(f) and self._scaled(f, scale).level]
            below = [
                factor
                for factor in denominators
                if not self._is_safe_alone(factor) or any(_related(factor, f) for f in growing)
            ]
            above = [
                f for f in growing if isinstance(scale, Bases) or any(_related(f, d) for d in below)
            ]
            if not below:
                continue
            left = [factor for factor in left if factor not in below + above]
            for at, factor in enumerate(above):  # in x**7 / (1 + x**6), x remains a factor
                if factor.is_Pow and (own := scale.split(factor, sp.S)) and own.mantissa != 1:
                    above[at] = factor / own.mantissa
                    left.append(own.mantissa)
            if left and left[0].is_Number and abs(sp.log(abs(left[0]))) > _MODERATE:
                above.append(left.pop(0))
            mantissa, level = self._product([*above, *below], scale)
            if above and above[-1].is_Number:
                mantissa, level = _normalised(Scaled(mantissa, level), scale)
            ratios.append(Stable(sp.Mul(*above, *below), mantissa * scale.factor(level)))
        return ratios, left

    def logarithm(self, node: sp.Expr) -> sp.Expr | None:
        """A `Stable` for log or log1p, if its argument may be out of range."""
        argument = node.args[0] + 1 if node.func == log1p else node.args[0]
        factors = sp.Mul.make_args(argument)
        scales = (self._scale_of(f.base if f.is_Pow else f) for f in factors)
        scale = next(filter(None, scales), None)
        if scale is None:
            return None
        mantissa, level = self._product(factors, scale)
        inverted = mantissa.is_Pow and mantissa.exp == -1
        peak = scale.logarithm(level)
        formula = peak + (-sp.log(mantissa.base) if inverted else sp.log(mantissa))
        if argument.as_coeff_Add()[0] == 1 and mantissa.as_coeff_Add()[0] != 1:
            # As written it keeps the digits of a small term, which the sum above would lose.
            terms = (self._scaled(term, scale) for term in argument.args)
            plain = sp.log(sp.Add(*(own * scale.factor(level) for own, level in terms)))
            formula = Branch(sp.Lt(peak, _MODERATE, evaluate=False), plain, formula)
        return Stable(node, formula)

    def _scale_of(self, node: sp.Expr) -> Scale | None:
        """The scale on which `node` is a sum of terms that grow differently."""
        if node not in self._scales:
            self._scales[node] = self._find_scale(node)
        return self._scales[node]

    def _find_scale(self, node: sp.Expr) -> Scale | None:
        if not symbols_in(node) or not (node.is_Add or isinstance(node, sp.cosh | sp.sinh)):
            return None
        leaves = list(_growing_parts(node))
        degrees = [_unsigned(f.exp) for f in leaves if f.is_Pow and not f.base.is_number]
        scale: Scale = Exponents()
        if degrees and all(leaf.is_Pow for leaf in leaves):
            symbolic = [degree for degree in degrees if not degree.is_Number]
            scale = Bases(min(symbolic, key=sp.default_sort_key) if symbolic else max(degrees))
        return scale if leaves and self._scaled(node, scale).level else None

    def _is_safe_alone(self, denominator: sp.Expr) -> bool:
        """Whether `calculus.derivative` has a form for it that an overflow does not harm."""
        base = denominator.base
        if not (denominator.exp.is_Number and denominator.exp <= -sp.S.Half):
            return False
        if not base.is_Add:
            return isinstance(base, sp.cosh)
        growing, others = sp.sift(base.args, lambda term: term.has(sp.exp), binary=True)
        if len(growing) != 1 or any(map(_grows, others)):
            return False
        factors = sp.Mul.make_args(growing[0])
        weights = [factor for factor in factors if not isinstance(factor, sp.exp)]
        moving = self._moving & symbols_in(growing[0])
        return not any(moving & symbols_in(part) for part in weights + others)

    def _scaled(self, node: sp.Expr, scale: Scale) -> Scaled:
        if (node, scale) not in self._scaled_forms:
            found = self._rescale(node, scale) if symbols_in(node) else None
            if found is None or not found.level:
                found = Scaled(self._stabilise(node))
            self._scaled_forms[node, scale] = found
        return self._scaled_forms[node, scale]

    def _rescale(self, node: sp.Expr, scale: Scale) -> Scaled | None:
        if node.is_Add:
            return self._sum(node.args, scale)
        if node.is_Mul:
            # A ratio within a sum is in range by itself.
            return None if any(map(_is_denominator, node.args)) else self._product(node.args, scale)
        if _is_denominator(node):
            return None
        if own := scale.split(node, self._stabilise):
            return own
        return self._power(node, scale) if node.is_Pow and node.exp.is_Integer else None

    def _power(self, node: sp.Expr, scale: Scale) -> Scaled:
        mantissa, level = self._scaled(node.base, scale)
        exponent = self._stabilise(node.exp)
        if isinstance(scale, Bases) and _is_denominator(node) and not exponent.is_negative:
            # A norm is 0 at the origin, where the ratio of its terms is not defined.
            mantissa = Branch(sp.Eq(scale.size(level), 0, evaluate=False), 1, mantissa)
        return Scaled(mantissa**exponent, raised(level, exponent))

    def _product(self, factors: Sequence[sp.Expr], scale: Scale) -> Scaled:
        parts = [
            self._power(factor, scale)
            if _is_denominator(factor) and self._scale_of(factor.base) == scale
            else self._scaled(factor, scale)
            for factor in factors
        ]
        return Scaled(sp.Mul(*(p.mantissa for p in parts)), combined(*(p.level for p in parts)))

    def _sum(self, terms: Sequence[sp.Expr], scale: Scale) -> Scaled | None:
        alike: dict[Level, list[sp.Expr]] = defaultdict(list)
        for term in terms:
            mantissa, level = self._scaled(term, scale)
            alike[level].append(mantissa)
        groups = [Scaled(sp.Add(*mantissas), level) for level, mantissas in alike.items()]
        return scale.add([_normalised(g, scale) for g in groups]) if len(groups) > 1 else None


def _normalised(term: Scaled, scale: Scale) -> Scaled:
    """With the mantissa's number in the level, so that the peak is the term that is largest."""
    number, rest = term.mantissa.as_coeff_Mul()
    level = scale.level_of_number(abs(number)) if number else None
    if level is None:
        return term
    own = term.level if abs(number) - 1 == 0 else combined(term.level, level)
    return Scaled(sp.sign(number) * rest, own)


def _is_denominator(factor: sp.Expr) -> bool:
    """Whether `factor` is a power of a sum that may be far smaller than the sum."""
    if not factor.is_Pow or (factor.exp.is_Number and factor.exp >= sp.S.Half):
        return False
    if factor.base.is_Add and not factor.exp.is_Number:
        return _grows(factor.base)
    return bool(factor.base.is_Add or isinstance(factor.base, sp.cosh | sp.sinh))


def _grows(node: sp.Expr) -> bool:
    return next(_growing_parts(node), None) is not None


def _growing_parts(node: sp.Expr) -> Iterator[sp.Expr]:
    """The exponentials and the high or unknown powers that sums and products lead to."""
    if not symbols_in(node):
        return
    if node.is_Add or (node.is_Mul and not any(map(_is_denominator, node.args))):
        yield from (leaf for part in node.args for leaf in _growing_parts(part))
    elif isinstance(node, sp.exp | sp.cosh | sp.sinh):
        yield node
    elif node.is_Pow and not _is_denominator(node):
        if not node.exp.is_Number or abs(node.exp) > _LARGEST_SAFE_POWER:
            yield node
        elif node.exp.is_Integer:
            yield from _growing_parts(node.base)


def _unsigned(exponent: sp.Expr) -> sp.Expr:
    return -exponent if exponent.could_extract_minus_sign() else exponent


def _related(a: sp.Expr, b: sp.Expr) -> bool:
    return not symbols_in(a).isdisjoint(symbols_in(b))
