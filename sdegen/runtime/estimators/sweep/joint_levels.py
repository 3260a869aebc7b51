"""The levels of a joint search: one set of steps, and what theory says of them in each scenario."""

import numpy as np

from ....common.description import Array
from ...paths.joint import Joint
from ...records.recipe import Level
from ..search.levels import Levels


class JointLevels:
    """Stands for the `Levels` of a joint problem, with those of each scenario."""

    def __init__(self, joint: Joint, shared: Levels) -> None:
        self._joint, self._shared, self.coarsest_steps = joint, shared, shared.coarsest_steps
        self.by_scenario = [shared.of(scenario.problem) for scenario in joint.scenarios]

    def __getitem__(self, number: int) -> Level:
        return self._shared[number]

    def of(self, problem: object) -> "JointLevels":
        """They are for the joint problem already."""
        return self

    def highest_orders(self, number: int, tolerance: Array) -> Array:
        """By joint observable."""
        joint = self._joint
        if not (joint.model.watched_bounds or joint.model.may_leap):
            return np.full(joint.width, np.inf)
        pairs = zip(self.by_scenario, self._strictest(tolerance), strict=True)
        orders = np.array([levels.highest_orders(number, own)[joint.rows] for levels, own in pairs])
        return orders[joint.owners].ravel()

    def unresolvable(self, number: int, tolerance: Array) -> str:
        """What holds for every scenario."""
        return self._shared.unresolvable_anywhere(number)

    hidden_bias = unresolvable

    def unvouched(self, number: int, tolerance: Array) -> Array:
        """By point: whether its levels may share a bias."""
        pairs = zip(self.by_scenario, self._strictest(tolerance), strict=True)
        hidden = [bool(levels.hidden_bias(number, own)) for levels, own in pairs]
        return np.array(hidden)[self._joint.owners]

    def _strictest(self, tolerance: Array) -> Array:
        """By scenario, time and observable."""
        joint = self._joint
        least = np.fmin.reduceat(joint.by_point(tolerance), joint.firsts).transpose(0, 2, 1)
        whole = np.full((*least.shape[:2], len(joint.model.observables)), np.inf)
        whole[..., joint.rows] = least
        return whole
