"""What makes a new build, and what a new build does to processes that hold the old one."""

import math
import shutil
import sys
import sysconfig

import pytest

import sdegen
from sdegen.driver import build_files
from sdegen.rendering import templates
from tests.toolchain.support import LANDAU, PATIENCE, ROOT, contents, python, start, write_decay


@pytest.fixture
def model(tmp_path):
    return write_decay(tmp_path / "decay.py", 1)


def test_an_unchanged_model_is_neither_compiled_nor_written_again(example, tmp_path):
    example("landau")
    build_files(LANDAU, output=tmp_path)
    before = {path: path.stat().st_ino for path in tmp_path.iterdir()}
    assert not build_files(LANDAU, output=tmp_path).changed
    assert {path: path.stat().st_ino for path in tmp_path.iterdir()} == before


def test_the_cache_keeps_the_source_beside_the_extension(tmp_path):
    built = build_files(LANDAU, output=tmp_path)
    kept = built.cached.with_name(f"build-{built.key}.pyx")
    assert kept.read_bytes() == built.files[".pyx"].read_bytes()


def test_a_comment_in_the_model_does_not_rebuild(model, compilations):
    build_files(model)
    model.write_text(model.read_text() + "# a remark\n")
    build_files(model)
    assert len(compilations) == 1


def test_force_compiles_again(model, compilations):
    build_files(model)
    assert build_files(model, force=True).changed
    assert len(compilations) == 2


def test_a_change_to_an_imported_file_rebuilds(model, compilations):
    model.write_text("from rates import rate\n" + write_decay(model, "rate").read_text())
    for rate in 1, 2, 1:
        model.with_name("rates.py").write_text(f"rate = {rate}\n")
        build_files(model)
    assert len(compilations) == 2


def test_each_flag_rebuilds(model, compilations, monkeypatch):
    build_files(model)
    build_files(model, cpu="scalar")
    build_files(model, name="other")
    monkeypatch.setenv("CFLAGS", "-DANYTHING")
    build_files(model)
    assert len(set(compilations)) == 4


@pytest.mark.parametrize("template", ["engine/stepper.pxi", "model/entry.c.j2", "c/lanes.h"])
def test_a_change_to_a_template_rebuilds(model, compilations, monkeypatch, tmp_path, template):
    folder = shutil.copytree(ROOT / "templates", tmp_path / "templates")
    monkeypatch.setattr(templates, "_template_folder", lambda: folder)
    build_files(model)
    with (folder / template).open("a") as file:
        file.write("#define ANYTHING\n")
    assert build_files(model).changed


def test_a_new_version_of_the_compiler_rebuilds(model, compilations, monkeypatch, tmp_path):
    compiler = tmp_path / "cc"
    monkeypatch.setenv("CC", str(compiler))
    for version in 1, 2:
        compiler.write_text(f"#!/bin/sh\necho version {version}\n")
        compiler.chmod(0o755)
        assert build_files(model).changed


def test_a_new_version_of_pythons_headers_rebuilds(model, compilations, monkeypatch, tmp_path):
    paths = sysconfig.get_paths() | dict.fromkeys(["include", "platinclude"], str(tmp_path))
    monkeypatch.setattr(sysconfig, "get_paths", lambda: paths)
    (tmp_path / "Python.h").touch()
    for version in "3.12.1", "3.12.2", "3.12.1":
        (tmp_path / "patchlevel.h").write_text(f'#define PY_VERSION "{version}"\n')
        build_files(model)
    assert len(compilations) == 2


@pytest.mark.parametrize("output", [None, "solvers"])
def test_rebuilding_in_a_running_process_gives_the_new_solver(model, monkeypatch, output):
    monkeypatch.chdir(model.parent)
    solvers = [sdegen.build(write_decay(model, rate), output=output) for rate in (1, 2, 1)]
    sys.modules.pop("decay_solver", None)
    ends = [solver.sample(paths=1, dt=1e-3)["x"].item() for solver in solvers]
    assert ends == pytest.approx([math.exp(-1), math.exp(-2), math.exp(-1)], abs=1e-6)


def test_a_running_job_keeps_its_solver_and_a_new_job_gets_the_new_one(model, tmp_path):
    folder = tmp_path / "solvers"
    build_files(model, output=folder)
    old = contents(folder)
    solve = "print(decay_solver.sample(paths=1, dt=1e-3)['x'].item())"
    with start(f"import decay_solver; print(); input(); {solve}", cwd=folder) as job:
        job.stdout.readline()
        build_files(write_decay(model, 2), output=folder)
        output, errors = job.communicate("\n", PATIENCE)
    assert job.returncode == 0, errors
    assert contents(folder)["decay_solver.abi3.so"] != old["decay_solver.abi3.so"]
    assert float(output) == pytest.approx(math.exp(-1), abs=1e-6)
    fresh = python(f"import decay_solver; {solve}", cwd=folder)
    assert float(fresh) == pytest.approx(math.exp(-2), abs=1e-6)
