"""Runs the code in the README and the manual, and every example."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.toolchain.support import LANDAU, ROOT, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODELS = sorted(set(ROOT.glob("examples/*.py")) - {ROOT / "examples" / "production.py"})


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


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.stem)
def test_an_example_solves(model, example):
    result = example(model.stem).estimate(atol=0.05, rtol=0.02, seed=1)
    assert result.converged


def test_the_production_script_prints_answers_beside_their_true_values(project):
    shell("sdegen build examples/landau.py", project)
    printed = run(sys.executable, "-m", "examples.production", cwd=project)
    rows = re.findall(r"= (\S+) ± (\S+) +true value (\S+)", printed)
    assert len(rows) == 3
    assert all(abs(float(mean) - float(true)) <= float(error) for mean, error, true in rows)
