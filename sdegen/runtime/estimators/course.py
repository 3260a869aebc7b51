"""The course of some paths so far. Each move gives a new one, so a failed move changes nothing."""

import hashlib
import math
from typing import Any, NamedTuple, Self

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Change
from ...common.keywords import SampleKeywords
from ...common.names import find_name, suggestion
from ...common.parts import part_names
from ...common.schemes import SCHEMES
from ..execution.legs import Leg, path_fields, path_size
from ..execution.runner import Runner
from ..paths.population import Population, run_population
from ..paths.step_plan import plan_steps
from ..records.model import Model
from ..records.options import Options
from ..records.problem import FastModes, Problem
from ..request.changes import changed_options, read_assignment, read_indices, read_until
from ..request.checks import check_start
from ..request.complex_values import joined
from ..request.memory import allocate_sample
from ..request.options import read_options
from ..request.problem import asked_of, continued_problem, read_problem, with_nearby_pulses
from ..request.stepping import read_stepping
from ..request.windows import modes_window, plans_by_window
from .calls import running
from .sample import sample_columns, state_columns
from .search.choice import with_scheme
from .search.schemes.implicit import modes_until

_FORMAT = 1  # of `plain`


class Course(NamedTuple):
    """What a `Paths` holds."""

    options: Options
    population: Population
    states: Array  # as they are reported, by state and path
    time: float
    first_end: float = math.nan  # of the first leg
    as_sampled: bool = True  # nothing has been selected or changed, so `sample` has the same paths
    lineage: bytes = b""  # a hash of the selections that led to these paths
    selections: int = 0  # that have been made from them
    window: tuple[float, FastModes] | None = None  # the end of the last survey, and what it found

    @property
    def model(self) -> Model:
        """Of the paths."""
        return self.population.model

    @classmethod
    def begun(cls, model: Model, options: Options, paths: int) -> "Course":
        """At `t0`."""
        saved = allocate_sample(model, (paths, path_size(model)))  # only its size is read
        model = asked_of(model, options, states=True)
        unstarted = cls(options, Population(model, saved), np.empty(0), options["t0"])
        return unstarted._from_start(options["t0"])

    def advanced(self, until: Any) -> "Course":
        """At a time that is no earlier."""
        if (until := read_until(self.model, until, self.time)) == self.time:
            return self
        course = self._replace(first_end=until) if math.isnan(self.first_end) else self
        if not len(self.population.saved):
            return course._replace(time=until)
        # At the start nothing was known of the horizon, from which the first step is planned.
        if self.as_sampled and self.time == self.options["t0"]:
            return course._from_start(until)
        with running(self.model, self.options) as runner:
            course, problem = course._with_modes(course._leg_to(until), runner)
            return course._run(
                problem, Leg(self.options["t0"], True), self.population.saved, runner
            )

    def selected(self, indices: Any) -> tuple["Course", "Course"]:
        """This one, which has counted the selection, and that of the copies."""
        chosen = read_indices(indices, len(self.population.saved))
        # The indices count too, as copies of one pickle may each select other paths.
        source = self.options["seed"], self.lineage, self.selections, self.time
        lineage = hashlib.blake2b(repr(source).encode() + chosen.tobytes(), digest_size=32).digest()
        noise = np.random.PCG64(int.from_bytes(lineage))
        copies = self._changed(self.population.selected(chosen, noise))
        copies = copies._replace(states=self.states[:, chosen], lineage=lineage, selections=0)
        return self._replace(selections=self.selections + 1), copies

    def assigned(self, values: Any) -> "Course":
        """With new values of some states, in the paths that have not stopped."""
        return self._disturbed(self.options, values)

    def with_params(self, params: Any) -> "Course":
        """With new values of some parameters or tables."""
        options = changed_options(self.model, self.options, params, self.time)
        return self if options is self.options else self._disturbed(options, {})

    def values_of(self, key: Any) -> Array:
        """A state's or an observable's. The latter are computed only now, as they may fail."""
        model = self.model
        columns = sample_columns(model, self.options) | state_columns(model)
        columns = {
            name: (column,)
            for whole, parts in columns.items()
            if len(parts) > 1
            for name, column in zip(part_names(whole), parts, strict=True)
        } | columns
        if (name := find_name(key, columns)) is None:
            if find_name(key, model.observables + model.complex_names[2]) is None:
                raise KeyError(
                    f"There is no state or observable {key!r}. {suggestion(key, columns)}"
                )
            raise KeyError(
                f"{key!r} is a statistic, which has no value on one path, or is not among the "
                "`observables` that start() was given."
            )
        if min(wanted := columns[name]) >= model.first_state:
            return joined(self.states[[column - model.first_state for column in wanted]])
        values = np.empty((len(wanted), len(self.population.saved)))
        with running(model, self.options, quietly=True) as runner:
            problem = self._leg_to(self.time)
            settings = plan_steps(problem, read_stepping(problem, self.options))
            leg, saved = Leg(self.options["t0"], True), self.population.saved
            run_population(model, settings, leg, saved, values, wanted, runner)
        return joined(values)

    def plain(self) -> dict[str, Any]:
        """As data that names no class of this package."""
        fields = {
            name: self.population.field(name).view(np.uint64) for name in path_fields(self.model)
        }
        return self._replace(window=None)._asdict() | {
            "format": _FORMAT,
            "model": _identity(self.model),
            "options": self.options.without("executor", "progress").plain(),
            "population": fields,
        }

    @classmethod
    def of_plain(cls, model: Model, data: dict[str, Any]) -> Self:
        """The inverse of `plain`."""
        stored, fields = data["population"], path_fields(model)
        sizes = {name: field.stop - field.start for name, field in fields.items()}
        if (data["format"], data["model"]) != (_FORMAT, _identity(model)) or sizes != {
            name: values.shape[1] for name, values in stored.items()
        }:
            raise ValueError(
                f"These paths are not those of the model in {model.compiled.SOLVER_NAME} with its "
                "tables, or a later sdegen saved them. Open them with the solver that made them."
            )
        saved = np.concatenate([stored[name] for name in fields], axis=1).view(np.float64)
        options = read_options(model, "start", data["options"], SampleKeywords)
        model = asked_of(model, options, states=True)
        data = data | {"options": options, "population": Population(model, saved)}
        return cls._make(data[name] for name in cls._fields)

    def _from_start(self, until: float) -> "Course":
        with running(self.model, self.options, quietly=until == self.time) as runner:
            paths = len(self.population.saved)
            problem = read_problem(self.model, np.array([until]), self.options, paths)
            check_start(problem)
            problem, _ = with_scheme(problem, self.options, runner)
            return self._run(problem, Leg(problem.t0, False), problem.starts, runner)

    def _leg_to(self, until: float) -> Problem:
        starts = (
            self.population.representatives()
            if until > self.time
            else self.population.field("x")[:1]
        )
        return continued_problem(
            self.model, self.options, self.time, until, starts, self.first_end, self.as_sampled
        )

    def _with_modes(self, leg: Problem, runner: Runner) -> tuple["Course", Problem]:
        model, options = self.model, self.options
        as_sampled = self.as_sampled and plans_by_window(options) and not leg.endless
        if not (as_sampled and model.solvable and SCHEMES[options["scheme"]].solves):
            return self, with_scheme(leg, options, runner)[0]
        end, window = modes_window(options, options["t0"], self.first_end, leg.end), self.window
        if window is None or window[0] != end:
            whole = read_problem(model, leg.times, options, len(self.population.saved))
            window = end, modes_until(whole, leg.end, end, runner)
        return self._replace(window=window), leg._replace(fast_modes=window[1])

    def _run(self, problem: Problem, leg: Leg, starts: Array, runner: Runner) -> "Course":
        model, problem = self.model, with_nearby_pulses(problem, self.options)
        settings = plan_steps(problem, read_stepping(problem, self.options))
        states = np.empty((model.visible, len(self.population.saved)))
        columns = range(model.first_state, model.first_state + model.visible)
        population = run_population(model, settings, leg, starts, states, columns, runner)
        return self._replace(population=population, states=states, time=problem.times.item(-1))

    def _changed(self, population: Population) -> "Course":
        options = self.options.without("initial")
        return self._replace(options=options, population=population, as_sampled=False, window=None)

    def _disturbed(self, options: Options, values: Any) -> "Course":
        """Walls, extremes, readings and events answer to the change at once."""
        model, t0, going = self.model, options["t0"], self.population.going()
        with running(model, options, quietly=True) as runner:
            assigned = read_assignment(model, options, values, self.states, going)
            population = self.population._replace(saved=self.population.saved.copy())
            if model.readings:
                leg = Leg(t0, True, Change.COMING)
                population = self._run(
                    self._leg_to(self.time), leg, population.saved, runner
                ).population
            for i, new in assigned.items():
                population.field("x")[going, i] = new[going]
            course, leg = (
                self._replace(options=options)._changed(population),
                Leg(t0, True, Change.MADE),
            )
            return course._run(course._leg_to(self.time), leg, population.saved, runner)


def _identity(model: Model) -> list[str]:
    """A pickle holds no table that the solver has, so those must be the same too."""
    return [model.fingerprint, *[table.digest for table in model.default_tables.values()]]
