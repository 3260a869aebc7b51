"""States that hold what could be written without them, or that nothing depends on."""

from sympy import Expr, Symbol, Tuple, ordered, sqrt

from problems.generated.dice import Dice
from problems.generated.draft import Draft, every
from problems.generated.notation import NOISES, Mod, dt, real, t, time_integral


def clock_state(dice: Dice, draft: Draft) -> Draft:
    """The coefficients read the time from a state."""
    if not Tuple(*draft.equations.values()).has(t):
        return draft
    clock = real("clock")
    equations = {state: own.xreplace({t: clock}) for state, own in draft.equations.items()}
    return _with_state(draft.but(equations=equations), clock, dt, 0)


def time_since_event(dice: Dice, draft: Draft) -> Draft:
    """Mod(t, period) becomes the time since an event last fired."""
    cycles = [
        own for own in ordered(Tuple(*draft.equations.values()).atoms(Mod)) if own.args[0] == t
    ]
    if not cycles:
        return draft
    last, period = real("last"), cycles[0].args[1]
    draft = draft.map(lambda formula: formula.xreplace({cycles[0]: t - last}))
    events = [*draft.events, every(period, {last: t}, start=period)]
    return _with_state(draft.but(events=events), last, 0 * dt, 0)


def integral_state(dice: Dice, draft: Draft) -> Draft:
    integrals = Tuple(*draft.observables.values()).atoms(time_integral)
    if not integrals:
        return draft
    area, integral = real("area"), next(ordered(integrals))
    draft = draft.map(lambda formula: formula.xreplace({integral: area}))
    return _with_state(draft, area, integral.args[0] * dt, 0)


def idle_state(dice: Dice, draft: Draft) -> Draft:
    """One that is not observed, and acts on nothing."""
    idle, dW = real("idle"), dice.choice([*draft.noises, NOISES[-2]])
    rate = dice.decades(0.1, 10) / (draft.times[-1] if draft.times[-1].is_finite else 10)
    change = dice.choice([0 * dt, sqrt(rate) * dW, -rate * idle * dt + sqrt(rate) * dW])
    return _with_state(draft, idle, change, dice.choice([0, 1, 1000]))


def reordered(dice: Dice, draft: Draft) -> Draft:
    order = dice.sample(list(draft.equations), len(draft.equations))
    return draft.but(equations={state: draft.equations[state] for state in order})


def _with_state(draft: Draft, state: Symbol, change: Expr, start: int) -> Draft:
    return draft.but(
        equations=draft.equations | {state: change}, initial=draft.initial | {state: start}
    )
