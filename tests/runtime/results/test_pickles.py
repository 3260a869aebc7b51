"""A pickled result opens in a later process."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

from sdegen.driver import build_files
from tests.runtime.support import JOB, assert_same_bits
from tests.toolchain.support import LANDAU, python

REOPEN = """
import json, pickle
with open("result.pickle", "rb") as file:
    result = pickle.load(file)
assert "energy" in str(result)
print(json.dumps(result.to_dict()))
"""


def test_in_the_same_process_it_keeps_its_class_and_drops_the_executor(landau):
    with ThreadPoolExecutor(1) as pool:
        result = landau.estimate(executor=pool, progress=lambda *_: None, **JOB)
    copy = pickle.loads(pickle.dumps(result))
    assert type(copy) is landau.Result
    assert_same_bits(copy, result)


def test_one_from_sdegen_build_opens_without_its_solver(landau, tmp_path):
    result = landau.estimate(**JOB)
    (tmp_path / "result.pickle").write_bytes(pickle.dumps(result))
    reopened = python(REOPEN, cwd=tmp_path, SDEGEN_CACHE_DIR=tmp_path)
    assert json.loads(reopened) == result.to_dict()


def test_one_from_an_imported_solver_opens_without_sdegen(landau, tmp_path):
    build_files(LANDAU, output=tmp_path / "generated")
    save = f"""
        import pathlib, pickle
        from generated import landau_solver
        pathlib.Path("result.pickle").write_bytes(pickle.dumps(landau_solver.estimate(**{JOB})))
    """
    python(save, cwd=tmp_path)
    reopened = python("import sys; sys.modules['sdegen'] = None" + REOPEN, cwd=tmp_path)
    assert json.loads(reopened) == landau.estimate(**JOB).to_dict()


def test_a_solver_in_a_package_serves_a_sweep_on_a_process_pool(tmp_path):
    build_files(LANDAU, output=tmp_path / "generated")
    sweep = """
        import functools, multiprocessing, sys
        from concurrent.futures import ProcessPoolExecutor
        from generated import landau_solver as solver

        solve = functools.partial(solver.estimate, paths=100, dt=0.5, seed=1)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            short, diverging = pool.submit(solve, 0.001), pool.submit(solve, 20)
        assert short.result().to_dict() == solve(0.001).to_dict()
        assert isinstance(diverging.exception(), solver.SolverError)
        assert "landau_solver" not in sys.modules
    """
    python(sweep, cwd=tmp_path)
