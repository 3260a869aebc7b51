"""Whether a number is typed in, is a default, or is given by the call."""

from sympy import Pow, Rational, Tuple, sympify

from problems.generated.dice import Dice
from problems.generated.draft import Draft
from problems.generated.notation import sensitivity


def numbers_for_parameters(dice: Dice, draft: Draft) -> Draft:
    varied = {own.args[1] for own in Tuple(*draft.observables.values()).atoms(sensitivity)}
    kept = {
        own: value for own, value in draft.parameters.items() if own in varied or dice.chance(0.2)
    }
    typed = {own: value for own, value in draft.parameters.items() if own not in kept}
    return draft.but(parameters=kept).map(lambda formula: formula.xreplace(typed))


def far_defaults(dice: Dice, draft: Draft) -> Draft:
    """The defaults still make a model, but a very different one."""
    powers = Tuple(*draft.equations.values(), *draft.observables.values()).atoms(Pow)
    divisors = Tuple(*(power.base for power in powers if not power.exp.is_positive))
    defaults = {}
    for symbol, value in draft.parameters.items():
        choices = [1, value * Rational(10) ** (dice.sign() * dice.randint(1, 4))]
        if Tuple(*draft.correlation.values()).has(symbol) or symbol.name == "rho":
            choices = [0, -value]
        elif not divisors.has(symbol):
            choices.append(0)
        if dice.chance(0.6):
            defaults[symbol] = dice.choice(choices)
    return draft.but(defaults=defaults)


def far_start(dice: Dice, draft: Draft) -> Draft:
    """The call gives the start. The model's own is far nearer to 0."""
    given = {
        state: start * Rational(10) ** -dice.randint(1, 4)
        for state, start in draft.initial.items()
        if sympify(start).is_number and state not in draft.walls | draft.bounds
    }
    return draft.but(default_initial={state: own for state, own in given.items() if own != 0})
