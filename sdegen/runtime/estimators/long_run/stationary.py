"""Takes a call for the long run from its checked keywords to its result."""

from collections.abc import Sequence

import numpy as np

from ....common.kernel_interface import SOBOL_COORDINATES
from ...execution.runner import Runner
from ...execution.time_limit import OutOfTime
from ...records.averaging import Controls
from ...records.choice import chosen_observables
from ...records.failure import PathFailed
from ...records.model import Model
from ...records.options import Options, solver_chooses_steps
from ...records.problem import Problem
from ...request.averaging import read_averaging, with_averaging
from ...request.goal import read_goal
from ...results import unsettled
from ...results.result import Result
from ...results.unfinished import empty_result
from ..lookout import Signs
from ..question import read_question
from ..search.choice import USUAL_SCHEME
from ..search.sample_size import LONG_FIRST_SAMPLE
from .controls import find_controls
from .forcing import check_periods_stay
from .mixing import Mixing, Pilot, Unsettled
from .moments import NO_MEAN
from .schedule import Schedule, first_schedule, is_a_rate, needed_time
from .settling import find_settling
from .time_averages import Unfit, serves, time_averages

_MOST_SCHEDULES = 10
_FOR_LONGER_LAGS = 4  # count as so many. Lags 8 times as long as planned show a line in a spectrum.
_MOST_PATH_STEPS = 2e6  # on the steps of the pilot


def solve_long_run(model: Model, options: Options, runner: Runner, signs: Signs) -> Result:
    """An observable that has none is NaN, with a note, and does not lose the others."""
    if model.stop_time is not None:
        raise ValueError(
            "A model with an event that stops its paths has no long run. For the values at which "
            "they stop, ask for the time inf."
        )
    call = _LongRun(model, options, runner, signs)
    try:
        return call.with_findings(call.solved())
    except (KeyboardInterrupt, OutOfTime) as interrupt:
        if partial := getattr(interrupt, "partial", None):
            interrupt.partial = call.with_findings(partial)  # type: ignore[union-attr]
        raise


class _LongRun:
    """One call, and what it has found out about its observables so far."""

    def __init__(self, model: Model, options: Options, runner: Runner, signs: Signs) -> None:
        self._model, self._options, self._runner, self._signs = model, options, runner, signs
        self._lacking: dict[str, str] = {}  # by observable: why it has no value
        self._doubts: dict[str, str] = {}  # and why its value cannot be vouched for
        self._cautions: dict[str, frozenset[str]] = {}  # the observables that each concerns
        self._controls: Controls | None = None

    def with_findings(self, result: Result | None) -> Result:
        """None stands for a result in which no observable has a value."""
        if result:
            result = unsettled.with_doubts(result, self._doubts, self._cautions)
        if result and not self._lacking:
            return result
        empty = empty_result(self._model, self._options, np.array([np.inf]), "")
        return unsettled.with_gaps(result, empty, self._lacking, self._runner.problem_steps)

    def solved(self) -> Result | None:
        """Of those that have a long run."""
        model, options = self._model, self._options
        names = model.rows_by_name(chosen_observables(model, options))
        while left := [name for name in names if name not in self._lacking]:
            try:
                return self._piloted(options | {"observables": left} if self._lacking else options)
            except Unsettled as found:
                self._lacking |= found.reasons
        return None

    def _piloted(self, options: Options) -> Result:
        """Raises Unsettled."""
        fresh = options.without("averaging")
        problem = read_question(self._model, np.array([options["t0"]]), fresh.without("reuse"))
        goal = read_goal(fresh.without("levels"), problem, np.zeros(1, dtype=int))
        settling = find_settling(problem)
        names = self._model.rows_by_name(problem.chosen)
        if len(settling.drifting) == len(names):
            raise ValueError(unsettled.drifts_in_time(settling.drifting))
        if settling.drifting:
            raise Unsettled(dict.fromkeys(settling.drifting, unsettled.DRIFTS_IN_TIME))
        check_periods_stay(problem, settling.forcing)
        mixing = Pilot(problem, fresh, settling, self._runner).run()
        shapes = mixing.shapes
        if meanless := [name for name, shape in shapes.items() if shape >= NO_MEAN]:
            raise Unsettled({name: unsettled.has_no_mean(shapes[name]) for name in meanless})
        self._doubts = {name: unsettled.has_no_variance(shape) for name, shape in shapes.items()}
        self._doubts |= mixing.doubts
        self._cautions = {unsettled.DEPENDS: mixing.depending, unsettled.REMOTE: mixing.remote}
        spreading = [name for name in mixing.depending if _sums_all_lags(problem, names[name])]
        self._doubts = dict.fromkeys(sorted(spreading), unsettled.DRIFTS_APART) | self._doubts
        schedule = first_schedule(problem, options, settling, mixing)
        if not schedule.resolves_the_cycle():
            observed = [name for name, own in names.items() if not is_a_rate(problem, own[0])]
            self._doubts = dict.fromkeys(observed, unsettled.CYCLE_TOO_FINE) | self._doubts
            schedule = schedule.sparse()
        if "averaging" in options:
            return self._repeated(options, schedule, [*names])
        self._controls = None if self._doubts else find_controls(problem, settling, mixing.seen)
        if mixing.max_step < np.inf and solver_chooses_steps(options) and "max_step" not in options:
            options |= {"max_step": mixing.max_step}
        if not (self._controls or self._doubts or "paths" in options):
            schedule = schedule.for_fewer_paths(
                needed_time(problem, goal, mixing) / schedule.length
            )
        if len(self._doubts) == len(names) and solver_chooses_steps(options):
            options |= mixing.steps.keywords | {"paths": LONG_FIRST_SAMPLE}  # a rough value will do
        return self._on_a_fit_schedule(options, schedule, mixing)

    def _repeated(self, options: Options, schedule: Schedule, names: list[str]) -> Result:
        """On an earlier run's windows, which may have been planned for other parameters."""
        if not schedule.is_met_by(read_averaging(self._model, options)[0]):
            self._doubts = dict.fromkeys(names, unsettled.NOT_SETTLED_AGAIN) | self._doubts
        try:
            return time_averages(self._model, options, self._doubts, self._runner, None)
        except Unfit as unfit:
            self._doubts = dict.fromkeys(unfit.names, unsettled.NOT_SETTLED_AGAIN) | self._doubts
            return unfit.partial

    def _on_a_fit_schedule(self, options: Options, schedule: Schedule, mixing: Mixing) -> Result:
        """An observable that none proves fit for gets a value with a doubt."""
        scheme, tries = options.get("scheme", mixing.steps.keywords["scheme"]), _MOST_SCHEDULES
        while True:
            averaging = schedule.averaging()
            settled = with_averaging(options | {"scheme": scheme}, averaging, self._controls)
            # Whether a network should leap depends on how long its windows are.
            if "scheme" not in options and (
                mixing.steps.problem.model.may_leap
                or not serves(self._model, settled, self._runner)
            ):
                settled = settled.without("scheme")
            elif scheme == "exact" and averaging.observations > 2 * SOBOL_COORDINATES:
                settled |= {"sampling": "random"}  # a skeleton would cost more than the steps
            try:
                return time_averages(self._model, settled, self._doubts, self._runner, self._signs)
            except PathFailed:
                if "scheme" in options or scheme == USUAL_SCHEME:
                    raise
                scheme = USUAL_SCHEME
            except Unfit as unfit:
                better = schedule.longer() if unfit.needs_length else schedule.denser()
                if better and tries and better.length <= _MOST_PATH_STEPS * mixing.step:
                    cost = _FOR_LONGER_LAGS if unfit.needs_length and not unfit.is_of_start else 1
                    schedule, tries = better, max(tries - cost, 0)
                    continue
                note = unsettled.unfit(unfit.needs_length, unfit.is_of_start, schedule.burn_in)
                self._doubts |= dict.fromkeys(unfit.names, note)
                if len(self._doubts) == len(unfit.partial.mean):
                    return unfit.partial


def _sums_all_lags(problem: Problem, rows: Sequence[int]) -> bool:
    """Whether these rest on a diffusion constant, or on a spectrum at the frequency 0."""
    if not problem.model.statistical[rows[0]]:
        return False
    plan = problem.model.plan
    found = map(plan.correlations.__getitem__, plan.needs_of(tuple(rows)).correlations)
    return any(own.function != "autocovariance" and 0 in own.coordinates for own in found)
