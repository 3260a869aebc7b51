"""The stub declares and explains each of a solver's names, and its examples run and type-check."""

import ast
import dataclasses
import doctest
import itertools
import subprocess
import sys

import pytest

from sdegen.common.keywords import KEYWORDS
from sdegen.driver import build_files
from tests.toolchain.support import LANDAU, PATIENCE, require

SCRIPT = """
import numpy as np
import landau_solver as solver

first = solver.estimate(np.ones(2), atol={"energy": 0.1}, sampling="sobol", observables=["energy"])
solver.estimate(reuse=first, paths=first.paths, initial=np.ones(1), scheme="implicit")
solver.estimate(1, logarithmic=False, params={"vol": ([0, 1], [2, 3])}, progress=print)
solver.estimate(**first.options)
call: float = first.mean[100][0] + first.quantiles["q"]["level"]
work: int = sum(level["work"] for level in first.levels if level["in_answer"])
spread: float = first.levels[0]["variance"]["energy"][0]
first.levels[0]["varience"]  # type: ignore[typeddict-item]
first.level_table(time="last")  # type: ignore[arg-type]
"""


@pytest.fixture(scope="module")
def stub(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stub")
    return build_files(LANDAU, output=folder, source_only=True).files[".pyi"]


def docstrings(body, prefix=""):
    """By name. That of a variable follows it, where editors look."""
    found = {}
    for node, following in itertools.pairwise([*body, None]):
        if isinstance(node, ast.AnnAssign):
            found[prefix + node.target.id] = (
                isinstance(following, ast.Expr) and following.value.value
            )
        elif isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
            found[prefix + node.name] = ast.get_docstring(node)
            found |= docstrings(node.body, f"{node.name}.")
    return found


@pytest.fixture(scope="module")
def declared(stub):
    return docstrings(ast.parse(stub.read_text(encoding="utf-8")).body)


@pytest.fixture(scope="module")
def examples(declared, example):
    solver = example("landau")
    methods = [
        f"Result.{name}" for name in vars(solver.Result.__base__) if not name.startswith("_")
    ]
    parser = doctest.DocTestParser()
    return {
        name: parser.get_doctest(declared[name], {"solver": solver}, name, None, 0)
        for name in [*solver.__all__, *methods]
    }


def test_each_keyword_and_field_is_declared_and_explained(declared, example):
    fields = [field.name for field in dataclasses.fields(example("landau").Result)]
    members = {name: text for name, text in declared.items() if "." in name}
    assert {name.split(".")[1] for name in members} >= {*KEYWORDS, *fields}
    assert [name for name, text in members.items() if not text] == []


def test_each_public_name_has_an_example_that_runs(examples, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(tmp_path)
    for name, example in examples.items():
        assert name.rpartition(".")[2] in "".join(
            statement.source for statement in example.examples
        )
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


def test_a_script_of_the_examples_passes_a_type_checker(stub, examples):
    require("mypy")
    lines = [SCRIPT]
    for number, example in enumerate(examples.values()):
        source = "".join(statement.source for statement in example.examples)
        lines += [
            f"def example_{number}() -> None:",
            *(f"    {line}" for line in source.split("\n")),
        ]
    (stub.parent / "script.py").write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--strict", "script.py", stub.name]
    report = subprocess.run(
        command, cwd=stub.parent, capture_output=True, text=True, timeout=PATIENCE
    )
    assert report.returncode == 0, report.stdout
