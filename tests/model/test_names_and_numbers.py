"""One model file with every awkward name and number, saved under an awkward name."""

import csv
import math

import numpy as np
import pytest
from click.testing import CliRunner

import sdegen
from sdegen.cli.main import main

STATES = ["S", "I", "E", "N", "lambda", "in", "double", "cdef", "y0", "gamma", "x'", 'q"', "θ"]
STATES += [r"\hat{x}_{1}", "g", "c", "w", "lanes", "x[0]", "drift[0]", "time", "v0", "MODEL"]
PARAMETERS = ["def", "int", "NULL", r"\nu", "xi[0]", "wanted", "atol", "seed", "dW", "{{ a }}"]
OBSERVABLE = 'say """hi""",\n\'\'\'\nimport os # $\\x {% if %} */'

SOURCE = f"""
import numpy as np
from sympy import IndexedBase, Rational, Symbol
from sdegen import SDE, dt, wiener

states = [Symbol(name) for name in {STATES!r}]
rates = [Symbol(name) for name in {PARAMETERS!r}]
X, k = IndexedBase("X"), IndexedBase("k")
one, two = Symbol("one"), Symbol("two")
constants = {{
    "avogadro": 602_200_000_000_000_000_000_000 * one,
    "third": Rational(1, 3) * one,
    "tiny": one / (10**24 + 7),
    "lennard-jones": two**-12 - two**-6,
    "three halves": two ** Rational(3, 2),
    "float32": np.float32(0.5) * one,
    "int64": np.int64(3) * one,
    "array": np.array([1.5, 2.5]) @ np.array([one, two]),
    "parameters": sum(2**j * rate for j, rate in enumerate(rates)),
}}
growing = {{state: (j + 1) / 50 * state * dt for j, state in enumerate(states)}}
model = SDE(
    growing
    | {{name: value * dt for name, value in constants.items()}}
    | {{one: 0, two: 0, X[0]: k[0] * dt, X[1]: k[1] * X[0] * dt}}
    | {{"mu": Symbol("\\u00b5") * dt + 2 * Symbol("\\u03bc") * dt}}
    | {{"noisy": wiener(r"\\tilde{{W}}")}}
    | {{Symbol("u", positive=True): Symbol("u", real=True) * dt + Symbol("u") * dt}},
    initial=dict.fromkeys([*states, one, "u"], 1)
    | dict.fromkeys([*constants, "mu", "noisy"], 0)
    | {{two: np.int32(2), X: np.zeros(2)}},
    parameters=dict.fromkeys(rates, 1) | {{k: np.array([3.0, 4.0]), "\\u03bc": np.float64(1)}},
    observables={{{OBSERVABLE!r}: two**2}},
    times=np.linspace(0.5, 1, 2),
)
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("my models") / "2nd try-out.py"
    path.write_text(SOURCE, encoding="utf-8-sig", newline="\r\n")
    return path


@pytest.fixture(scope="module")
def solver(file):
    return sdegen.build(file)


def final(solver, **keywords):
    return {
        name: values.item()
        for name, values in solver.sample(1, paths=1, dt=1e-3, seed=1, **keywords).items()
    }


def test_each_state_keeps_its_own_equation(solver):
    end = final(solver)
    expected = [math.exp((j + 1) / 50) for j in range(len(STATES))]
    assert [end[name] for name in STATES] == pytest.approx(expected)
    assert (end["X[0]"], end["X[1]"]) == pytest.approx((3, 6))


def test_one_name_under_two_sets_of_assumptions_is_one_symbol(solver):
    assert final(solver)["u"] == pytest.approx(math.exp(2), rel=1e-5)


def test_each_parameter_can_be_set_by_name(solver):
    totals = [final(solver, params={name: 0})["parameters"] for name in PARAMETERS]
    assert totals == pytest.approx(2 ** len(PARAMETERS) - 1 - 2 ** np.arange(len(PARAMETERS)))


@pytest.mark.parametrize("mu", ["\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"])
def test_both_forms_of_mu_are_one_parameter(solver, mu):
    assert final(solver, params={mu: 5})["mu"] == pytest.approx(15)


def test_numbers_keep_their_values(solver):
    expected = {"avogadro": 6.022e23, "third": 1 / 3, "tiny": 1e-24, "lennard-jones": -63 / 4096}
    expected |= {"three halves": math.sqrt(8), "float32": 0.5, "int64": 3, "array": 6.5}
    end = final(solver)
    assert {name: end[name] for name in expected} == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_name_with_quotes_and_newlines_stays_text(solver, file, tmp_path):
    assert solver.OBSERVABLES == (OBSERVABLE,)
    table, plot = tmp_path / "out.csv", tmp_path / "out.png"
    flags = ["--paths", "10", "--dt", "0.1", "--csv", str(table), "--plot", str(plot)]
    outcome = CliRunner().invoke(main, ["run", str(file), *flags])
    assert outcome.exit_code == 0, outcome.output
    with table.open(encoding="utf-8-sig", newline="") as stream:
        assert any(OBSERVABLE in cell for row in csv.reader(stream) for cell in row)
    assert plot.read_bytes().startswith(b"\x89PNG")
