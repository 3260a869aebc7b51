"""Turns reactions into differentials."""

import itertools
import secrets
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy as sp

from sdegen.common.names import suggestion
from sdegen.errors import ModelError
from sdegen.limits import check_size
from sdegen.model.keys import name_of
from sdegen.model.reactions import WrittenReaction, collected
from sdegen.model.record import Side
from sdegen.model.symbols import Increment, dt

KINDS = ("jumps", "langevin")

# The random start keeps a channel apart from one that was pickled by another process.
_SERIALS = itertools.count(secrets.randbits(62))


class Channel(Increment):
    """The jump or the noise of one reaction. No two are equal, whatever their names.

    It carries its reaction, which so survives whatever the user does to the dict of differentials.
    """

    reaction: WrittenReaction
    form: str  # the kind of its network. SymPy has a `kind` of its own.
    serial: int

    def __new__(cls, name: str, reaction: WrittenReaction, form: str, serial: int) -> "Channel":
        channel: Channel = sp.Symbol.__xnew__(cls, name, real=True)
        channel.reaction, channel.form, channel.serial = reaction, form, serial
        return channel

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.name, self.reaction, self.form, self.serial), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self.serial, self.reaction.rate

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> "Channel":
        def renamed(side: Side) -> Side:
            return tuple((species.subs(old, new), count) for species, count in side)

        name, reactants, products, rate, changes = self.reaction
        changed = WrittenReaction(
            name, renamed(reactants), renamed(products), rate.subs(old, new), renamed(changes)
        )
        return Channel(self.name, changed, self.form, self.serial)


def network(reactions: Iterable[WrittenReaction], kind: str = "jumps") -> dict[Any, Any]:
    """The differential of each species, as a dict for `SDE`. It may be extended.

    Args:
        reactions: a list of `reaction(...)`.
        kind: "jumps" for whole counts, or "langevin" for the chemical Langevin equation.

    Example:
        >>> from sympy.abc import A, B
        >>> dimers = network([reaction(2 * A, B, 0.01), reaction(B, 2 * A, 0.5)])
        >>> model = SDE(dimers, initial={A: 100, B: 0})
    """
    check_kind(kind)
    # A set has no order, and a reaction is itself a tuple.
    is_list = isinstance(reactions, Iterable) and not isinstance(reactions, WrittenReaction | set)
    listed: list[Any] = list(reactions) if is_list else [reactions]
    for entry in listed:
        if not isinstance(entry, WrittenReaction):
            raise ModelError(
                "network() takes a list of reaction(...), as in network([reaction(A, B, k)]), "
                f"and not {entry!r}."
            )
    if not listed:
        raise ModelError("The network has no reactions. List at least one reaction(...).")
    for name, uses in Counter(entry.name for entry in listed).items():
        if name and uses > 1:
            raise ModelError(f"Two reactions are called {name!r}. Rename one of them.")
    return differentials_of(listed, kind)


def check_kind(kind: Any) -> None:
    """Refuse what is not a kind of network."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise ModelError(f"There is no kind of network {kind!r}. {suggestion(kind, KINDS)}")


def differentials_of(reactions: Sequence[WrittenReaction], kind: str) -> dict[sp.Expr, sp.Expr]:
    """The same as `network`, of reactions that are already checked."""
    check_size("jump processes" if kind == "jumps" else "Wiener processes", len(reactions))
    terms: dict[str, list[sp.Expr]] = defaultdict(list)
    for number, written in enumerate(reactions, 1):
        name = "d" + (written.name or automatic_name(kind, number))
        if kind == "jumps":
            parts = [Channel(name, written, kind, next(_SERIALS))]
        else:
            rate = _continued(written.rate, written.reactants)
            noise = Channel(name, written._replace(rate=rate), kind, next(_SERIALS))
            parts = [rate * dt, sp.sqrt(rate) * noise]
        for species, change in written.changes:
            terms[name_of(species, "Each species")] += [change * part for part in parts]
    every = collected([change for written in reactions for change in written.changes])
    return {species: sp.Add(*terms[name_of(species, "Each species")]) for species, _ in every}


def automatic_name(kind: str, number: int) -> str:
    """The name of a reaction that was given none."""
    return f"{'R' if kind == 'jumps' else 'W'}{number}"


def falling_factors(rate: sp.Expr, side: Side) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Each factor c (n - j) of `rate` that counts the ways to choose from n, with c and n - j."""
    for factor in sp.Mul.make_args(rate):
        for species, count in side if factor.is_Add else ():
            rest, term = factor.as_independent(species, as_Add=True)
            slope = term / species
            if slope != 0 and not slope.has(species) and count.is_Integer:
                j = -rest / slope
                if j.is_Number and float(j).is_integer() and 0 < j < count:
                    yield factor, slope, species - sp.Integer(j)


def _continued(rate: sp.Expr, reactants: Side) -> sp.Expr:
    """The rate between whole counts. As a polynomial, n (n - 1) would be negative below 1."""
    clipped = {
        factor: slope * sp.Max(remaining, 0, evaluate=False)
        for factor, slope, remaining in falling_factors(rate, reactants)
    }
    return sp.Mul(*(clipped.get(f, f) for f in sp.Mul.make_args(rate))) if clipped else rate
