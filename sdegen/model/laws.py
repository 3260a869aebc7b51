"""The laws that a solver can draw. Each is its quantile, so that one variate serves every level."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import sympy as sp

_ROUNDING = 1e-9  # in a sum of probabilities, or in a count


class LawFunction(sp.Function):
    """Computed by the C function `c_name` of templates/c/laws.h."""

    is_real = True
    c_name: str

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        """The law's mean, if all arguments are numbers. That happens only for a typical start."""
        return (
            cls.typical(*arguments[:-1])
            if all(argument.is_Number for argument in arguments)
            else None
        )


class GammaQuantile(LawFunction):
    """The gamma quantile. Its arguments are the shape and a uniform variate."""

    c_name, typical = "law_gamma", staticmethod(lambda shape: shape)


class BetaQuantile(LawFunction):
    """The beta quantile. Its arguments are the two shapes and a uniform variate."""

    c_name, typical = "law_beta", staticmethod(lambda a, b: a / (a + b))


class PoissonQuantile(LawFunction):
    """The Poisson quantile. Its arguments are the mean and a uniform variate."""

    c_name, typical = "law_poisson", staticmethod(lambda mean: mean)


class BinomialQuantile(LawFunction):
    """The binomial quantile. Its arguments are n, p and a uniform variate."""

    c_name, typical = "law_binomial", staticmethod(lambda count, chance: count * chance)


class Provided(LawFunction):
    """Its first argument, or NaN if the second is negative."""

    c_name, typical = "law_provided", staticmethod(lambda value: value)


class ProvidedWhole(Provided):
    """The same for the check that a count is whole, which is no part of a model's fingerprint."""

    is_transparent = True


LAW_FUNCTIONS = (
    *(GammaQuantile, BetaQuantile, PoissonQuantile, BinomialQuantile),
    *(Provided, ProvidedWhole),
)


class Variate(NamedTuple):
    """A uniform variate, and a normal one. A law uses one of them."""

    uniform: sp.Expr
    normal: sp.Expr


class Drawn(NamedTuple):
    """A drawn value, and the expressions that must not be negative, each under its name."""

    value: sp.Expr
    needs: dict[str, sp.Expr]
    size: sp.Expr | None = None  # a number of outcomes, which must be whole


def _chance(p: sp.Expr) -> dict[str, sp.Expr]:
    return {"the probability": p, "1 less the probability": 1 - p}


def _laplace(v: Variate, centre: sp.Expr, scale: sp.Expr) -> Drawn:
    u = v.uniform
    value = sp.Piecewise((sp.log(2 * u), u < sp.S.Half), (-sp.log(2 - 2 * u), True))
    return Drawn(centre + scale * value, {"the scale": scale})


def _binomial(v: Variate, n: sp.Expr, p: sp.Expr, success: sp.Expr, failure: sp.Expr) -> Drawn:
    value = failure * n + (success - failure) * BinomialQuantile(n, p, v.uniform)
    return Drawn(value, {"the count": n} | _chance(p))


def _finite(v: Variate, chances: Iterable[tuple[sp.Expr, sp.Expr]]) -> Drawn:
    pairs, needs, total = [], {}, sp.S.Zero
    for value, chance in chances:
        total += chance
        pairs.append((value, sp.Lt(v.uniform, total, evaluate=False)))
        needs[f"the probability of the value {value}"] = chance + _ROUNDING
    needs["the slack in the sum to 1 of the probabilities"] = _ROUNDING - abs(total - 1)
    return Drawn(sp.Piecewise(*pairs[:-1], (pairs[-1][0], True), evaluate=len(pairs) < 2), needs)


def _equally_likely(v: Variate, *values: sp.Expr) -> Drawn:
    return _finite(v, [(value, sp.Rational(1, len(values))) for value in values])


def _die(v: Variate, sides: sp.Expr) -> Drawn:
    return Drawn(sp.floor(sides * v.uniform) + 1, {"the sides less 1": sides - 1}, sides)


def slack_of_whole(count: sp.Expr) -> sp.Expr:
    """It is negative unless `count` is a whole number."""
    return _ROUNDING - abs(count - sp.floor(count + sp.S.Half))


def _exponential(v: Variate) -> sp.Expr:
    return -sp.log(v.uniform)


# By SymPy's name for the distribution. Each takes a variate and the distribution's arguments.
LAWS: dict[str, Callable[..., Drawn]] = {
    "Normal": lambda v, m, s: Drawn(m + s * v.normal, {"the standard deviation": s}),
    "LogNormal": lambda v, m, s: Drawn(sp.exp(m + s * v.normal), {"the standard deviation": s}),
    "Uniform": lambda v, a, b: Drawn(a + (b - a) * v.uniform, {"the width": b - a}),
    "Exponential": lambda v, rate: Drawn(_exponential(v) / rate, {"the rate": rate}),
    "Laplace": _laplace,
    "Gamma": lambda v, k, s: Drawn(
        s * GammaQuantile(k, v.uniform), {"the shape": k, "the scale": s}
    ),
    "ChiSquared": lambda v, k: Drawn(2 * GammaQuantile(k / 2, v.uniform), {"the freedom": k}),
    "Beta": lambda v, a, b: Drawn(BetaQuantile(a, b, v.uniform), {"alpha": a, "beta": b}),
    "Weibull": lambda v, s, k: Drawn(
        s * _exponential(v) ** (1 / k), {"the scale": s, "the shape": k}
    ),
    "Pareto": lambda v, s, k: Drawn(
        s * sp.exp(_exponential(v) / k), {"the scale": s, "the shape": k}
    ),
    "Poisson": lambda v, mean: Drawn(PoissonQuantile(mean, v.uniform), {"the mean": mean}),
    "Binomial": _binomial,
    "Geometric": lambda v, p: Drawn(sp.floor(-_exponential(v) / sp.log(1 - p)) + 1, _chance(p)),
    "Bernoulli": lambda v, p, one, other: _finite(v, [(one, p), (other, 1 - p)]),
    "Rademacher": lambda v: _equally_likely(v, -sp.S.One, sp.S.One),
    "Die": _die,
    "DiscreteUniform": _equally_likely,
    "FiniteRV": lambda v, *flat: _finite(v, zip(flat[::2], flat[1::2], strict=True)),
}


def law_of(variable: Any) -> tuple[str, tuple[sp.Basic, ...]]:
    """The name of a `sympy.stats` variable's law, and its arguments."""
    law: Any = getattr(variable.pspace, "distribution", None)
    if type(law).__name__ == "CompoundDistribution":  # its own arguments are random
        law = law.args[0]
    if type(law).__name__ == "FiniteDistributionHandmade":
        return "FiniteRV", tuple(part for pair in law.args[0].items() for part in pair)
    return type(law).__name__.removesuffix("Distribution"), getattr(law, "args", ())
