"""Solves points of one group by joint searches.

The first is a pilot, at points that are spread over the group. The rest follow in batches that
start from the pilot's design and paths, so that they mostly run the very same noise.
"""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ....common.description import Array
from ...paths.joint import Joint, Misfits
from ...paths.randomness import value_ranges
from ...paths.statistics import event_size
from ...records.answer import Answer, Findings
from ...records.problem import Scenario
from ...request.stepping import read_stepping
from ...results.report import report
from ...results.result import Result
from ..lookout import Lookout, Rare, Signs, lacks_rare_paths, may_split
from ..question import keeping_partial
from ..review.ranges import least_room
from ..search.candidate import Outgrown
from ..search.outlook import operations_of
from ..search.precedent import Precedent
from .call import FAILURES, SweepCall
from .groups import Group, spread_over, witness_count
from .joint_refinement import JointRefinement
from .joint_review import review_points
from .joint_search import HARDER, WORTH_A_GROUP, JointSearch
from .scenarios import most_points, points_of, selected
from .single_points import solve_alone

# Of the tolerance: for an anchor, which must leave room for what a point beside it adds; and on top
# of that for a pilot, so that later batches need no more paths.
_ANCHOR_SHARE, _PILOT_SHARE = 0.87, 0.9
_MOST_SCENARIOS = 64  # in a batch. A search's own overhead is then small beside theirs.
_NEIGHBOURS = 3  # in a batch, where the points need very different work
_BATCH_OPERATIONS = 2**33  # or about a second, so that points finish as the sweep goes on
_BETWEEN_SHARE = 0.5  # of an anchor's time, that is kept for a point between two


class Batches:
    """A point that a search sets aside is left undone. Arrays are by point, observable and time."""

    def __init__(self, call: SweepCall, group: Group) -> None:
        self._call, self._group, self.precedent = call, group, group.precedent
        self._tried = call.outcomes.done.copy()
        self._least_need = 1.0  # the share of the pilot's paths that its easiest point needed
        # What the points between two anchors need to know of them.
        self.finest = np.full(len(self._tried), -1)  # by point; -1 if it can be no anchor
        self.spare_paths = np.zeros(len(self._tried))  # by point: those that max_paths leaves
        self.event_size, self.least_room, self.bias_ratio, self.atol = np.zeros(
            call.outcomes.values.shape
        )

    def solve(self, points: Array, between: int) -> None:
        """Those that have not been tried. So many others are to follow from them."""
        wanted = np.zeros(len(self._tried), dtype=bool)
        wanted[points] = ~self._tried[points]
        self._tried[points] = True
        self._weight = 1 + between / max(int(wanted.sum()), 1)
        rest, share = selected(self._group.scenarios, wanted), _ANCHOR_SHARE if between else 1.0
        if rest and self.precedent.design is None:
            pilot = self._pilot(rest)
            wanted[points_of(pilot)] = False
            rest = selected(rest, wanted)
            room = _PILOT_SHARE if rest and "paths" not in self._group.options else 1.0
            self.precedent = self._solve(pilot, share * room, self.precedent)
        # Unless the pilot's points needed about alike, its paths would be wasted on most others.
        work = self.precedent.work
        dear = operations_of(self._call.model, work) > WORTH_A_GROUP
        follows = not dear or self._least_need * HARDER > 1
        for batch in self._split(rest, work, _MOST_SCENARIOS if follows else _NEIGHBOURS):
            after = follows and self._call.has_time_for(work * len(rest))
            self._solve(batch, share, self.precedent if after else self._group.precedent)
            rest = rest[len(batch) :]

    def _split(
        self, scenarios: Sequence[Scenario], work: float, most: float
    ) -> Iterator[list[Scenario]]:
        """Into batches, if each scenario takes this many steps."""
        affordable = _BATCH_OPERATIONS / operations_of(self._call.model, work + 1)
        most, points = max(min(affordable, most), 1), 0
        batch: list[Scenario] = []
        for scenario in scenarios:
            points += len(scenario.points)
            if batch and (len(batch) >= most or points > most_points(self._call.cells)):
                yield batch
                batch, points = [], len(scenario.points)
            batch.append(scenario)
        if batch:
            yield batch

    def _pilot(self, scenarios: list[Scenario]) -> list[Scenario]:
        if len(scenarios) > _MOST_SCENARIOS // 2:
            places = self._call.places[[scenario.points[0] for scenario in scenarios]]
            scenarios = [scenarios[k] for k in sorted(spread_over(places, witness_count(places)))]
        return next(self._split(scenarios, 0, _MOST_SCENARIOS))

    def _solve(self, scenarios: list[Scenario], share: float, precedent: Precedent) -> Precedent:
        """Returns where the search got to."""
        call, options = self._call, self._group.options
        kind = JointSearch if precedent.levels is None else JointRefinement
        while scenarios:
            joint, problem = Joint(scenarios, call.lines.scattered), scenarios[0].problem
            goal, alone = call.goal(problem, options, share), joint.points[:0]
            steps = read_stepping(problem, options)
            search = kind(joint, steps, goal, call.runner, precedent, self._weight)
            search.lookout = Lookout(joint.problem, goal, Signs())
            spared = (self._weight - 1) * (1 - _BETWEEN_SHARE)
            try:
                with call.timed(len(joint.points) * (1 + spared)):
                    alone = joint.points[self._run(search)]
                precedent, scenarios = search.as_precedent(), []
            except Misfits as misfits:
                # With no others to blame, only a point's own search can say what is wrong.
                alone = joint.points if len(scenarios) == 1 and not precedent.design else alone
                scenarios = [each for k, each in enumerate(scenarios) if k not in misfits.places]
            except Rare as rare:
                alone, others = joint.points[joint.any_at(rare.cells)], ~call.outcomes.done
                others[alone] = False
                scenarios = selected(scenarios, others)
            except (*FAILURES, Outgrown):
                alone, scenarios = joint.points[~call.outcomes.done[joint.points]], []
            solve_alone(call, alone)
        return precedent

    def _run(self, search: JointSearch) -> Array:
        """Keeps its results. Returns the points for which only a search of their own will do."""
        joint, runner = search.joint, self._call.runner
        keep = functools.partial(self._keep, search, runner.total_steps)

        def keep_unfinished(answer: Answer, note: str) -> bool:
            keep(answer, ~self._call.outcomes.done[joint.points], note)
            return True

        with keeping_partial(search, runner, keep_unfinished):
            search.run()
            answer = search.answer()
            assert answer is not None
            if self.precedent.design is None and answer.goal.paths is None:
                strains = joint.by_point(answer.error / answer.tolerance).max(axis=(1, 2))
                self._least_need = float(np.fmin.reduce(strains[~search.aside], initial=1)) ** 2
            # A search of its own would end as this one did.
            missed = joint.any_at(answer.error > answer.tolerance / answer.goal.share)
            ended = joint.any_at(answer.hopeless) | (missed & answer.out_of_paths)
            ended |= answer.goal.paths is not None
            if search.lookout and (
                rare := search.lookout.at_the_end(answer, Findings(answer.error))
            ):
                ended &= ~joint.any_at(rare.cells)
            keep(answer, search.met() | (ended & ~search.aside), "")
        return ~self._call.outcomes.done[joint.points] & ~search.aside

    def _keep(
        self, search: JointSearch, steps_before: int, answer: Answer, wanted: Array, note: str
    ) -> None:
        """The `note` is that of an unfinished search."""
        call, joint, outcomes = self._call, search.joint, self._call.outcomes
        wanted = wanted & ~joint.any_at(~np.isfinite(answer.statistics.mean))
        findings: dict[int, Findings] = {}
        error = answer.error
        if not note:
            findings, error = review_points(search, answer, wanted, call.runner)
        if may_split(answer.goal):  # a search of its own would go on to do so
            wanted[[k for k, own in findings.items() if lacks_rare_paths(own).any()]] = False
        steps = (call.runner.total_steps - steps_before) // len(wanted)
        met = np.zeros_like(wanted) if note else search.met()

        answers, positions = search.point_answers(answer), call.positions

        def result_at(k: int) -> Result:  # the sweep keeps it, so it must not hold the search
            own = answers.at(k)
            own = own._replace(options=outcomes.options_at(joint.points[k], own.options))
            found = findings.get(k) or Findings(joint.own(error, k))
            return report(own, found, joint.problem_at(k), positions, steps, met[k], note)

        def asked(array: Array | float) -> Array:
            return joint.by_point(array)[..., call.positions]

        plain = wanted & (met | bool(note))
        plain[[*findings]] = False
        plain &= not joint.model.power_tails  # whose caution depends on each point's parameters
        parts = answer.statistics.mean, answer.statistics.stderr, answer.bias, error
        values = np.array([*map(asked, parts)])[:, plain]
        outcomes.keep_values(joint.points[plain], values, result_at, np.flatnonzero(plain), note)
        for k in np.flatnonzero(wanted & ~plain).tolist():
            outcomes.keep(joint.points[k], result := result_at(k))
            plain[k] = result.notes == [note] * bool(note)
        levels = [sampled.level for sampled in answer.levels if sampled.in_answer]
        self.finest[joint.points[plain]] = max(levels, default=0)
        self.spare_paths[joint.points] = answer.goal.max_paths - answer.paths[0]
        single = next((s.statistics for s in answer.levels if s.in_answer), answer.statistics)
        events = np.fmax(event_size(single), value_ranges(joint.problem, single))
        self.event_size[joint.points] = asked(events)
        self.least_room[joint.points] = asked(least_room(single))
        self.bias_ratio[joint.points] = asked(search.bias_ratios())
        self.atol[joint.points] = asked(answer.settled().atol)
