"""States that hold what could be written without them, or that nothing depends on."""

from sympy import Expr, Integer, Symbol, Tuple, ordered, sqrt

from problems.generated.dice import Dice
from problems.generated.draft import Draft, every, when
from problems.generated.notation import NOISES, Mod, dt, real, t, time_integral


def clock_state(dice: Dice, draft: Draft) -> Draft:
    """The coefficients read the time from a state."""
    if draft.leaps or not Tuple(*draft.equations.values()).has(t):
        return draft
    clock = real("clock")
    equations = {state: own.xreplace({t: clock}) for state, own in draft.equations.items()}
    return _with_clock(draft.but(equations=equations), clock, dt, 0)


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
    return _with_clock(draft.but(events=events), last, 0 * dt, 0)


def conditions_for_times(dice: Dice, draft: Draft) -> Draft:
    """A timed event becomes a condition on the time, or on the time since it last fired."""
    timed = [place for place, event in enumerate(draft.events) if event.kind != "when"]
    if not timed:
        return draft
    place, fired = dice.choice(timed), real("fired")
    kind, trigger, assignments, _ = draft.events[place]
    if kind == "at":
        replacement = [when(t >= time, assignments) for time in trigger]
    else:
        period, start = trigger
        since = {fired: dice.choice([t, fired + period])}
        replacement = [when(t >= fired + period, assignments | since)]
        draft = _with_clock(draft, fired, 0 * dt, start - period)
    return draft.but(events=[*draft.events[:place], *replacement, *draft.events[place + 1 :]])


def mixed_states(dice: Dice, draft: Draft) -> Draft:
    """A free state has another added to it, so that its features and thresholds lie askew."""
    states = [state for state in draft.free if state not in draft.walls]
    if not states:
        return draft
    state, other, share = dice.choice(states), real("offset"), dice.sign() * dice.decades(0.1, 3)
    rate = dice.decades(0.3, 10) / _horizon(draft)
    draft = draft.map(lambda formula: formula.xreplace({state: state - share * other}))
    noise = dice.choice([0, sqrt(rate) * NOISES[-2]])
    change = rate * (1 - other) * dt + noise

    def mixed(assignments: dict) -> dict:
        if state not in assignments:
            return assignments
        return assignments | {state: assignments[state] + share * other}

    draft = draft.but(
        equations=draft.equations | {state: draft.equations[state] + share * change},
        events=[event._replace(assignments=mixed(event.assignments)) for event in draft.events],
    )
    return _with_state(draft, other, change, 0)


def integral_state(dice: Dice, draft: Draft) -> Draft:
    integrals = Tuple(*draft.observables.values()).atoms(time_integral)
    if draft.leaps or not integrals:
        return draft
    area, integral = real("area"), next(ordered(integrals))
    draft = draft.map(lambda formula: formula.xreplace({integral: area}))
    return _with_state(draft, area, integral.args[0] * dt, 0)


def idle_state(dice: Dice, draft: Draft) -> Draft:
    """One that is not observed, and acts on nothing."""
    idle, dW = real("idle"), dice.choice([*draft.noises, NOISES[-2]])
    rate = dice.decades(0.1, 10) / _horizon(draft)
    change = dice.choice([0 * dt, sqrt(rate) * dW, -rate * idle * dt + sqrt(rate) * dW])
    return _with_state(draft, idle, change, dice.choice([0, 1, 1000]))


def reordered(dice: Dice, draft: Draft) -> Draft:
    order = dice.sample(list(draft.equations), len(draft.equations))
    return draft.but(equations={state: draft.equations[state] for state in order})


def _horizon(draft: Draft) -> Expr:
    return draft.times[-1] if draft.times[-1].is_finite else Integer(10)


def _with_state(draft: Draft, state: Symbol, change: Expr, start: Expr) -> Draft:
    return draft.but(
        equations=draft.equations | {state: change}, initial=draft.initial | {state: start}
    )


def _with_clock(draft: Draft, state: Symbol, change: Expr, start: Expr) -> Draft:
    return _with_state(draft.but(clocks=(*draft.clocks, state)), state, change, start)
