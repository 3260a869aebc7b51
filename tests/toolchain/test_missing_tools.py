"""A machine that cannot build is told what it lacks."""

import sysconfig

import pytest

import sdegen
from tests.toolchain.support import LANDAU


def test_no_compiler(monkeypatch, tmp_path):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(sdegen.BuildError, match=r"No C compiler.*apt install build-essential"):
        sdegen.build(LANDAU)


def test_no_python_headers(monkeypatch, tmp_path):
    paths = sysconfig.get_paths() | dict.fromkeys(["include", "platinclude"], str(tmp_path))
    monkeypatch.setattr(sysconfig, "get_paths", lambda: paths)
    with pytest.raises(sdegen.BuildError, match=r"Python\.h.*apt install python3-dev"):
        sdegen.build(LANDAU)


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("CC", "no-such-compiler", "no-such-compiler, which was not found"),
        ("CC", "false", "does not work"),
        ("CC", "'gcc", "variable CC"),
        ("CFLAGS", "-DX='", "variable CFLAGS"),
        ("SDEGEN_CACHE_DIR", str(LANDAU / "cache"), "point SDEGEN_CACHE_DIR at"),
    ],
)
def test_a_bad_environment_variable_is_named(monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    with pytest.raises(sdegen.BuildError, match=message):
        sdegen.build(LANDAU)
