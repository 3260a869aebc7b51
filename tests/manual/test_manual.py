"""Runs the code in the README and the manual, and every example."""

import os
import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import sdegen
from tests.manual.true_values import TRUE_VALUES, drug
from tests.toolchain.support import LANDAU, ROOT, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODELS = sorted(set(ROOT.glob("examples/*.py")) - {ROOT / "examples" / "production.py"})

# Small beside each example's values, yet met within seconds.
TOLERANCES = {
    "additive": 0.02,
    "asian": {"bond": 1e-4, "arithmetic call": 0.05, "geometric call": 0.05},
    "barrier": 0.05,
    "calibration": 0.1,
    "decision": 0.01,
    "double_well": {"in the right well": 5e-3, "potential": 2e-3},
    "duffing": 0.02,
    "enzyme": {"P": 0.3, "var P": 2, "E": 0.2},
    "escape": {"time": 3e5, "median": 2e5},
    "gene": 2,
    "greeks": {
        "call": 0.05,
        "delta": 5e-3,
        "by v": 0.5,
        "by kappa": 0.03,
        "by xi": 0.1,
        "by rho": 0.1,
    },
    "heston": 0.05,
    "hull_white": 1e-4,
    "kerr": 0.005,
    "merton": 0.05,
    "landau": 0.01,
    "linear": 5e-4,
    "neuron": {"spikes": 0.05, "wait for the first": 2},
    "oscillator": {"spectrum": 0.02, "autocovariance": 0.001},
    "reaction_network": 0.05,
    "recurrent_network": 0.003,
    "risk": 0.25,
    "tilted_well": {"in the deep well": 0.005, "density": 0.03},
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def shell(script, folder):
    """With this environment's `sdegen` first on the path."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run("bash", "-ec", script, cwd=folder, PATH=path)


@pytest.fixture
def project(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


# These come before the pages, which then find the examples in the cache.
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.stem)
def test_an_example_gives_its_true_values(model, example):
    times, truth, uncertainty = TRUE_VALUES[model.stem]()
    atol = TOLERANCES[model.stem]
    result = example(model.stem).estimate(atol=atol, confidence=0.999, seed=1)
    assert result.converged
    assert list(result.times) == times and len(result.mean) == len(truth)
    for name, means in truth.items():
        allowed = np.add(*(v[name] if isinstance(v, dict) else v for v in (atol, uncertainty)))
        assert np.all(abs(result.mean[name] - means) <= allowed), f"{result}\n{name}: {means}"


def test_the_sbml_example_gives_its_true_values():
    times, truth = drug()
    solver = sdegen.build(ROOT / "examples" / "drug.xml")
    result = solver.estimate(times, atol=0.1, confidence=0.999, seed=1)
    assert result.converged and set(result.mean) == set(truth)
    assert all(np.all(abs(result.mean[name] - means) <= 0.1) for name, means in truth.items())


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=lambda p: p.name
)
def test_the_code_of_a_page_runs(page, project):
    shell("".join(blocks(page, "sh")), project)
    (project / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    run(sys.executable, "page.py", cwd=project)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_shows_the_landau_example():
    assert blocks(ROOT / "README.md", "python")[0] in LANDAU.read_text()


def test_the_production_script_prints_answers_beside_their_true_values(project):
    shell("sdegen build examples/landau.py", project)
    printed = run(sys.executable, "-m", "examples.production", cwd=project)
    rows = re.findall(r"= (\S+) ± (\S+) +true value (\S+)", printed)
    assert len(rows) == 3
    assert all(abs(float(mean) - float(true)) <= float(error) for mean, error, true in rows)


def test_the_calibration_recovers_the_parameters_behind_its_quotes():
    script, true = ROOT / "examples" / "calibration.py", {"theta": 0.06, "xi": 0.5, "rho": -0.7}
    quotes = runpy.run_path(str(script))["QUOTES"]
    for strike, prices in TRUE_VALUES["calibration"](**true)[1].items():
        assert quotes[strike] == pytest.approx(prices, abs=1e-4)
    fitted = re.findall(r"^(\w+) += (\S+)", run(sys.executable, script), re.M)
    assert {name: float(value) for name, value in fitted} == pytest.approx(true, rel=0.02)
