"""The generator, and the judging of a solver on its models."""

import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from sympy import Rational

from problems.case import EXAMPLES
from problems.generated import Generated, generate
from problems.generated.answers import MOST_UNCERTAINTY, answers
from problems.generated.dice import Dice
from problems.generated.draft import Draft
from problems.generated.families import RARE
from problems.generated.notation import x
from problems.generated.sketch import Sketch, Unsound, alike
from problems.generated.verdicts import Verdict, judgements
from problems.methods.laws import Moments

NAMES = ["wells-1", "reactions-1", "compartments-1", "triads-1", "shapes-1", "filters-1"]
NAMES += [f"{family}-1" for family in RARE]


def test_a_name_gives_the_same_text_in_another_process():
    script = f"from problems.generated import *; print(*(generate(n).source for n in {NAMES}))"
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=EXAMPLES.parent,
        env=os.environ | {"PYTHONHASHSEED": "7", "PYTHONUTF8": "1"},
        text=True,
    )
    assert printed == " ".join(generate(name).source for name in NAMES) + "\n"


@pytest.mark.parametrize("name", NAMES)
def test_the_file_holds_its_call_and_a_sharp_truth(name):
    generated, assigned = generate(name), {}
    exec(generated.source, assigned)
    assert (assigned["call"], assigned["truth"]) == (generated.call, generated.truth)
    for observable, uncertainty in generated.uncertainty.items():
        assert np.all(uncertainty < MOST_UNCERTAINTY * generated.tolerance(observable))


def test_a_truth_that_moves_with_the_resolution_is_unsound():
    def method(quantities, parameters, resolution):
        return [[Moments(0.01 / resolution, 1 + 0.02 / resolution)]]

    with pytest.raises(Unsound):
        answers(Dice(""), Sketch(Draft([Rational(1)]), alike(x), method))


@pytest.mark.parametrize(
    ("error", "changes", "verdict", "unwanted_note"),
    [
        (lambda seed: 0.9, {}, Verdict.RIGHT, False),
        (lambda seed: 0.9, {"notes": ["Caution"]}, Verdict.RIGHT, True),
        (lambda seed: 1.1 * (seed == 0), {}, Verdict.CHANCE, False),
        (lambda seed: 1.1 * (seed in (0, 9)), {}, Verdict.CHANCE, False),
        (lambda seed: 1.1 * (seed % 6 == 0), {}, Verdict.SILENT_FAULT, False),
        (lambda seed: 3.0 * (seed == 0), {}, Verdict.SILENT_FAULT, False),
        (lambda seed: np.nan, {}, Verdict.SILENT_FAULT, False),
        (lambda seed: -1.1, {"notes": ["Caution"]}, Verdict.CAUTIONED, False),
        (lambda seed: 0, {"converged": False}, Verdict.GAVE_UP, False),
    ],
)
def test_verdicts(error, changes, verdict, unwanted_note):
    def estimate(seed, **keywords):
        fields = {"mean": {"f": np.array([5, 7 + error(seed)])}, "converged": True, "notes": []}
        return SimpleNamespace(**fields | changes)

    generated = Generated("", "", {"atol": {"f": 1}}, {"f": [5, 7]}, {"f": [0, 0]}, False)
    *_, last = judgements(SimpleNamespace(estimate=estimate), generated)
    assert (last.verdict, last.unwanted_note) == (verdict, unwanted_note)
