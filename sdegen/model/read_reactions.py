"""Finds the reactions in the differentials, and gives each a process of its own."""

import itertools
from collections.abc import Mapping, Sequence

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.jumps import Count
from sdegen.model.names import Scope
from sdegen.model.networks import Channel, automatic_name
from sdegen.model.record import Reaction, Side
from sdegen.model.symbols import Increment


def read_reactions(
    rows: Sequence[dict[Increment, sp.Expr]], scope: Scope, is_ito: bool
) -> tuple[Reaction, ...]:
    """Replace each channel in `rows` by a plain increment. Only now are all names known."""
    increments = {increment for row in rows for increment in row}
    channels = [increment for increment in increments if isinstance(increment, Channel)]
    if not channels:
        return ()
    if not is_ito and any(channel.form == "langevin" for channel in channels):
        raise ModelError(
            'A chemical Langevin equation is in Itô\'s form, so calculus="stratonovich" would '
            "change its drift. Leave that out, and write your own terms in Itô's form."
        )
    channels.sort(key=lambda channel: channel.serial)
    taken = {increment.name[1:] for increment in increments.difference(channels)}
    names = _names(channels, taken | {*scope.states, *scope.parameters})
    plain = {
        channel: Count("d" + name, channel.reaction.rate)
        if channel.form == "jumps"
        else Increment("d" + name, real=True)
        for channel, name in names.items()
    }
    for row in rows:
        for channel in [increment for increment in row if increment in plain]:
            row[plain[channel]] = row.get(plain[channel], 0) + row.pop(channel)
    return tuple(_reaction(channel, name, scope) for channel, name in names.items())


def check_order_is_known(reactions: Sequence[Reaction], starts: Mapping[str, sp.Expr]) -> None:
    """Of initial values that were given as a list. SymPy sorts a sum, so `S + I` puts I first."""
    seen: set[str] = set()
    for side in (side for own in reactions for side in (own.reactants, own.products)):
        new = [str(name) for name, _ in side if str(name) in starts.keys() - seen]
        seen.update(new)
        if len({starts[name] for name in new}) > 1:
            raise ModelError(
                f"initial is a list, but the order of {' and '.join(new)} is not known, as SymPy "
                f"sorts the terms of a sum. Give a dict by species: initial={{{new[0]}: ...}}."
            )


def _names(channels: Sequence[Channel], taken: set[str]) -> dict[Channel, str]:
    taken = taken | {channel.reaction.name for channel in channels}
    numbers = itertools.count(1)
    owners: dict[str, Channel] = {}
    for before, channel in zip([None, *channels], channels, strict=False):
        if before is not None and before.serial == channel.serial:
            raise ModelError(
                f"One reaction has two rates, {before.reaction.rate} and {channel.reaction.rate}. "
                "Substitute in every differential of the network, or in none."
            )
        offers = (automatic_name(channel.form, number) for number in numbers)
        name = channel.reaction.name or next(offer for offer in offers if offer not in taken)
        if owners.setdefault(name, channel) != channel:
            raise ModelError(f"Two reactions are called {name!r}. Rename one of them.")
    return {channel: name for name, channel in owners.items()}


def _reaction(channel: Channel, name: str, scope: Scope) -> Reaction:
    def shown(side: Side) -> Side:
        where = f"A stoichiometry of {name!r}"
        return tuple(
            (sp.Symbol(str(species), real=True), scope.expression(count, where))
            for species, count in side
        )

    written = channel.reaction
    rate = scope.expression(written.rate, f"The rate of {name!r}")
    return Reaction(name, shown(written.reactants), shown(written.products), rate)
