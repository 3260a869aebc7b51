"""Keeps exponentials and high powers in range where a ratio or a logarithm offsets them."""

import functools
from collections import defaultdict
from collections.abc import Sequence

import sympy as sp
from sympy.codegen.cfunctions import log1p

from sdegen.symbolic.algebra.calculus import holds_exp, symbols_in
from sdegen.symbolic.algebra.nodes import Branch, Norm, Stable
from sdegen.symbolic.algebra.walk import Change
from sdegen.symbolic.stable.removable import has_pole_in_a_part
from sdegen.symbolic.stable.scales import Bases, Exponents, Level, Scale, Scaled, combined, raised

_LARGEST_SAFE_POWER = 4  # the second derivative of its Hill function is finite up to 1e25
_MODERATE = 100  # as an exponent; so is its second derivative


class Overflow:
    """Rescales products and logarithms. `stabilise` treats the parts that it leaves alone."""

    def __init__(self, moving: frozenset[sp.Symbol], stabilise: Change) -> None:
        self._moving, self._stabilise = moving, stabilise
        self._scaled_forms: dict[tuple[sp.Expr, Scale], Scaled] = {}
        self._scales: dict[sp.Expr, Scale | None] = {}

    def keep_in_range(self, factors: Sequence[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The `Stable` ratios among the factors of a product, and the factors that are left."""
        by_scale = defaultdict(list)
        for factor in filter(_is_denominator, factors):
            if scale := self._scale_of(factor.base):
                by_scale[scale].append(factor)
        ratios, left = [], list(factors)
        for scale, denominators in by_scale.items():
            above, below = self._ratio(left, denominators, scale)
            if not below:
                continue
            left = [factor for factor in left if factor not in above + below]
            for at, factor in enumerate(above):  # in x**7 / (1 + x**6), x remains a factor
                split = scale.split(factor, lambda part: part) if factor.is_Pow else None
                if split and split.mantissa != 1:
                    above[at] = factor / split.mantissa
                    left.append(split.mantissa)
            # SymPy has made (x / 1e20)**20 into 1e-400 x**20.
            is_extreme = left and left[0].is_Number and abs(sp.log(abs(left[0]))) > _MODERATE
            above += [left.pop(0)] if is_extreme else []
            product = self._product(above + below, scale)
            mantissa, level = _normalised(product, scale) if is_extreme else product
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
        mantissa, level = self._with_limits(argument, self._product(factors, scale), scale)
        inverted = mantissa.is_Pow and mantissa.exp == -1
        peak = scale.logarithm(level)
        formula = peak + (-sp.log(mantissa.base) if inverted else sp.log(mantissa))
        if argument.as_coeff_Add()[0] == 1 and mantissa.as_coeff_Add()[0] != 1:
            # As written it keeps the digits of a small term, which the sum above would lose.
            terms = (self._scaled(term, scale) for term in argument.args)
            plain = sp.log(sp.Add(*(weight * scale.factor(level) for weight, level in terms)))
            formula = Branch(sp.Lt(peak, _MODERATE, evaluate=False), plain, formula)
        return Stable(node, formula)

    def _ratio(
        self, factors: Sequence[sp.Expr], denominators: Sequence[sp.Expr], scale: Scale
    ) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The factors above and below the line that must be scaled together."""
        growing = [f for f in factors if not _is_denominator(f) and self._scaled(f, scale).level]
        below = [
            factor
            for factor in denominators
            if not self._is_safe_alone(factor) or any(_related(factor, f) for f in growing)
        ]
        if isinstance(scale, Bases):
            return growing, below
        return [factor for factor in growing if any(_related(factor, f) for f in below)], below

    def _scale_of(self, node: sp.Expr) -> Scale | None:
        """The scale on which `node` is a sum of terms that grow differently."""
        if node not in self._scales:
            self._scales[node] = self._find_scale(node)
        return self._scales[node]

    def _find_scale(self, node: sp.Expr) -> Scale | None:
        if not _is_sum(node) or not (leaves := _growing_parts(node)):
            return None
        degrees = [_unsigned(f.exp) for f in leaves if f.is_Pow and not f.base.is_number]
        scale: Scale = Exponents()
        if degrees and all(leaf.is_Pow for leaf in leaves):
            symbolic = [degree for degree in degrees if not degree.is_Number]
            scale = Bases(min(symbolic, key=sp.default_sort_key) if symbolic else max(degrees))
        return scale if self._scaled(node, scale).level else None

    def _is_safe_alone(self, denominator: sp.Expr) -> bool:
        """Whether `calculus.derivative` has a form for it that an overflow does not harm."""
        base = denominator.base
        if not (denominator.exp.is_Number and denominator.exp <= -sp.S.Half):
            return False
        if not base.is_Add:
            return isinstance(base, sp.cosh)
        growing, others = sp.sift(base.args, holds_exp, binary=True)
        if len(growing) != 1 or any(map(_growing_parts, others)):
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
            self._scaled_forms[node, scale] = self._with_limits(node, found, scale)
        return self._scaled_forms[node, scale]

    def _with_limits(self, node: sp.Expr, scaled: Scaled, scale: Scale) -> Scaled:
        """`scaled`, but unscaled while in range if scaling its parts would lose a finite limit."""
        if not (scaled.level and has_pole_in_a_part(node) and self._stabilise(node) != node):
            return scaled
        in_range = sp.Lt(Norm(scale.logarithm(scaled.level)), _MODERATE, evaluate=False)
        whole = self._stabilise(node) * scale.factor(raised(scaled.level, sp.S.NegativeOne))
        return Scaled(Branch(in_range, whole, scaled.mantissa), scaled.level)

    def _rescale(self, node: sp.Expr, scale: Scale) -> Scaled | None:
        if node.is_Add:
            return self._sum(node.args, scale)
        if node.is_Mul:
            # A ratio within a sum is in range by itself.
            return None if any(map(_is_denominator, node.args)) else self._product(node.args, scale)
        if _is_denominator(node):
            return None
        if split := scale.split(node, self._stabilise):
            return split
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
    """Move the mantissa's number into the level, so that the peak is the largest term."""
    number, rest = term.mantissa.as_coeff_Mul()
    level = scale.level_of_number(abs(number)) if number else None
    if level is None:
        return term
    moved = term.level if abs(number) - 1 == 0 else combined(term.level, level)
    return Scaled(sp.sign(number) * rest, moved)


def _is_denominator(factor: sp.Expr) -> bool:
    """Whether `factor` is a power of a sum that may overflow, and is far smaller than it."""
    if not factor.is_Pow or (factor.exp.is_Number and factor.exp >= sp.S.Half):
        return False
    return _is_sum(factor.base) and bool(_growing_parts(factor.base))


def _is_sum(node: sp.Expr) -> bool:
    return isinstance(node, sp.Add | sp.cosh | sp.sinh)


@functools.lru_cache(maxsize=100_000)
def _growing_parts(node: sp.Expr) -> frozenset[sp.Expr]:
    """The exponentials and the high or unknown powers that sums and products lead to."""
    if node.is_Add or (node.is_Mul and not any(map(_is_denominator, node.args))):
        return frozenset().union(*map(_growing_parts, node.args))
    grows = isinstance(node, sp.exp | sp.cosh | sp.sinh)
    if node.is_Pow and not _is_denominator(node):
        grows = not node.exp.is_Number or abs(node.exp) > _LARGEST_SAFE_POWER
        if not grows and node.exp.is_Integer:
            return _growing_parts(node.base)
    return frozenset([node] if grows and symbols_in(node) else [])


def _unsigned(exponent: sp.Expr) -> sp.Expr:
    return -exponent if exponent.could_extract_minus_sign() else exponent


def _related(a: sp.Expr, b: sp.Expr) -> bool:
    return not symbols_in(a).isdisjoint(symbols_in(b))
