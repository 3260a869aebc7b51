"""pyREVS's adaptive multilevel splitting, on the compiled steps and scores of the Numba loop.

Its one worker is a forked process, and it picks ancestors with no seed, so runs do not repeat.
`python -m benchmarks.peers.pyrevs_splitting` checks its answers, in about a minute.
"""

import contextlib
import functools
import gc
import math
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import toml
from pyrevs.core import ForwardModelBaseClass
from pyrevs.core.snapshot import Snapshot
from pyrevs.sampler import build_sampler

from benchmarks.peers import numba_splitting
from problems.rare import RARE

State = tuple[float, float, float]  # x, v and the score

_FIRST_SCORE = -1e6  # below any other that is finite


@functools.cache
def _random(process: int) -> np.random.Generator:
    """A fork must not repeat its parent's numbers."""
    return np.random.default_rng()


class _Model(ForwardModelBaseClass):
    def _init_model(self, m_id: int, params: dict[str, Any]) -> None:
        self._name, self._constants = params["step"], np.array(params["constants"])
        self._state = float(_random(os.getpid()).choice(params["starts"])), 0.0, _FIRST_SCORE

    def _advance(self, step: int, time: float, dt: float, noise: None, keep: bool) -> float:
        move = getattr(numba_splitting, self._name)
        self._state = move(*self._state[:2], step, self._constants, _random(os.getpid()))
        return dt

    def get_current_state(self) -> State:
        return self._state

    def set_current_state(self, state: State) -> None:
        self._state = state

    def score(self) -> float:
        """From 0, which ends a path, to over 1 at the event. A run hangs if all end on a tie."""
        x, _, score = self._state
        return 1 + abs(x) if score == math.inf else 0.5 + math.atan(score / 10) / math.pi

    def make_noise(self) -> float:
        """A step draws its own. Every state is stored, so none is ever replayed."""
        return 0.0


def runs_here() -> bool:
    """Version 1.1.0 cannot make its own snapshots on Python 3.11.7. It can on 3.11.17."""
    try:
        Snapshot[float, float](time=0.0, score=0.0, noise=0.0, state=0.0)
    except TypeError:
        return False
    return True


def estimate(setting: numba_splitting.Setting, paths: int, branches: int = 10**6) -> float:
    """The answer means nothing if the run ends at its limit of `branches`."""
    random = np.random.default_rng()
    starts, cycle = setting.starts(10_000, random)
    setting.step(0.0, 0.0, 0, setting.constants, random)  # the worker inherits the compiled code
    options = {
        "sampler": {"strategy": "ams"},
        "runtime": {"loglevel": "ERROR"},
        "ams": {
            "variant": "ams",
            "ntrajectories": paths,
            "nsplititer": branches,
            "min_score": 1e-9,
        },
        "trajectory": {"step_size": 1.0, "targetscore": 1 - 1e-9},
        "runner": {"type": "asyncio", "nworkers": 1},
        "database": {"archive_discarded": False},
        "model": {
            "step": setting.step.__name__,
            "constants": setting.constants.tolist(),
            "starts": starts[-100:].tolist(),
        },
    }
    gc.freeze()  # it collects at each branch, and must not pay for SymPy's and Numba's objects
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("input.toml").write_text(toml.dumps(options))
        sampler = build_sampler(_Model, [])
        sampler.run()
        chance = sampler.database.get_event_probability()
    return numba_splitting.answer(chance, cycle) if chance else math.nan


def main(paths: int = 50) -> None:
    """Print one whole run on each problem, beside the Numba loop's range with as many paths."""
    for name, steps in numba_splitting.settings().items():
        (truth,), (_, setting, _) = next(iter(RARE[name].truth.values())), steps.values()
        loop = [numba_splitting.estimate(setting, paths, seed) / truth for seed in range(400)]
        low, high = np.quantile(loop, [0.025, 0.975])
        ratio = estimate(setting, paths) / truth
        print(f"{name}: {ratio:.2g} of the truth. 95% of loops give {low:.2g} to {high:.2g}.")


if __name__ == "__main__":
    main()
