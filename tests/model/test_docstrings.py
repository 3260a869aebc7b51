"""Each public name has an example, and the examples run and pass a type checker."""

import ast
import doctest
import inspect
import itertools
import subprocess
import sys

import pytest

import sdegen
from sdegen import stats
from sdegen.model import symbols
from tests.toolchain.support import PATIENCE, ROOT, require

NAMES = {
    name: getattr(module, name)
    for module in (sdegen, stats)
    for name in module.__all__
    if not name.startswith("_")
}
METHODS = {f"SDE.{name}": getattr(sdegen.SDE, name) for name in vars(sdegen.SDE) if name[0] != "_"}
DOCUMENTED = {"sdegen": sdegen, "sdegen.stats": stats, **NAMES, **METHODS}


def docstring_of(name):
    """That of a symbol follows its assignment, where editors look for it."""
    if not getattr(DOCUMENTED[name], "is_Symbol", False):
        return DOCUMENTED[name].__doc__ or ""
    for statement, following in itertools.pairwise(ast.parse(inspect.getsource(symbols)).body):
        if ast.unparse(statement).startswith(f"{name} = ") and isinstance(following, ast.Expr):
            return following.value.value
    return ""


def example_of(name):
    return doctest.DocTestParser().get_doctest(docstring_of(name), NAMES, name, None, 0)


@pytest.mark.parametrize("name", DOCUMENTED)
def test_it_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = example_of(name)
    assert name.rpartition(".")[2] in "".join(statement.source for statement in example.examples)
    for statement in example.examples:
        ast.parse(statement.source)
        assert name in ("build", "sdegen") or doctest.SKIP not in statement.options
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


def test_a_model_file_of_all_the_examples_passes_a_type_checker(tmp_path):
    require("mypy")
    lines = [
        f"from {module.__name__} import {', '.join(module.__all__)}" for module in (sdegen, stats)
    ]
    for number, name in enumerate(DOCUMENTED):
        source = "".join(statement.source for statement in example_of(name).examples)
        lines += [
            f"def example_{number}() -> None:",
            *(f"    {line}" for line in source.split("\n")),
        ]
    settings = "[mypy]\nstrict = True\nfollow_imports = silent\n"
    (tmp_path / "mypy.ini").write_text(f"{settings}[mypy-sympy.*]\nignore_missing_imports = True\n")
    (tmp_path / "model.py").write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path, tmp_path / "model.py"]
    command += ["--config-file", tmp_path / "mypy.ini"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=PATIENCE)
    assert report.returncode == 0, report.stdout
