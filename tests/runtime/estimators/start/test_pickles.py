"""Paths that are pickled go on in another process as they would have in this one."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sdegen
from sdegen.driver import build_files
from tests.runtime.estimators.start import models
from tests.toolchain.support import python

GO_ON = """
    import pathlib, pickle
    paths = pickle.loads(pathlib.Path("paths.pickle").read_bytes())
    paths.advance(2)
    paths = paths.select([0, 0, 1])
    paths.advance(3)
    print(paths["x"].tolist())
"""


def gone_on(paths):
    paths.advance(2)
    paths = paths.select([0, 0, 1])
    paths.advance(3)
    return str(paths["x"].tolist())


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("dosing", {"initial": {"x": np.linspace(1, 2, 20)}}),
        ("timed", {"params": {"curve": [1, 2, 3, 4]}, "scheme": "implicit"}),
    ],
)
def test_those_of_a_built_solver_need_only_the_cache(solver_of, tmp_path, name, keywords):
    with ThreadPoolExecutor(1) as pool:  # which does not pickle
        paths = solver_of(name).start(20, dt=0.07, seed=1, executor=pool, **keywords)
        paths.advance(0.5)
        (tmp_path / "paths.pickle").write_bytes(pickle.dumps(paths))
        assert python(GO_ON, cwd=tmp_path).strip() == gone_on(paths)


def test_those_of_an_imported_solver_need_only_that_import(solver_of, tmp_path):
    build_files(models.jumping, output=tmp_path, name="jumping")
    without_sdegen = 'import sys; sys.modules["sdegen"] = None'
    begin = f"""
        {without_sdegen}
        import pathlib, pickle, jumping
        paths = jumping.start(20, dt=0.07, seed=1)
        paths.advance(0.5)
        pathlib.Path("paths.pickle").write_bytes(pickle.dumps(paths))
    """
    python(begin, cwd=tmp_path)
    paths = solver_of("jumping").start(20, dt=0.07, seed=1)
    paths.advance(0.5)
    assert python(f"\n    {without_sdegen}{GO_ON}", cwd=tmp_path).strip() == gone_on(paths)


def test_without_their_build_they_ask_for_it_and_take_another(solver_of, tmp_path):
    paths = solver_of("walled").start(20, dt=0.07, seed=1)
    key = solver_of("walled").BUILD["key"].encode()
    assert np.array_equal(
        pickle.loads(pickle.dumps(paths).replace(key, key[::-1]))["x"], paths["x"]
    )
    model_hash = solver_of("walled").BUILD["model_hash"].encode()
    unknown = pickle.dumps(paths).replace(key, key[::-1]).replace(model_hash, model_hash[::-1])
    with pytest.raises(sdegen.BuildError, match=r"need their solver.*sdegen\.build"):
        pickle.loads(unknown)


def test_those_of_another_model_or_of_other_tables_are_refused(solver_of):
    state = sdegen.build(models.with_table(5)).start(2).__reduce__()[2]
    for other in solver_of("absorbed"), sdegen.build(models.with_table(1)):
        with pytest.raises(ValueError, match="not those of the model"):
            other.Paths().__setstate__(state)
