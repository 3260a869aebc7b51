"""Networks of one to eight species whose rates are linear, with counts from one to ten million."""

from sympy import Expr, Rational, Symbol

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import begin, pulses, signal, timed
from problems.generated.notation import poisson, real, time_integral, value_at
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.linear import Linear

_LARGEST = 10**7


def draw(dice: Dice) -> Sketch:
    horizon = dice.decades(0.5, 50)
    draft, clock = begin(dice, horizon, steps=30)
    draft.leaps = True
    species = [real(f"x{k}") for k in range(dice.choice([1, 2, 2, 3, 3, 5, 8]))]
    decay = draft.parameter("decay", rounded(dice.decades(0.5, 20) / horizon))
    supply, feature = draft.parameter("supply", dice.between(0.5, 2)), dice.random()
    if feature < 0.25:
        supply *= 1 + signal(dice, draft, clock) * Rational(4, 5)
    elif feature < 0.4:
        supply *= 1 + horizon * pulses(dice, draft, clock) / 4
    reactions: list[tuple[Expr, dict[Symbol, int]]] = []
    sizes: dict[Symbol, Expr] = {}  # the usual counts
    for name in species:
        pace = rounded(dice.decades(0.5, 20) / horizon)
        size = sizes[name] = rounded(dice.decades(1, _LARGEST))
        draft.initial[name] = dice.choice([0, 0, 3, int(size), int(3 * size)])
        source = dice.choice(species[: len(sizes) - 1] or [None])
        kind = dice.choice(["made", "made", "converted", "grows"]) if source is not None else ""
        loss = decay if name == species[-1] else pace
        reactions.append((loss * name, {name: -1}))
        if source is None and dice.chance(0.3):  # a gene
            sizes[name], draft.initial[name] = 1, dice.randint(0, 1)
            reactions.append((pace * supply * (1 - name), {name: 1}))
        elif source is None:
            batch = dice.choice([1, 1, 2, 5])
            reactions.append((rounded(pace * size / batch) * supply, {name: batch}))
        elif kind == "converted":
            sizes[name] = sizes[source]
            reactions.append((pace * source, {source: -1, name: 1}))
            reactions += [(pace * name / 2, {source: 1, name: -1})] * bool(
                dice.chance(0.5) and sizes[name] > 1
            )
        else:
            reactions.append((rounded(pace * size / sizes[source]) * source, {name: 1}))
            reactions += [(loss * name * Rational(4, 5), {name: 1})] * (kind == "grows")
    jumps = [(poisson(f"R{k}", rate), own) for k, (rate, own) in enumerate(reactions)]
    draft.equations = {
        name: sum(own.get(name, 0) * jump for jump, own in jumps) for name in species
    }
    last = species[-1]
    if dice.chance(0.3) and sizes[last] > 1:
        draft.events.append(timed(dice, horizon, {last: dice.choice([0, last + int(sizes[last])])}))
    readings = alike(last, time_integral(last), value_at(dice.choice(species), draft.times[0] / 2))
    return Sketch(draft, readings, Linear(draft, clock, gaussian=False), [decay], precision=0.03)
