"""Builds that race, fail, are killed or run out of space."""

import errno
import os
import shlex
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from sdegen import BuildError
from sdegen.driver import build_files
from sdegen.toolchain.cache import cached_extension, clear_cache
from sdegen.toolchain.compiler import find_compiler
from tests.toolchain.support import (
    CHECK_LANDAU,
    LANDAU,
    PATIENCE,
    contents,
    python,
    start,
    write_decay,
)

KEY = "0" * 24


def script(path, text):
    path.write_text("#!/bin/sh\n" + text)
    path.chmod(0o755)
    return path


def test_eight_processes_at_once_all_succeed_and_compile_once(own_cache, tmp_path, monkeypatch):
    real = shlex.join(find_compiler("native").command)
    counting = f'case "$*" in *-shared*) echo >> "{tmp_path}/count";; esac\nexec {real} "$@"\n'
    script(tmp_path / "cc", counting)
    monkeypatch.setenv("CC", "./cc")  # relative, though the compiler runs in another folder
    code = f"import sys, sdegen; solver = sdegen.build(sys.argv[1], output='out'); {CHECK_LANDAU}"
    jobs = [start(code, LANDAU, cwd=tmp_path) for _ in range(8)]
    errors = [job.communicate(timeout=PATIENCE)[1] for job in jobs]
    assert [job.returncode for job in jobs] == [0] * 8, errors
    assert (tmp_path / "count").read_text() == "\n"
    assert sorted(path.suffix for path in (tmp_path / "out").iterdir()) == [".pyi", ".pyx", ".so"]


def test_a_killed_build_leaves_no_lock_and_no_half_written_solver(own_cache):
    stuck = f"""
        from sdegen.toolchain.cache import cached_extension

        def build(folder):
            (folder / "built").write_text("half")
            print()
            input()

        cached_extension("{KEY}", build, False)
    """
    with start(stuck) as job:
        assert job.stdout.readline()
        job.kill()
    assert list(own_cache.glob("*.work-*"))
    finishing = stuck.replace('"half"', '"whole"').replace("input()", 'return folder / "built"')
    python(finishing)
    assert [path.read_text() for path in own_cache.glob("*.so")] == ["whole"]
    assert not list(own_cache.glob("*.work-*"))


def test_builds_take_turns_even_while_the_cache_is_being_cleared(own_cache):
    def build(folder):
        time.sleep(0.002)
        assert list(own_cache.glob("*.work-*")) == [folder]
        (folder / "built").touch()
        return folder / "built"

    def take_turn(turn):
        return cached_extension(KEY, build, True) if turn % 2 else clear_cache()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(take_turn, range(200)))


def test_a_failed_forced_build_keeps_the_cached_solver(own_cache):
    def succeed(folder):
        (folder / "built").write_text("good")
        return folder / "built"

    def fill_disk(folder):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    cached, _ = cached_extension(KEY, succeed, False)
    with pytest.raises(BuildError, match=r"No space left.*SDEGEN_CACHE_DIR"):
        cached_extension(KEY, fill_disk, True)
    assert cached.read_text() == "good"
    assert not list(own_cache.glob("*.work-*"))


def test_a_failed_compiler_is_quoted_and_the_last_solver_stays(example, tmp_path, monkeypatch):
    example("landau")
    folder = tmp_path / "out"
    build_files(LANDAU, output=folder)
    before = contents(folder)
    failing = 'case "$*" in *-O2*) echo "out of registers" >&2; exit 1;; esac\n'
    monkeypatch.setenv("CC", str(script(tmp_path / "cc", failing)))
    with pytest.raises(BuildError, match=r"(?s)C compiler failed.*out of registers"):
        build_files(write_decay(tmp_path / "decay.py", 1), output=folder, name="landau_solver")
    assert contents(folder) == before


def test_running_out_of_space_on_the_last_file_replaces_none(example, tmp_path, monkeypatch):
    example("landau")
    folder = tmp_path / "out"
    decay = write_decay(tmp_path / "decay.py", 1)
    build_files(decay, output=folder, name="landau_solver", source_only=True)
    before = contents(folder)

    def full_at_the_extension(descriptor):
        if list(folder.glob(".*.so.*")):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full_at_the_extension)
    with pytest.raises(BuildError, match=r"landau_solver\.abi3\.so.*Free some space"):
        build_files(LANDAU, output=folder)
    assert contents(folder) == before
