"""The solver on the first model of each family. `benchmarks.generated` runs many more."""

import pytest

import sdegen
from problems.generated import generate
from problems.generated.families import FAMILIES
from problems.generated.verdicts import Verdict, judgements


@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_model(family):
    check(f"{family}-0")


def test_a_state_that_follows_a_walled_one():
    """Its first three levels differ by half as much as they are off."""
    check("pairs-1014")


def check(name):
    generated = generate(name)
    *_, judgement = judgements(sdegen.build(generated.model()), generated)
    assert judgement.verdict in (Verdict.RIGHT, Verdict.CHANCE), judgement.detail
    assert not judgement.unwanted_note, judgement.detail
