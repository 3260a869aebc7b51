"""The solver on the first model of each family. `benchmarks.generated` runs many more."""

import pytest

import sdegen
from problems.generated import generate
from problems.generated.families import FAMILIES
from problems.generated.verdicts import Verdict, judgements


@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_model(family):
    generated = generate(f"{family}-0")
    *_, judgement = judgements(sdegen.build(generated.model()), generated)
    assert judgement.verdict in (Verdict.RIGHT, Verdict.CHANCE), judgement.detail
    assert not judgement.unwanted_note, judgement.detail
