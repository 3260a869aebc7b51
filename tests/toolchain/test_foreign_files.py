"""A file that sdegen did not write is never overwritten or removed."""

import os

import pytest

from sdegen import BuildError
from sdegen.driver import build_files
from sdegen.toolchain.cache import cached_files, clear_cache
from tests.toolchain.support import LANDAU, contents


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.mark.parametrize("suffix", [".pyx", ".pyi", ".abi3.so"])
def test_not_even_force_overwrites_a_foreign_file(folder, compilations, suffix):
    (folder / f"landau_solver{suffix}").write_bytes(b"mine\0")
    with pytest.raises(BuildError, match="sdegen did not write it"):
        build_files(LANDAU, output=folder, force=True)
    assert contents(folder) == {f"landau_solver{suffix}": b"mine\0"}
    assert not compilations


def test_a_foreign_file_in_the_wheels_place_is_kept(folder, compilations):
    wheel = build_files(LANDAU, output=folder, wheel=True).files[".whl"]
    build_files(LANDAU, output=folder, wheel=True)
    wheel.write_text("mine")
    with pytest.raises(BuildError, match="sdegen did not write it"):
        build_files(LANDAU, output=folder, wheel=True)
    assert wheel.read_text() == "mine"


def test_an_edited_source_is_replaced_only_by_force(folder):
    source = build_files(LANDAU, output=folder, source_only=True).files[".pyx"]
    original = source.read_bytes()
    source.write_bytes(original + b"# tuned\n")
    with pytest.raises(BuildError, match=r"was edited.*--force"):
        build_files(LANDAU, output=folder, source_only=True)
    assert source.read_bytes().endswith(b"# tuned\n")
    build_files(LANDAU, output=folder, source_only=True, force=True)
    assert source.read_bytes() == original


def test_changed_line_ends_are_not_an_edit(folder):
    source = build_files(LANDAU, output=folder, source_only=True).files[".pyx"]
    original = source.read_bytes()
    source.write_bytes(original.replace(b"\n", b"\r\n"))
    build_files(LANDAU, output=folder, source_only=True)
    assert source.read_bytes() == original


@pytest.mark.parametrize("rival", ["mine.py", "mine/__init__.py", "mine.cpython-311.so"])
def test_a_module_of_the_same_name_is_not_hidden(folder, compilations, rival):
    (folder / rival).parent.mkdir(exist_ok=True)
    (folder / rival).touch()
    with pytest.raises(BuildError, match="both be imported as mine"):
        build_files(LANDAU, output=folder, name="mine")


def test_clearing_the_cache_removes_only_its_own_files(own_cache, compilations):
    build_files(LANDAU)
    long_dead = own_cache / f"build-{'0' * 24}.work-killed"
    long_dead.mkdir()
    os.utime(long_dead, (0, 0))
    theirs = {"notes.txt": b"", "build-script.so": b"", "build-script.pyx": b""}
    for name in theirs:
        (own_cache / name).touch()
    assert sorted(path.suffix for path in cached_files()) == [".pyx", ".so"]
    clear_cache()
    assert contents(own_cache) == theirs
    assert build_files(LANDAU).changed
