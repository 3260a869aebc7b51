"""Two ways to hold apart a factor that may overflow: as an exponent, or as the base of a power."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import sympy as sp

from sdegen.symbolic.algebra.nodes import Branch, Clip, Frozen, Norm, Opaque
from sdegen.symbolic.algebra.walk import Change

_HUGE = sp.Float(1e300)
_NEARLY_ZERO = 1e-100  # the derivatives of a power divide by its base twice
_LARGEST_SHARED_POWER = 3


class Peak(NamedTuple):
    """The largest of several levels."""

    levels: tuple["Level", ...]


# How often each exponent is added, or each base is multiplied.
Level: TypeAlias = frozenset[tuple[sp.Expr | Peak, sp.Expr]]
FLAT: Level = frozenset()


class Scaled(NamedTuple):
    """A mantissa of moderate size, times the factor that `level` stands for."""

    mantissa: sp.Expr
    level: Level = FLAT


def level_of(part: sp.Expr | Peak, count: sp.Expr = sp.S.One) -> Level:
    """The level with one part."""
    return frozenset([(part, count)])


def combined(*levels: Level) -> Level:
    """The level of a product."""
    counts: dict[sp.Expr | Peak, sp.Expr] = {}
    for part, count in itertools.chain(*levels):
        counts[part] = counts.get(part, 0) + count
    return frozenset(pair for pair in counts.items() if pair[1] != 0)


def raised(level: Level, exponent: sp.Expr) -> Level:
    """The level of a power."""
    return frozenset((part, count * exponent) for part, count in level)


class Scale:
    """What a level stands for."""

    def split(self, factor: sp.Expr, stabilise: Change) -> Scaled | None:
        """`factor` as a mantissa and a level, or None if this scale does not apply to it."""
        raise NotImplementedError

    def level_of_number(self, number: sp.Expr) -> Level | None:
        """The level of a positive number, if it has a fixed one."""
        raise NotImplementedError

    def size(self, level: Level) -> sp.Expr:
        """The exponent, or the base."""
        raise NotImplementedError

    def logarithm(self, level: Level) -> sp.Expr:
        """The logarithm of the factor that `level` stands for."""
        raise NotImplementedError

    def _factor(self, level: Level) -> sp.Expr:
        raise NotImplementedError

    def _pair(self, first: Level, second: Level) -> tuple[sp.Basic, Sequence[Sequence[sp.Expr]]]:
        """Whether the first is the peak, and the two factors over the peak if so and if not."""
        raise NotImplementedError

    def add(self, terms: Sequence[Scaled]) -> Scaled:
        """The sum of terms at different levels. Two of them cost one call of exp or pow."""
        terms = sorted(terms, key=lambda term: sp.default_sort_key(self.size(term.level)))
        peak = Peak(tuple(term.level for term in terms))
        if len(terms) == 2:
            leads, cases = self._pair(*peak.levels)
            sums = (terms[0].mantissa * a + terms[1].mantissa * b for a, b in cases)
            return Scaled(Branch(leads, *sums), level_of(peak))
        lowered = level_of(peak, sp.S.NegativeOne)
        shares = (term.mantissa * self._factor(combined(term.level, lowered)) for term in terms)
        return Scaled(sp.Add(*shares), level_of(peak))

    def factor(self, level: Level) -> sp.Expr:
        """The factor that `level` stands for. It reuses a two-term sum's exp or pow if it can."""
        peaks = [(part, count) for part, count in level if isinstance(part, Peak)]
        if len(peaks) == 1 and len(peaks[0][0].levels) == 2 and peaks[0][1].is_Integer:
            peak, count = peaks[0]
            leads, cases = self._pair(*peak.levels)
            for first in range(1 - count if -_LARGEST_SHARED_POWER <= count < 0 else 0):
                counts = (first, -count - first)
                taken = (raised(member, -n) for member, n in zip(peak.levels, counts, strict=True))
                rest = self._factor(combined(level - level_of(peak, count), *taken))
                if rest.is_number and _NEARLY_ZERO < abs(rest) < 1 / _NEARLY_ZERO:
                    return rest * Branch(
                        leads, *(a ** counts[0] * b ** counts[1] for a, b in cases)
                    )
        return self._factor(level)


@dataclass(frozen=True)
class Exponents(Scale):
    """A level stands for exp of the sum of its parts."""

    def split(self, factor: sp.Expr, stabilise: Change) -> Scaled | None:
        if isinstance(factor, sp.exp):
            return Scaled(sp.S.One, level_of(stabilise(factor.exp)))
        if factor.is_Pow and factor.base.is_number and factor.base.is_positive:
            return Scaled(sp.S.One, level_of(stabilise(factor.exp) * sp.log(factor.base)))
        if not isinstance(factor, sp.cosh | sp.sinh):
            return None
        argument = stabilise(factor.args[0])
        halves = [Scaled(sp.S.Half, level_of(argument, sign)) for sign in (sp.S.One, -sp.S.One)]
        mantissa, level = self.add(halves)
        return Scaled(mantissa * (sp.tanh(argument) if factor.func == sp.sinh else 1), level)

    def level_of_number(self, number: sp.Expr) -> Level:
        return level_of(sp.S.One, sp.log(number).evalf(17))

    def size(self, level: Level) -> sp.Expr:
        return sp.Add(*(count * self._part(part) for part, count in level))

    def logarithm(self, level: Level) -> sp.Expr:
        return self.size(level)

    def _part(self, part: sp.Expr | Peak) -> sp.Expr:
        if not isinstance(part, Peak):
            # Rounded once, an exponent cancels exactly against a peak that it is.
            return part if part.is_Atom else Opaque(part)
        sizes = [Opaque(self.size(level)) if level else sp.S.Zero for level in part.levels]
        if len(sizes) == 2:
            return Branch(self._pair(*part.levels)[0], *sizes)
        return Frozen(Clip(Frozen(*sizes), -_HUGE, _HUGE))

    def _factor(self, level: Level) -> sp.Expr:
        exponent = self.size(level)
        return sp.exp(exponent) if exponent.is_number else Opaque(sp.exp(Opaque(exponent)))

    def _pair(self, first: Level, second: Level) -> tuple[sp.Basic, Sequence[Sequence[sp.Expr]]]:
        gap = Opaque(self.size(first) - self.size(second))
        leads = sp.Gt(gap, 0, evaluate=False)
        lesser = Opaque(sp.exp(Branch(leads, -gap, gap)))
        return leads, [(sp.S.One, lesser), (lesser, sp.S.One)]


@dataclass(frozen=True)
class Bases(Scale):
    """A level stands for the product of its parts, to the power `degree`."""

    degree: sp.Expr

    def split(self, factor: sp.Expr, stabilise: Change) -> Scaled | None:
        if not factor.is_Pow:
            return None
        if self.degree.is_Number:
            count = sp.Integer(factor.exp / self.degree) if factor.exp.is_Number else sp.S.Zero
        else:
            count = factor.exp.as_coeff_Add()[1] / self.degree.as_coeff_Add()[1]
            count = sp.S.NegativeOne if factor.exp == -self.degree else count
        rest = factor.exp - count * self.degree
        # A power of the opposite sign would be a pole where the base is 0.
        if not (count.is_Integer and count and rest.is_Number and rest * count >= 0):
            return None
        base = stabilise(factor.base)
        return Scaled(base**rest if rest else sp.S.One, level_of(base, count))

    def level_of_number(self, number: sp.Expr) -> Level | None:
        if not self.degree.is_Number:
            return None
        return level_of(sp.Float(number, 20) ** (1 / sp.Float(self.degree, 20)))

    def size(self, level: Level) -> sp.Expr:
        return sp.Mul(*(self._part(part) ** count for part, count in level))

    def logarithm(self, level: Level) -> sp.Expr:
        peaks = frozenset(pair for pair in level if isinstance(pair[0], Peak))
        logarithms = (self.degree * count * sp.log(self._part(peak)) for peak, count in peaks)
        rest = self.size(level - peaks)
        if rest == 1:
            return sp.Add(*logarithms)
        # Of the sign, the logarithm is 0 or NaN.
        of_rest = self.degree * sp.log(_sign(rest) * rest) + sp.log(self._power_of_sign(rest))
        return sp.Add(of_rest, *logarithms)

    def _part(self, part: sp.Expr | Peak) -> sp.Expr:
        if not isinstance(part, Peak):
            return part
        bases = [self.size(level) for level in part.levels]
        if len(bases) == 2:
            return Branch(self._pair(*part.levels)[0], *(_sign(base) * base for base in bases))
        sign = _sign(self.degree)  # to a negative power, the smallest base is the peak
        return Frozen(Clip(sign * Frozen(*(sign * Norm(base) for base in bases)), 1 / _HUGE, _HUGE))

    def _factor(self, level: Level) -> sp.Expr:
        whole = frozenset(pair for pair in level if pair[1].is_Integer)
        roots = (self._part(part) ** (count * self.degree) for part, count in level - whole)
        return sp.Mul(_power(self.size(whole), self.degree), *roots)

    def _pair(self, first: Level, second: Level) -> tuple[sp.Basic, Sequence[Sequence[sp.Expr]]]:
        a, b, sign = self.size(first), self.size(second), _sign(self.degree)
        larger = sp.Gt(Norm(a), Norm(b), evaluate=False)
        ratio = _sign(a) * _sign(b) * Branch(larger, b / a, a / b)
        lesser = _power(ratio, sign * self.degree)
        leads = larger if sign == 1 else sp.Gt(sign * (Norm(a) - Norm(b)), 0, evaluate=False)
        one, other = self._power_of_sign(a), self._power_of_sign(b)
        return leads, [(one, other * lesser), (one * lesser, other)]

    def _power_of_sign(self, base: sp.Expr) -> sp.Expr:
        negative = 1 if self.degree.is_even else Frozen(Opaque(-sp.S.One) ** self.degree)
        return Branch(_is_negative(base), negative, 1)


def _power(base: sp.Expr, degree: sp.Expr) -> sp.Expr:
    if base.is_number:
        return base**degree
    base = Opaque(base)
    if degree.is_Number:
        return base**degree
    # At 0 only these two powers have a first or second derivative that is finite and not 0.
    at_zero = Frozen(base**degree)
    for whole in (2, 1):
        at_zero = Branch(sp.Eq(degree, whole, evaluate=False), base**whole, at_zero)
    return Branch(sp.Lt(Norm(base), _NEARLY_ZERO, evaluate=False), at_zero, base**degree)


def _is_negative(value: sp.Expr) -> sp.Basic:
    return value < 0 if value.is_number else sp.Lt(Opaque(value), 0, evaluate=False)


def _sign(value: sp.Expr) -> sp.Expr:
    return Branch(_is_negative(value), -1, 1)
