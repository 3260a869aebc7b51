"""A solver compiled with any installed Python's headers runs on all of them."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sdegen
from sdegen.toolchain.compiler import find_compiler
from tests.toolchain.support import LANDAU, PATIENCE, TRUE_ENERGY, run

DESCRIBE = """
import ctypes, importlib.util, json, sys, sysconfig
assert sys.implementation.name == "cpython" and sys.version_info >= (3, 11)
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(json.dumps({
    "version": sys.version.split()[0],
    "program": sys.executable,
    "headers": [sysconfig.get_path(key) for key in ("include", "platinclude")],
    "numpy": importlib.util.find_spec("numpy") is not None,
}))
"""

# Which of these macros Cython uses varies, so each gets a function at the end of the solver's C.
PROBES = "".join(
    f"PyObject *return_{name}(void) {{ Py_RETURN_{name.upper()}; }}\n"
    for name in ("None", "True", "False", "NotImplemented")
)

# This needs no NumPy. Loading also fails if the Python lacks any function that the solver calls.
COUNT_REFERENCES = """
import ctypes, os, sys
library = ctypes.PyDLL(sys.argv[1], os.RTLD_NOW)
for constant in None, True, False, NotImplemented:
    probe = library[f"return_{constant}"]
    probe.restype = ctypes.py_object
    spare = [constant] * 1000  # so that a miscount is reported, and does not abort
    before = sys.getrefcount(constant)
    for _ in range(500):
        assert probe() is constant
    lost = before - sys.getrefcount(constant)
    assert abs(lost) < 50, f"Python {sys.version} lost {lost} references to {constant}"
"""


@pytest.fixture(scope="module")
def pythons():
    """One of each supported version: this one, then those on the path and those of pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    programs = [
        path.resolve()
        for folder in folders
        if folder != pyenv / "shims"
        for path in folder.glob("python3.*")
        if re.fullmatch(r"python3\.[1-9]\d", path.name) and os.access(path, os.X_OK)
    ]
    found = {}
    for program in dict.fromkeys([sys.executable, *programs]):
        done = subprocess.run([program, "-c", DESCRIBE], capture_output=True, timeout=PATIENCE)
        if done.returncode == 0:
            python = json.loads(done.stdout)
            found.setdefault(python["version"], python)
    if len(found) < 2:
        pytest.skip("only one supported Python is installed")
    return list(found.values())


@pytest.fixture(scope="module")
def extensions(pythons, tmp_path_factory):
    """The source alone, compiled by hand under the limited API with each Python's headers."""
    source = sdegen.build(LANDAU, output=tmp_path_factory.mktemp("source"), source_only=True)
    run(sys.executable, "-m", "cython", source)
    c_file = source.with_suffix(".c")
    with c_file.open("a") as file:
        file.write(PROBES)
    flags = ["-O0", "-w", "-shared", "-fPIC", "-DPy_LIMITED_API=0x030B0000"]
    flags += ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    built = []
    for python in pythons:
        if Path(python["headers"][0], "Python.h").exists():
            built.append(tmp_path_factory.mktemp(python["version"]) / "landau_solver.abi3.so")
            headers = [f"-I{folder}" for folder in python["headers"]]
            run(*find_compiler("native").command, *flags, *headers, c_file, "-o", built[-1], "-lm")
    return built


def test_every_build_loads_and_counts_its_references_on_every_python(pythons, extensions):
    for extension in extensions:
        for python in pythons:
            run(python["program"], "-c", COUNT_REFERENCES, extension)


def test_every_build_solves_on_every_python_that_has_numpy(pythons, extensions):
    code = "import landau_solver as s; print(s.estimate(1, atol=0.05, seed=1).mean['energy'][0])"
    for extension in extensions:
        for python in pythons:
            if python["numpy"]:
                energy = float(run(python["program"], "-c", code, cwd=extension.parent))
                assert energy == pytest.approx(TRUE_ENERGY, abs=0.05)
