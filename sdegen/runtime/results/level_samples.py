"""Makes a result's `levels` of a search's samples."""

import numpy as np

from ...common.description import Array
from ..records.answer import Answer
from ..records.problem import Problem
from .fields import LevelSample


def level_samples(answer: Answer, problem: Problem, positions: Array) -> list[LevelSample]:
    """In the caller's order of times."""
    names, samples = {problem.model.observables[row]: row for row in problem.chosen}, []
    for own in answer.levels:
        shown = own.statistics
        values = np.array([shown.mean, shown.stderr, shown.deviation**2])
        if problem.statistical:
            values = np.where(answer.statistics.undefined, np.nan, values)
        values = values.transpose(0, 2, 1).take(positions, axis=2)
        mean, stderr, variance = (
            {name: part[row] for name, row in names.items()} for part in values
        )
        paths = shown.paths[:, 0].astype(int)
        # Each path is counted at the last time that it reaches.
        work = paths @ own.work - paths[1:] @ own.work[:-1]
        samples.append(
            LevelSample(
                level=own.level,
                kind=own.kind,
                in_answer=own.in_answer,
                paths=paths[positions],
                steps=own.steps[positions],
                work=round(float(work)),
                mean=mean,
                stderr=stderr,
                variance=variance,
            )
        )
    return samples
