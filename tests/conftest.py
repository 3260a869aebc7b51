"""Shared fixtures. The whole run has one build cache, so that each model is compiled once."""

import functools
import os
from pathlib import Path

import numpy as np
import pytest

import sdegen

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture(scope="session", autouse=True)
def shared_cache(tmp_path_factory):
    """A fresh cache, unless SDEGEN_TEST_CACHE names one to keep between runs."""
    base = tmp_path_factory.getbasetemp()
    run_folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = Path(os.environ.get("SDEGEN_TEST_CACHE") or run_folder / "cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SDEGEN_CACHE_DIR", str(folder))
        yield folder


@pytest.fixture(scope="session")
def example(shared_cache):
    """`example("landau")` is the solver of examples/landau.py."""

    @functools.cache
    def solver(name, **options):
        return sdegen.build(EXAMPLES / f"{name}.py", **options)

    return solver


@pytest.fixture(scope="session")
def assert_mean():
    """Checks the mean over paths to four standard errors, at each time."""

    def check(values, truth):
        stderr = values.std(axis=0, ddof=1) / np.sqrt(len(values))
        deviations = (values.mean(axis=0) - truth) / stderr
        assert np.all(abs(deviations) < 4), f"{values.mean(axis=0)} ± {stderr}, not {truth}"

    return check
