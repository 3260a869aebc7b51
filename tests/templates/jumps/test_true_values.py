"""Models with jumps, against closed forms, transforms and the master equation."""

from dataclasses import replace

import numpy as np
import pytest

import sdegen
from problems.case import solve
from problems.jumps import JUMPS, TOLERANCES
from problems.jumps.parts import side_by_side


def check(case, tolerance):
    """At a high confidence, as each of many means must be within the tolerance."""
    result = solve(sdegen.build(case.model), case, tolerance, confidence=0.999, seed=1, threads=1)
    assert result.converged and not result.notes
    allowed = {"rel" if case.tolerance_keyword == "rtol" else "abs": tolerance}
    for name, truth in case.truth.items():
        assert result.mean[name] == pytest.approx(truth, **allowed), f"{name}\n{result}"
    return result


def check_together(*names):
    return check(side_by_side(*map(JUMPS.get, names)), max(map(TOLERANCES.get, names)))


@pytest.mark.parametrize("name", ["merton", "catastrophe", "kou barrier", "bates", "ruin"])
def test_a_case_meets_its_tolerance_with_no_note(name):
    check(JUMPS[name], TOLERANCES[name])


def test_a_barrier_out_of_reach_leaves_kous_call():
    truth, keywords = {"knock-out": JUMPS["kou"].truth["call"]}, {"params": {"H": 1e6}}
    case = replace(JUMPS["kou barrier"], truth=truth, keywords=keywords)
    result = check(case, TOLERANCES["kou"])
    assert result.mean["touch"] == 0


def test_arrivals_whose_rates_or_effects_change_between_them():
    check_together("hawkes", "shot noise", "daily cycle")


def test_networks_have_no_bias():
    result = check_together("birth and death", "dimerisation", "bursts")
    assert not np.any(list(result.bias.values()))


def test_the_gene_example_has_no_bias_and_whole_counts(example):
    result = check(JUMPS["gene"], TOLERANCES["gene"])
    assert not np.any(list(result.bias.values()))
    assert list(example("gene").estimate(paths=10, seed=1).times) == JUMPS["gene"].times
    paths = example("gene").sample(paths=1000, seed=1)
    assert set(paths["on"].flat) == {0, 1}
    assert set(paths["mRNA"].flat) <= set(range(100))
