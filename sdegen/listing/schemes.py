"""The schemes that the solver will have, and what else shapes its steps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from sdegen.listing.choice import Choice
from sdegen.listing.sections import Phrase, Section
from sdegen.listing.subject import Subject
from sdegen.lowering.elimination import plan_elimination
from sdegen.symbolic.steps.splitting import can_split


def schemes(subject: Subject) -> Section:
    """One sentence for the schemes, one for the choice among them, and one for each safeguard."""
    notes: list[Phrase]
    if subject.ito.hidden.exact:
        notes = [*_network(subject)]
    else:
        choice = Choice(subject)
        notes = [_built(subject, choice), choice.sentence()]
    return Section("Schemes", notes=[*notes, *_safeguards(subject), *_monitors(subject)])


def _network(subject: Subject) -> Iterator[Phrase]:
    network = subject.derivation.network
    if network.thinning:
        yield ["The rates have bounds in time, so paths are simulated exactly, by thinning."]
    else:
        yield ["The rates are constant between jumps, so paths are simulated exactly."]
    if network.leaping:
        yield ["A search leaps over many jumps at once where that is much cheaper."]


def _built(subject: Subject, choice: Choice) -> Phrase:
    derivation = subject.derivation

    def named(states: Iterable[int]) -> Phrase:
        return subject.summary.listed(subject.model.states[i] for i in states)

    forms: list[Phrase] = []
    if derivation.root_step:
        forms.append(["with the square-root step for ", *named(derivation.root_step.drivers)])
    elif derivation.midpoint_step and subject.ito.bounds:
        forms.append(["with Euler steps near a bound"])
    if derivation.logarithmic:
        forms.append(["a search takes the logarithm of ", *named(derivation.logarithmic.states)])
    taylor2 = ["taylor2", *([" (", *subject.summary.listed(forms, "; "), ")"] if forms else [])]
    others = ["euler", *["splitting"] * can_split(derivation)]
    others += ["exponential"] * choice.has_exponential_steps()
    lacking = ""
    if not derivation.jacobian:
        lacking = " The implicit scheme is not built, as no drift depends on a state."
    elif not plan_elimination(derivation.jacobian.pattern):
        lacking = (
            " The implicit scheme is not built, as the factors of the Jacobian would be too large."
        )
    else:
        others.append("implicit")
    return [*taylor2, *[f", {name}" for name in others[:-1]], f" and {others[-1]}.{lacking}"]


def _safeguards(subject: Subject) -> Iterator[Phrase]:
    derivation, listed = subject.derivation, subject.summary.listed
    if derivation.switches.shortening != 0:
        yield ["Steps are shortened near the switches in the coefficients."]
    if tables := dict.fromkeys(clock.lookup.table.name for clock in derivation.clocks):
        yield ["Steps land on the jumps, kinks and spikes of ", *listed(tables), " in time."]
    if derivation.landscape_rate != 0:
        yield ["A search shortens its steps to resolve ripples and tables in the state."]
    if derivation.peaks.zoned:
        yield ["Steps are shortened near any peaks that the formulas have at a call's parameters."]
    if poles := [
        [distance, " = 0"] for distance in dict.fromkeys(p.distance for p in derivation.poles)
    ]:
        yield [f"No path crosses the pole{'s' * (len(poles) > 1)} at ", *listed(poles), "."]


def _monitors(subject: Subject) -> Iterator[Phrase]:
    summary = subject.summary
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    path = None if subject.ito.hidden.exact else subject.derivation.path
    for monitor in path.monitors if path else ():
        noisy = subject.operators.mixed_lk(monitor.function)
        labels["a Brownian bridge" if noisy else "a parabola"][monitor.label] = None
    for method, followed in labels.items():
        yield [
            f"Within a step, {method} follows ",
            *summary.listed(map(summary.name, followed)),
            ".",
        ]
