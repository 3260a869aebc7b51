"""--source-only: reproducible, and complete without sdegen."""

import shutil
import subprocess
import sys

import sdegen
from tests.toolchain.support import CHECK_LANDAU, LANDAU, ROOT, contents, python, require, run


def test_the_source_is_the_same_in_any_process_and_folder_without_a_compiler(tmp_path):
    code = """
        import sdegen
        for name in "landau", "duffing", "heston", "reaction_network":
            sdegen.build(name + ".py", source_only=True)
    """
    sources = []
    for seed in "012":
        folder = shutil.copytree(ROOT / "examples", tmp_path / seed)
        python(code, cwd=folder, PYTHONHASHSEED=seed, PATH="", CC="")
        sources.append(contents(folder / "generated"))
    assert len(sources[0]) == 8
    assert sources[0] == sources[1] == sources[2]


def test_the_source_does_not_depend_on_what_the_process_built_before(tmp_path):
    models = [ROOT / "examples" / f"{name}.py" for name in ("heston", "duffing", "heston")]
    sources = [sdegen.build(m, output=tmp_path, source_only=True).read_bytes() for m in models]
    assert sources[0] == sources[2]


def test_plain_cythonize_builds_it(tmp_path, numpy_only):
    require("setuptools")
    source = sdegen.build(LANDAU, output=tmp_path / "out", source_only=True)
    run(sys.executable, "-m", "Cython.Build.Cythonize", "-i", source.name, cwd=source.parent)
    run(numpy_only, "-c", f"import landau_solver as solver; {CHECK_LANDAU}", cwd=source.parent)


def test_cython_has_no_warning_about_it(tmp_path):
    source = sdegen.build(ROOT / "examples" / "heston.py", output=tmp_path, source_only=True)
    command = [sys.executable, "-m", "cython", source]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout + done.stderr == ""
