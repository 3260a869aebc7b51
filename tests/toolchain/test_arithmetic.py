"""Flags that change the arithmetic are undone, or else the import names them."""

import ctypes
import math
import platform
import sys

import pytest

import sdegen
from sdegen.driver import build_files
from sdegen.rendering.engine import KERNEL_FLAGS
from sdegen.toolchain.compiler import find_compiler
from tests.toolchain.support import ROOT, needs, python, require, run, write_decay

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are x86-64's")

ASSOCIATIVE = "-fassociative-math -fno-signed-zeros -fno-trapping-math"
LIBERTIES = {
    "-ffast-math": "regrouped",
    "-funsafe-math-optimizations": "regrouped",
    ASSOCIATIVE: "regrouped",
    "-ffinite-math-only": "NaN",
    "-freciprocal-math": "divisions",
    "-fno-signed-zeros": "sign of zero",
}
OWN = {
    "gcc": {"-fsingle-precision-constant": "single precision", "-mfpmath=387": "more digits"},
    "clang": {"-fno-honor-nans": "NaN", "-ffp-model=fast": "regrouped"},
}
CASES = [
    pytest.param(compiler, flags, words, marks=needs(compiler))
    for compiler, own in OWN.items()
    for flags, words in (LIBERTIES | own).items()
]
REPORT = """
try:
    import decay_solver as solver
    print(solver.estimate(atol=1e-4).mean["x"][0])
except ImportError as error:
    print(error)
tiny = 1e-310
assert tiny * 2 > 0, "the import has made the process flush subnormal numbers"
"""


def liberty(folder, compiler, last_flags=""):
    """What the check finds when it is compiled on its own."""
    headers = [f'#include "{name}.h"\n' for name in ("lanes", "functions", "arithmetic")]
    code = "".join(headers) + "const char *found(void) { return sdegen_liberty_in_engine(); }"
    (folder / "check.c").write_text(code)
    flags = [*compiler.flags, *KERNEL_FLAGS, *last_flags.split(), f"-I{ROOT}/templates/c"]
    run(*compiler.command, *flags, "-fPIC", "-c", "check.c", cwd=folder)
    # It is linked without the flags, as it is loaded into this process.
    library = folder / f"check{len(last_flags)}.so"
    run(*compiler.command, "-shared", "check.o", "-o", library, "-lm", cwd=folder)
    function = ctypes.CDLL(str(library)).found
    function.restype = ctypes.c_char_p
    return (function() or b"").decode()


@pytest.mark.parametrize(("name", "flags", "words"), CASES)
def test_a_flag_is_undone_in_cflags_and_found_after_them(tmp_path, monkeypatch, name, flags, words):
    monkeypatch.setenv("CC", name)
    monkeypatch.setenv("CFLAGS", flags)
    compiler = find_compiler("portable")
    assert liberty(tmp_path, compiler) == ""
    assert words in liberty(tmp_path, compiler, flags)


@needs("clang")
def test_a_solver_is_right_under_fast_math_until_its_models_part_is_spoilt(tmp_path, monkeypatch):
    wrapper, model = tmp_path / "cc", write_decay(tmp_path / "decay.py", 1)
    wrapper.write_text('#!/bin/sh\nexec clang "$@" $LAST_FLAGS\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("CC", str(wrapper))
    monkeypatch.setenv("CFLAGS", "-Ofast -funsafe-math-optimizations")
    build_files(model, output=tmp_path)
    assert float(python(REPORT, cwd=tmp_path)) == pytest.approx(1 / math.e, abs=1e-4)
    monkeypatch.setenv("LAST_FLAGS", "-funsafe-math-optimizations")  # the engine is in the cache
    build_files(model, output=tmp_path, force=True)
    assert "regrouped its sums" in python(REPORT, cwd=tmp_path)


@needs("clang")
def test_plain_cythonize_is_checked_too(tmp_path):
    require("setuptools")
    source = sdegen.build(write_decay(tmp_path / "decay.py", 1), output=tmp_path, source_only=True)
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", source.name]
    run(*command, cwd=tmp_path, CC="clang", CFLAGS="-funsafe-math-optimizations")
    assert "out of CFLAGS" in python(REPORT, cwd=tmp_path)
