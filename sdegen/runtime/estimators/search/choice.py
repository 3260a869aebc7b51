"""Settles a call's scheme. A search that is given none takes the one with the least work."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

from ....common.keywords import KEYWORDS
from ....common.schemes import SCHEMES
from ...execution.runner import Runner
from ...records.failure import PathFailed
from ...records.options import Options, has_no_rule
from ...records.problem import Problem
from ...request.levels import inherited_steps, searched_steps
from .candidate import Candidate, Outgrown, UsualSteps, candidate

USUAL_SCHEME = KEYWORDS["scheme"].default
_CLEARLY_LESS = 4  # times the best work so far, that the usual steps take if it is to stand
_LEEWAY = 1.5  # times longer than a new search would take them, that reused steps may be
_LIKE_IMPLICIT = 2000  # steps: the usual work of an implicit path, however stiff the model
_SPREAD = 4  # times the mean steps, that one path may take

_Outcome = TypeVar("_Outcome")


def under_a_sound_scheme(
    run: Callable[[Problem, Options], _Outcome], problem: Problem, options: Options, runner: Runner
) -> _Outcome:
    """Neither a guide nor a scheme that the solver chose may be the cause of a failure."""
    asked_for = USUAL_SCHEME if _inherited(options) else options.value("scheme")
    failed: list[str] = []
    while True:
        prepared, settled = with_scheme(problem, options, runner, failed)
        try:
            return run(prepared, settled)
        except (PathFailed, Outgrown):
            if not problem.guide and settled["scheme"] == asked_for:
                raise
            problem = problem._replace(guide=None)
            failed.append(settled["scheme"])


def with_scheme(
    problem: Problem, options: Options, runner: Runner, failed: Collection[str] = ()
) -> tuple[Problem, Options]:
    """The options with a scheme that has not `failed`, and the problem as that needs it."""
    if "scheme" not in options:
        chosen = _cheapest(problem, options, runner, failed)
    else:
        chosen = candidate(problem, options, runner)
        obstacle = chosen.obstacle()
        if _inherited(options):
            chosen = _refitted(chosen, not obstacle and options["scheme"] not in failed)
        elif obstacle:
            raise ValueError(f'scheme="{options["scheme"]}" {obstacle}')
    settled = chosen.options
    if problem.model.may_leap and "sampling" not in settled:  # exact jumps have no skeleton
        settled |= {"sampling": "sobol" if settled["scheme"] == "leap" else "random"}
    return chosen.prepared(), settled


def _inherited(options: Options) -> Sequence[str]:
    """The keywords of an earlier search's steps, if its scheme serves only some problems."""
    if (scheme := SCHEMES[options.value("scheme")]).suits is None or scheme.solves:
        return ()
    names = inherited_steps(options)
    return names if "scheme" in names else ()


def _refitted(reused: Candidate, serves: bool) -> Candidate:
    """It may be another problem that it suited, and constant steps do not adapt by themselves."""
    options, inherited = reused.options, _inherited(reused.options)
    length = "max_step" if has_no_rule(options) else "dt"
    longest = reused.coarsest_step() if serves and length in inherited else math.inf
    if not (serves and longest):
        usual = options.without(*inherited) | {"scheme": USUAL_SCHEME}
        return candidate(reused.problem, usual, reused.runner)
    halvings = options["levels"][-1].get("level") if searched_steps(options) else None
    division = 2**halvings if isinstance(halvings, int) else options.get("substeps", 0)
    if (excess := options.get(length, 0) * division / longest) > _LEEWAY:
        reused.options = options | {length: options[length] / 2 ** round(math.log2(excess))}
    return reused


def _cheapest(
    problem: Problem, options: Options, runner: Runner, failed: Collection[str]
) -> Candidate:
    default = candidate(problem, options | {"scheme": USUAL_SCHEME}, runner)
    usual, best, least = UsualSteps(problem, runner), default, math.inf
    suited = [name for name, own in SCHEMES.items() if own.suits and own.suits(problem.model)]
    # The later schemes ask more of a model, and so have less to find out by surveys.
    for name in reversed(suited if problem.horizon else []):
        rival = candidate(problem, options | {"scheme": name}, runner)
        if name in failed or rival.obstacle():
            continue
        clear = _CLEARLY_LESS * least
        if SCHEMES[name].solves and least < _LIKE_IMPLICIT and usual.count(int(clear)) >= clear:
            break  # its surveys are dear, and its steps would hardly do better
        if not (work := rival.work(usual)):
            return rival
        if work < least:
            best, least = rival, work
    return best if least < math.inf and least < usual.count(int(_SPREAD * least)) else default
