"""What the elements of a file mean, against values worked out by hand."""

import math
import pickle

import pytest
import sympy as sp
from pytest import approx

import sdegen
from sdegen.model.fingerprint import fingerprint
from sdegen.model.sde import model_of
from sdegen.stats import variance
from tests.model.sbml.files import (
    compartment,
    dissolved,
    event,
    function,
    initially,
    parameter,
    rate_rule,
    reaction,
    rule,
    species,
    tag,
    variable,
)
from tests.model.sbml.files import math as mathml


def test_a_formula_reads_a_concentration_and_a_state_holds_the_amount(read):
    model = read(
        compartment("c", 4),
        dissolved("A", 2.5),
        dissolved("B", amount=6),
        species("C", initialConcentration=3),
        reaction("r", "A B", "C C", "A * B * C"),
    )
    assert model.starts() == model.observed() == {"A": 10, "B": 6, "C": 12}
    assert model.rates() == {"r": 2.5 * 1.5 * 12}
    assert model.jumps() == {"r": {"A": -1, "B": -1, "C": 2}}
    assert model.starts(c=8) == {"A": 20, "B": 6, "C": 24}


def test_boundary_and_constant_species_stay_as_they_are(read):
    model = read(
        species("source", 2.5, boundaryCondition=True),
        species("sink", 0, boundaryCondition=True, constant=True),
        species("X", 1),
        reaction("r", "source X", "X X sink", "source * X"),
    )
    assert model.jumps() == {"r": {"X": 1}}
    assert model.observed() == {"source": 2.5, "sink": 0, "X": 1}


@pytest.mark.parametrize("level", [(2, 4), (3, 2)])
def test_a_local_parameter_shadows_any_id_in_its_own_law_alone(read, level):
    model = read(
        species("X", 3),
        parameter("k", 100),
        variable("twice"),
        rule("twice", "2 * k"),
        reaction("a", "", "X", "k * X + twice", {"k": 2, "X": 5}, level[0]),
        reaction("b", "X", "", "k * X", level=level[0]),
        level=level,
    )
    assert model.parameters == {"k": 100, "a.k": 2, "a.X": 5}
    assert model.rates() == {"a": 210, "b": 300}


def test_functions_bind_their_own_arguments(read):
    model = read(
        function("outer", "lambda(y, x, inner(y, x) * 10)"),
        function("inner", "lambda(x, y, x - y)"),
        function("small", "lambda(x, x < 5)"),
        variable("x", 7),
        variable("y", 2),
        rate_rule("x", "outer(x, y)"),
        rate_rule("y", "piecewise(1, small(x), 3) + small(y)"),
    )
    assert model.drifts() == {"x": 50, "y": 4}


def test_initial_assignments_follow_the_parameters_of_a_call(read):
    model = read(
        compartment("c", 99),
        dissolved("A", 99),
        dissolved("B", 3),
        parameter("n", 5),
        parameter("k", 99),
        variable("total"),
        initially("k", "total + time"),
        initially("A", "2 * n"),
        initially("c", "n + B"),
        rule("total", "A + B"),
        reaction("r", "A", "", "k"),
    )
    assert model.parameters == {"n": 5}
    assert model.starts(n=1) == {"A": 8, "B": 12}
    assert model.rates(n=1, A=1000, time=9) == {"r": 5}


def test_rules_are_observed_and_a_species_as_its_amount(read):
    model = read(
        compartment("c", 2),
        dissolved("X", amount=8),
        dissolved("y"),
        variable("flux"),
        variable("clock", 1),
        rule("flux", "r + y"),
        rule("y", "3 * X"),
        rate_rule("clock", "flux * time"),
        reaction("r", "X", "", "X / 4"),
    )
    assert model.observed() == {"X": 8, "y": 24, "flux": 13, "clock": 1}
    assert model.drifts(time=2) == {"X": 0, "clock": 26}


def test_a_rate_rule_on_a_concentration(read):
    fixed = read(compartment("c", 2), dissolved("X", 3), rate_rule("X", "-X"))
    assert (fixed.starts(), fixed.drifts()) == ({"X": 6}, {"X": -6})
    growing = read(
        compartment("c", 2, constant=False),
        dissolved("X", amount=6),
        dissolved("Y", 5, constant=True),
        rate_rule("X", "Y"),
        rate_rule("c", 1),
        event("split", "time >= 1", {"c": "c / 2"}),
    )
    assert growing.observed() == {"X": 6, "Y": 10, "c": 2}
    assert growing.drifts(c=4) == {"[X]": 2.5, "Y": 0, "c": 1}
    assert growing.assigned(0) == {"c": 1, "[X]": 6}


def test_stoichiometry_by_id_and_conversion_factors(read):
    model = read(
        species("A", 100),
        species("B", 0, conversionFactor="own"),
        parameter("common", 2),
        parameter("own", 5),
        parameter("n", 3),
        initially("taken", "n + 1"),
        rule("made", "A / 10"),
        reaction(
            "r",
            [tag("speciesReference", id="taken", species="A", constant=True)],
            [tag("speciesReference", id="made", species="B", constant=False)],
            "taken",
        ),
        conversionFactor="common",
    )
    assert model.jumps(n=2, A=30) == {"r": {"A": -6, "B": 15}}
    assert model.rates() == {"r": 4}


@pytest.mark.parametrize(
    "formula, size", [("2 * n", 6), ('<cn type="rational">3<sep/>2</cn>', 1.5)]
)
def test_stoichiometry_math_of_level_2(read, formula, size):
    product = tag("speciesReference", tag("stoichiometryMath", mathml(formula)), species="B")
    reactant = tag("speciesReference", species="A")
    elements = species("A", 1), species("B", 0), parameter("n", 3)
    model = read(*elements, reaction("r", [reactant], [product], "A", level=2), level=(2, 4))
    assert model.jumps() == {"r": {"A": -1, "B": size}}


def test_rate_of_a_concentration_counts_reactions_and_dilution(read):
    model = read(
        compartment("c", 2, constant=False),
        dissolved("X", amount=8),
        parameter("k", 3),
        variable("slope"),
        rate_rule("c", 5),
        rule("slope", "rateOf(X) + rateOf(k)"),
        reaction("r", "", "X X", "k"),
    )
    assert model.observed()["slope"] == 2 * 3 / 2 - 8 / 2**2 * 5


FORMULAS = {  # at x = -7 and y = 2
    "quotient(x, y)": -3,
    "rem(x, y) + 10 * rem(-x, -y)": 9,
    "log(y, 8) + log10(50 * y) + ln(exponentiale)": 6,
    "root(3, x - 1) + sqrt(y + 7)": 1,
    "factorial(y + 2) + factorial(3)": 30,
    "floor(x / y) + 10 * ceil(x / y) + 100 * abs(x)": 666,
    "max(x, y, 1) + min(x, y)": -5,
    "lt(x, y, 3) + 2 * lt(x, 3, y) + 4 * eq(y, 2, 2) + 8 * neq(x, y)": 13,
    "xor(x < 0, y > 0, true) + 2 * xor(x < 0, y > 0) + 4 * implies(x > 0, y < 0)": 5,
    "and(x, y) + 2 * or(y - 2, false) + 4 * not(y - 2) + 8 * and() + 16 * or()": 13,
    "piecewise(1, piecewise(y > 0, x > 0, y < 0), 2)": 2,
    "piecewise(1, x >= 0, 2, x < 0) + piecewise(1 / 0, false, 10)": 12,
    "piecewise(1, x > y, 2, x == y, 3, y > x && time >= 0)": 3,
    "xor(x, y, x, y, x, y, x, y, x) + 2 * xor(x, y, x, y, x, y, x, y, 0)": 1,
    "plus() + times() + 2^x": 1 + 2**-7,
    "arccot(x) + sech(y) + arccosh(y)": math.atan(-1 / 7) + 1 / math.cosh(2) + math.acosh(2),
    "avogadro / 1e23 + cos(pi)": 5.02214179,
    '<cn type="integer">10000000000</cn>': 1e10,
    '<cn type="e-notation">1.1<sep/>-3</cn>': 0.0011,
    "<semantics><ci>y</ci><annotation>why</annotation></semantics>": 2,
}


@pytest.mark.parametrize("formula, value", FORMULAS.items())
def test_mathml(read, formula, value):
    model = read(species("x", -7), species("y", 2), variable("z"), rule("z", formula))
    assert model.observed()["z"] == approx(value, rel=1e-14)


LAWS = {  # of A ⇌ B, at A = 6, B = 4 and k = 2
    "k * A - 3 * B": (12, 12),
    "k * (A - B / 2) / (1 + A + B / 4)": (1.5, 0.5),
    "-(B - k * A)": (12, 4),
    "k * A * (1 - B / (8 * A))": (12, 1),
    "2 * A * (10 - A) - 3 * B": (48, 12),
    "(3 - k) * net(A, B) + 2 * (A - B)": (18, 12),
    "piecewise(A - B, time < 1, A)": (6, 4),
}


@pytest.mark.parametrize("law, rates", LAWS.items())
def test_a_reversible_law_is_split(read, law, rates):
    elements = species("A", 6), species("B", 4), parameter("k", 2)
    net = function("net", "lambda(a, b, a - b)")
    model = read(*elements, net, reaction("r", "A", "B", law, reversible=True))
    assert model.rates() == {"r.forward": rates[0], "r.backward": rates[1]}
    assert model.jumps() == {"r.forward": {"A": -1, "B": 1}, "r.backward": {"A": 1, "B": -1}}


def test_the_two_ways_keep_their_own_terms_in_one_species(read):
    model = read(species("X", 4), reaction("r", "", "X", "2 * (10 - X) - 3 * X", reversible=True))
    assert model.rates() == {"r.forward": 12, "r.backward": 12}


@pytest.mark.parametrize(
    "law, reversible, rate",
    [("A * (A - 1) / 2", True, 15), ("A * (1 - 1 / (1 + M))", True, 4.5), ("A - M", False, 3)],
)
def test_other_differences_are_not_two_ways(read, law, reversible, rate):
    elements = species("A", 6), species("M", 3)
    assert read(*elements, reaction("r", "A A", "", law, reversible=reversible)).rates() == {
        "r": rate
    }


def test_keywords_win_and_may_use_any_id(read):
    X, twice = sp.symbols("X twice")
    model = read(
        species("X"),
        species("Y"),
        parameter("k"),
        parameter("derived"),
        variable("twice"),
        initially("Y", "X + 1"),
        initially("derived", 1),
        rule("twice", "2 * X"),
        reaction("r", "X", "Y", "k * j * derived * X", {"j": 1}),
        event("e", "time >= 1", {"X": 0}),
        keywords={
            "parameters": {"k": 2, "r.j": 3, "derived": 5},
            "initial": {X: 7},
            "observables": {"sum": twice + X},
            "events": [sdegen.when(twice < 2, stop=True)],
            "times": [1, 2],
        },
    )
    assert (model.starts(), model.rates()) == ({"X": 7, "Y": 8}, {"r": 210})
    assert (model.observed(), model.model.times) == ({"sum": 21}, (1, 2))
    assert [event.stop for event in model.model.events] == [False, True]
    spread = sdegen.read_sbml(
        model.path, parameters={"k": 1}, initial=[1, 2], observables={"v": variance(twice)}
    )
    assert str(model_of(spread).observables["v"]) == "variance(2*X)"


def test_a_model_pickles_and_has_the_fingerprint_of_the_same_one_in_python(read):
    model = read(species("X", 3), parameter("k", 2), reaction("death", "X", "", "k * X"))
    X, k = sp.symbols("X k")
    typed = sdegen.SDE({X: -sdegen.poisson("death", k * X)}, initial=3, parameters={k: 2})
    copy = pickle.loads(pickle.dumps(model.sde))
    assert fingerprint(model_of(copy)) == fingerprint(model_of(typed))
