"""Searches for the averages over given windows, unless those prove too short or too sparse."""

from typing import Any

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...paths.statistics import EVIDENT
from ...records.answer import Answer, Findings, Statistics
from ...records.model import Model
from ...records.options import Options
from ...records.problem import Problem
from ...request.averaging import read_averaging
from ...request.goal import read_goal
from ...results import unsettled
from ...results.report import report
from ...results.result import Result
from ..lookout import Lookout, Signs
from ..question import keeping_partial, new_search, read_question
from ..search.candidate import candidate
from ..search.choice import under_a_sound_scheme
from ..search.other_bias import lead_gap, start_share

_MAIN = np.array([1])  # the place of the main window among the times
_WAIVED = 1e6  # times the tolerance, for the lead and for what cannot be vouched for
_START_SHARE, _SMOOTHING_SHARE = 0.15, 0.3  # of the tolerance, that an evident bias may take
_SETTLED = 0.75  # of the tolerance, by which a lead may evidently differ
_MOST_PATHS = 10**7  # by default. Each is as long as a hundred usual ones.
_ROUNDING = 1e-9


class Unfit(Exception):
    """Some observables have a bias that more paths would not remove."""

    def __init__(
        self, partial: Result, names: list[str], needs_length: bool, is_of_start: bool
    ) -> None:
        self.partial, self.names = partial, names
        self.needs_length = needs_length  # or else closer observations
        self.is_of_start = is_of_start


def time_averages(
    model: Model, options: Options, doubts: dict[str, str], runner: Runner, signs: Signs | None
) -> Result:
    """Raises Unfit, and does so at once unless it is a repeat, which heeds no `signs`.

    An observable among the `doubts` asks for no paths, as no number would meet its tolerance. One
    whose tail proves too heavy is added to them.
    """
    waived = np.isin(model.observables, [*doubts])
    shares = np.where([np.ones_like(waived), waived], _WAIVED, 1.0)

    def run(problem: Problem, settled: Options) -> Result:
        goal = read_goal(settled, problem, _MAIN)._replace(share=shares)
        if "max_paths" not in settled:
            goal = goal._replace(max_paths=max(_MOST_PATHS, goal.min_paths))
        lookout = Lookout(problem, goal, signs or Signs(False, False))
        search = new_search(problem, settled, goal, runner)

        def result(answer: Answer, findings: Findings, converged: bool, note: str = "") -> Result:
            shown = _of_main_window(answer), _of_main_window(findings)
            return report(*shown, problem, _MAIN, runner.problem_steps, converged, note)

        def unfinished(answer: Answer, note: str) -> Result:
            return result(answer, Findings(answer.error), False, note)

        def check(answer: Answer) -> None:
            for rows, *cause in _faults(problem, answer):
                if names := [*model.rows_by_name(np.flatnonzero(rows & ~waived).tolist())]:
                    raise Unfit(unfinished(answer, unsettled.UNFIT), names, *cause)

        search.after_round, search.lookout = check if signs else None, lookout
        with keeping_partial(search, runner, unfinished):
            converged, answer = search.run(), search.answer()
            assert answer is not None
            check(answer)
            findings = search.findings(answer)
            for row in np.flatnonzero(findings.shapes[1]) if findings.shapes is not None else ():
                shape = findings.shapes[1, row]  # type: ignore[index]
                doubts.setdefault(model.observables[row], unsettled.has_no_variance(shape))
            if rare := lookout.at_the_end(answer, findings):
                raise rare
            return result(answer, findings, converged)

    return under_a_sound_scheme(run, _question(model, options), options, runner)


def serves(model: Model, options: Options, runner: Runner) -> bool:
    """Whether the scheme in these options does. It was chosen for a shorter time."""
    if options["scheme"] != "exact" and not model.forced:
        return True
    return not candidate(_question(model, options), options, runner).obstacle()


def _question(model: Model, options: Options) -> Problem:
    windows, _ = read_averaging(model, options)
    return read_question(model, np.array([window.end for window in windows]), options)


def _faults(problem: Problem, answer: Answer) -> list[tuple[Array, bool, bool]]:
    """The rows that have each kind of such a bias, with the last two fields of its `Unfit`."""
    statistics, width = answer.statistics, answer.half_width
    tolerance = answer.tolerance[1] if answer.goal.binding else width[1]
    tolerance = np.fmax(tolerance, _ROUNDING * abs(statistics.mean[1]))
    smoothing, aliasing, truncation = (part + 0 * width for part in statistics[-3:])
    noise = np.hypot.reduce(np.fmax(statistics.stderr, width / EVIDENT))
    gap = lead_gap(statistics) - EVIDENT * noise - smoothing.sum(axis=0)
    # Only once the lead has all but settled is the rest sure to die away as fast as is presumed.
    # Over whole cycles, a gap is mostly that of the lead's fewer observations.
    of_cycles = problem.averaging is not None and not problem.averaging.main.taper
    allowed = np.minimum(_START_SHARE / start_share(problem), np.inf if of_cycles else _SETTLED)
    return [
        (gap > allowed * tolerance, True, True),
        (aliasing[1] > _SMOOTHING_SHARE * tolerance, False, False),
        (truncation[1] > _SMOOTHING_SHARE * tolerance, True, False),
    ]


def _of_main_window(value: Any) -> Any:
    """With the main window's entries in place of the lead's, so that no note is of the lead."""
    if isinstance(value, Answer):
        goal, whole = value.settled(), value
        value = value._replace(
            settled=lambda: goal._replace(share=_of_main_window(goal.share)),
            out_of_reach=lambda: _of_main_window(whole.out_of_reach()),
        )
    if isinstance(value, Answer | Findings | Statistics):
        return type(value)(*map(_of_main_window, value))
    return value[[1, 1]] if getattr(value, "ndim", 0) == 2 else value
