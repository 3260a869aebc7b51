"""What `sdegen show` prints."""

from pathlib import Path

import pytest
import sympy as sp
from click.testing import CliRunner

from sdegen.cli.main import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
MODELS = [file.stem for file in sorted(EXAMPLES.glob("*.py")) if "SDE(" in file.read_text("utf-8")]


def show(name, *flags):
    outcome = CliRunner().invoke(main, ["show", str(EXAMPLES / f"{name}.py"), *flags])
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


@pytest.mark.parametrize("name", MODELS)
def test_text_has_every_section_and_none_of_the_compilers_own_names(name):
    text = show(name)
    steps = ("simulated exactly",) if name == "gene" else ("Δ* = ", "Δs = ")
    assert all(part in text for part in ("Itô form", *steps))
    assert ("Operator terms" in text) == (name not in ("gene", "decision"))  # which have none
    assert not any(part in text for part in ("drift[", "sigma[", "correction[", "atol[", "Select"))


@pytest.mark.parametrize("name", MODELS)
def test_latex_is_balanced(name):
    text = show(name, "--latex")
    assert name == "gene" or (r"\Delta_* &= " in text and r"\Delta_s &= " in text)
    for opening, closing in [("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")]:
        assert text.count(opening) == text.count(closing)


def test_the_printed_formulas_of_the_linear_model():
    lines = [line.strip().split(" = ") for line in show("linear").splitlines() if " = " in line]
    printed = dict(lines)
    assert list(printed) == ["dx", "L1 σ1[x]", "Δ*", "Δs"]
    assert (printed["dx"], printed["L1 σ1[x]"]) == ("sigma*x dW", "sigma**2*x")
    point = {"x": 2, "sigma": 10, "Atol": 1e-4, "Rtol": 1e-2, "max": sp.Max}
    e = 0.01 + 0.1 * 2
    assert float(sp.sympify(printed["Δ*"], point)) == pytest.approx(2 * e / 200)
    assert float(sp.sympify(printed["Δs"], point)) == pytest.approx((e / 20) ** 2)


def test_inferred_bounds_are_shown():
    assert "Inferred bound v >= 0 from sqrt(v)." in show("heston")
    assert "% Inferred bound C >= 0 from sqrt(C*k_off)" in show("reaction_network", "--latex")


def test_inferred_bounds_are_announced_by_a_build(tmp_path):
    arguments = ["build", str(EXAMPLES / "heston.py"), "--source-only", "-o", str(tmp_path)]
    assert "Inferred bound v >= 0 from sqrt(v)." in CliRunner().invoke(main, arguments).output
