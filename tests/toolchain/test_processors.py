"""Other compilers and older processors."""

import platform
import sys

import pytest

from sdegen.driver import build_files
from tests.toolchain.support import CHECK_LANDAU, LANDAU, needs, python, run

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="about x86-64 levels")

SOLVE = f"import landau_solver as solver; {CHECK_LANDAU}; print(solver.BUILD['lanes'])"
REPORT_REFUSAL = """
try:
    import landau_solver
except ImportError as error:
    print(error)
"""
# A host's OPENBLAS_CORETYPE would make NumPy use instructions that the emulated processor lacks.
WITHOUT_AVX = ("qemu-x86_64", "-cpu", "Nehalem", "-U", "OPENBLAS_CORETYPE", sys.executable, "-c")


@pytest.fixture(params=["", pytest.param("clang", marks=needs("clang"))], ids=["cc", "clang"])
def native_build(request, tmp_path, monkeypatch):
    if request.param:
        monkeypatch.setenv("CC", request.param)
    built = build_files(LANDAU, output=tmp_path)
    if request.param:
        assert b"clang version" in built.cached.read_bytes()
    return tmp_path


def test_each_compiler_gives_the_true_value(native_build):
    python(SOLVE, cwd=native_build)


@needs("qemu-x86_64")
def test_an_older_processor_gets_an_import_error_that_says_how_to_rebuild(native_build):
    if python("import landau_solver as s; print(s.BUILD['lanes'])", cwd=native_build) == "2\n":
        pytest.skip("this processor is itself that old")
    message = run(*WITHOUT_AVX, REPORT_REFUSAL, cwd=native_build)
    assert "avx" in message and "--cpu portable" in message


def test_the_portable_build_gives_the_true_value(tmp_path):
    build_files(LANDAU, output=tmp_path, cpu="portable")
    assert python(SOLVE, cwd=tmp_path) == "2\n"


@needs("qemu-x86_64")
def test_the_portable_build_gives_the_same_paths_without_avx(tmp_path):
    build_files(LANDAU, output=tmp_path, cpu="portable")
    code = "import landau_solver as s; print(*s.sample(1, paths=20, seed=1)['x'][:, 0])"
    emulated, real = run(*WITHOUT_AVX, code, cwd=tmp_path), python(code, cwd=tmp_path)
    assert len(real.split()) == 20
    assert emulated == real


def test_a_build_for_avx512_runs_or_is_refused_by_name(tmp_path):
    build_files(LANDAU, output=tmp_path, cpu="x86-64-v4")
    if refusal := python(REPORT_REFUSAL, cwd=tmp_path):
        assert "--cpu portable" in refusal
    else:
        assert python(SOLVE, cwd=tmp_path) == "8\n"
