"""The runtime's files keep their meaning when they share one namespace."""

import ast
import re
import sys
from collections import Counter
from pathlib import Path

import pytest

import sdegen
from sdegen.rendering.splice import splice_runtime

ROOT = Path(__file__).resolve().parents[2]
FILES = sorted((ROOT / "sdegen" / "runtime").glob("*.py"))
RUNTIME = splice_runtime()


def defined_names(code):
    for node in ast.parse(code).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Import | ast.ImportFrom):
            yield from (alias.asname or alias.name for alias in node.names)
        else:
            names = (part for part in ast.walk(node) if isinstance(part, ast.Name))
            yield from (name.id for name in names if isinstance(name.ctx, ast.Store))


def imports(code):
    return [n for n in ast.walk(ast.parse(code)) if isinstance(n, ast.Import | ast.ImportFrom)]


def test_no_top_level_name_is_defined_twice():
    counts = Counter(defined_names(f"{RUNTIME.imports}\n{RUNTIME.code}"))
    assert counts["estimate"] == 1
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_top_level_name_is_taken_by_the_kernel(tmp_path):
    source = sdegen.build(ROOT / "examples" / "landau.py", source_only=True, output=tmp_path)
    before, after = source.read_text(encoding="utf-8").split(RUNTIME.code)
    declaration = r"^(?:(?:def|cdef|class) [^(:\n]*?)?(\w+)(?:\(|:| = )"
    taken = set(re.findall(declaration, before + after, re.MULTILINE))
    assert {"Kernel", "advance", "MODEL"} <= taken
    assert not taken & set(defined_names(RUNTIME.code))


def test_the_spliced_code_imports_only_numpy_and_the_standard_library():
    modules = set()
    for node in imports(f"{RUNTIME.imports}\n{RUNTIME.code}\n{RUNTIME.worker}"):
        names = [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
        modules |= {name.partition(".")[0] for name in names}
    assert modules - sys.stdlib_module_names == {"numpy", "matplotlib"}  # the latter in plot()


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_no_import_relies_on_a_new_name(file):
    """Splicing drops the `as` of `from ... import`."""
    for node in imports(file.read_text(encoding="utf-8")):
        assert isinstance(node, ast.Import) or not any(alias.asname for alias in node.names)
