"""Rewritings of a draft that leave the value of every observable as it was.

Each takes dice and a draft, and returns another draft, or the same if it does not apply.
"""

from sympy import Basic, Float, Rational

from problems.generated.dice import Dice
from problems.generated.disguises import noises, parameters, spelling, states, variables
from problems.generated.draft import Draft

# In the order in which they are applied, each with its probability.
_DISGUISES = {
    variables.curved_state: 0.25,
    states.mixed_states: 0.25,
    noises.stratonovich: 0.35,
    noises.rotated_noises: 0.25,
    noises.split_noise: 0.15,
    spelling.expanded_or_factored: 0.3,
    states.clock_state: 0.2,
    states.time_since_event: 0.5,
    states.conditions_for_times: 0.3,
    states.integral_state: 0.3,
    states.idle_state: 0.2,
    variables.state_origins: 0.3,
    variables.state_units: 0.5,
    variables.time_unit: 0.5,
    variables.time_origin: 0.15,
    spelling.steps_for_switches: 0.3,
    spelling.respelt: 0.6,
    parameters.numbers_for_parameters: 0.5,
    parameters.far_defaults: 0.5,
    parameters.far_start: 0.2,
    states.reordered: 0.3,
}


def disguise(name: str, draft: Draft) -> tuple[Draft, list[str]]:
    """With the names of those applied. Each has its own dice, so a new one changes no other."""
    draft, applied = draft.map(_exact), []
    for change, probability in _DISGUISES.items():
        dice = Dice(f"{name} {change.__name__}")
        changed = change(dice, draft) if dice.chance(probability) else draft
        if changed != draft or list(changed.equations) != list(draft.equations):
            draft = changed
            applied.append(change.__name__.replace("_", " "))
    return draft, applied


def _exact(formula: Basic) -> Basic:
    """With floats, SymPy would round at each rewriting, and split exp(x - 900.0) in two."""
    return formula.xreplace({own: Rational(f"{float(own):.15g}") for own in formula.atoms(Float)})
