"""The runtime is an ordinary package, which serves any compiled module that it is handed."""

import inspect
import math
import pkgutil

import pytest

import sdegen.runtime
from sdegen.common import kernel_interface
from sdegen.runtime.solver import Solver
from tests.toolchain.support import python


def test_every_module_imports_with_no_build_and_no_sympy():
    modules = [
        found.name for found in pkgutil.walk_packages(sdegen.runtime.__path__, "sdegen.runtime.")
    ]
    assert len(modules) > 50
    python(f"import sys, {', '.join(modules)}; assert 'sympy' not in sys.modules")


def test_one_copy_serves_two_models_in_turn(example):
    modules = [example("landau"), example("duffing")]
    solvers = [Solver(module) for module in modules]
    for module, solver in [*zip(modules, solvers, strict=True)] * 2:
        result = solver.attribute("estimate")(0.5, atol=0.05, seed=1)
        assert result.to_dict() == module.estimate(0.5, atol=0.05, seed=1).to_dict()
        assert type(result) is solver.attribute("Result")
    first, second = (solver.attribute("SolverError") for solver in solvers)
    assert not issubclass(first, second) and not issubclass(second, first)


def test_a_function_shows_no_model_in_its_signature(landau):
    assert [*inspect.signature(landau.sample).parameters] == ["times", "paths", "keywords"]
    assert (landau.sample.__name__, landau.sample.__module__) == ("sample", landau.SOLVER_NAME)
    with pytest.raises(TypeError, match="no keyword 'model'"):
        landau.sample(1, paths=1, model=1)


def test_a_warning_points_at_the_caller(landau):
    with pytest.warns(RuntimeWarning) as caught:
        landau.estimate(1, atol=math.ulp(1), dt=0.01, max_paths=10, seed=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "name", ["MOMENTS_SIZE", "SOBOL_SCRAMBLINGS", "SOBOL_COORDINATES", "HISTOGRAM_CELLS"]
)
def test_python_and_the_kernel_agree_on_their_sizes(example, name):
    assert getattr(example("risk"), name) == getattr(kernel_interface, name)
