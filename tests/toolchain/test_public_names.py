"""The package's names, which are imported on first use."""

import subprocess
import sys

import pytest

import sdegen
from tests.toolchain.support import PATIENCE, ROOT, python, require


def test_each_name_is_listed_and_imports_in_a_fresh_process():
    python("""
        import sys, sdegen
        assert "sympy" not in sys.modules and set(sdegen.__all__) <= set(dir(sdegen))
        from sdegen import *
        assert isinstance(SDE({"x": t * dt + wiener("W")}, initial=0), sdegen.SDE)
    """)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'sdegen' has no attribute 'biuld'"):
        _ = sdegen.biuld


def test_a_type_checker_knows_each_name_and_no_other(tmp_path):
    require("mypy")
    script = f"from sdegen import {', '.join(sdegen.__all__)}\nbuild(1)\nfrom sdegen import biuld\n"
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path, "-c", script]
    (tmp_path / "mypy.ini").write_text("[mypy]\nstrict = True\nfollow_imports = silent\n")
    command += ["--config-file", tmp_path / "mypy.ini"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=PATIENCE)
    places = [line.split(": error")[0] for line in report.stdout.splitlines() if ": error" in line]
    assert places == ["<string>:2", "<string>:3"], report.stdout
