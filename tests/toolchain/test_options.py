"""Names and options of `sdegen.build`."""

import pytest
from sympy import Symbol

import sdegen
from tests.toolchain.support import LANDAU, write_decay


@pytest.mark.parametrize(
    ("file", "module"),
    [
        ("my model-2.py", "my_model_2_solver"),
        ("3d.py", "model_3d_solver"),
        ("Itô.py", "Ito_solver"),
        ("模型.py", "model_solver"),
    ],
)
def test_any_file_name_gives_an_importable_module_name(tmp_path, file, module):
    model = write_decay(tmp_path / file, 1)
    assert sdegen.build(model, output=tmp_path, source_only=True) == tmp_path / f"{module}.pyx"


def test_a_model_needs_no_file(tmp_path):
    x = Symbol("x")
    model = sdegen.SDE({x: -x * sdegen.dt}, initial={x: 1})
    assert sdegen.build(model, output=tmp_path, source_only=True).name == "sde_solver.pyx"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "my-solver"}, "cannot be imported"),
        ({"name": "lambda"}, "cannot be imported"),
        ({"name": "../escape"}, "cannot be imported"),
        ({"name": "numpy"}, "another module"),
        ({"name": "random"}, "another module"),
        ({"cpu": "portible"}, "Did you mean 'portable'"),
        ({"source_only": True, "wheel": True}, "not both"),
        ({"output": LANDAU / "inside"}, "is not a folder"),
    ],
)
def test_a_bad_option_is_refused_before_compiling(compilations, options, message):
    with pytest.raises(sdegen.BuildError, match=message):
        sdegen.build(LANDAU, **options)
    assert not compilations
