"""The text of a listing, read back, gives the numbers that the compiled routines give."""

import math
import random
import re

import pytest
import sympy as sp

from problems.dense import basket
from sdegen import SDE, dt, t, wiener
from sdegen.driver import derivation_of
from tests.listing.reader import Reader
from tests.listing.test_show import EXAMPLES
from tests.lowering import test_random_expressions as trees
from tests.lowering.dense import models
from tests.lowering.dense.interpreter import machine_of
from tests.lowering.dense.test_terms import derived

ATOL, RTOL, TIME = 1e-3, 1e-2, 0.4
CASES = {
    **{
        name: lambda name=name: derivation_of(EXAMPLES / f"{name}.py")
        for name in ["additive", "duffing", "enzyme", "heston", "landau", "reaction_network"]
    },
    "network": lambda: derived(models.network, "none"),
    "basket": lambda: derivation_of(basket(12)),
}


@pytest.fixture(scope="module", params=CASES)
def both(request):
    derivation = CASES[request.param]()
    model, machine = derivation.ito.model, machine_of(derivation)
    states = {state.name: 0.6 + 0.1 * i for i, state in enumerate(model.states)}
    point = (
        {symbol.name: value for symbol, value in model.parameters.items()} | states | {"t": TIME}
    )
    point |= {f"d[{name}]": ATOL + RTOL * value for name, value in states.items()}
    point |= {f"e[{name}]": ATOL**0.5 + RTOL**0.5 * value for name, value in states.items()}
    machine.g.x, machine.g.time, machine.c.norm = [*states.values()], TIME, 0
    machine.c.margin = [0.0] * len(states)
    for name, value in {"atol": ATOL, "rtol": RTOL}.items():
        for prefix in ("", "start_"):
            setattr(machine.c, prefix + name, [value] * len(states))
            setattr(machine.c, f"{prefix}root_{name}", [value**0.5] * len(states))
    machine.run("constants", "terms", "step_rule")
    step = machine.g.wanted**-0.5
    machine.run("first_step_rule")
    return derivation, Reader(derivation, point), {"Δ*": step, "Δs": machine.g.wanted}


def test_step_sizes_state_by_state(both):
    _, reader, compiled = both
    for name, size in compiled.items():
        text = reader.sections["Step sizes, state by state"][name]
        assert reader.value(text) == pytest.approx(size, rel=1e-9)


def test_step_sizes_of_vectors(both):
    derivation, reader, compiled = both
    model, formulas = derivation.ito.model, reader.sections["Step sizes"]
    names = [noise.name[1:] for noise in model.noises]
    noises = [f"_{name}" for name in names] if "W0" in names else range(1, len(names) + 1)
    vectors = {
        "|σ|": [f"σ{k}" for k in noises],  # in the basket each noise has a deviation of 1
        "|c|": [f"c{k}" for k in noises],
        "|Lσ|": [f"L{k} σ{n}" for k in noises for n in noises],
    }

    def norm(vector, threshold):
        return max(
            sum(abs(reader.named(f"{label}[{state}]")) for label in vectors.get(vector, [vector]))
            / reader.named(f"{threshold}[{state}]")
            for state in model.states
        )

    def written_out(found):
        pairs = [(k, n) for k in noises for n in (noises if found[1] == "kl" else [None])]
        terms = (found[2].replace("k", str(k)).replace("l", str(n)) for k, n in pairs)
        return f"({' + '.join(terms)})"

    def value(text):
        text = re.sub(r"Σ(kl?) (‖[^‖]*‖(?: ‖[^‖]*‖|²))", written_out, text)
        text = text.replace("‖L0 b/d, T‖", "max(‖L0 b/d‖, T)").replace("‖ ‖", "‖*‖")
        text = re.sub(r"‖([^‖]*)/([de])‖", lambda found: repr(norm(*found.groups())), text)
        text = text.replace("½ ", "0.5*").replace("²", "**2").replace("√", "sqrt")
        return eval(text, {"sqrt": math.sqrt, "T": "T" in text and value(formulas["T"])})

    assert {name: value(formulas[name]) for name in compiled} == pytest.approx(compiled, rel=1e-9)


def test_random_formulas_and_their_terms():
    x, y, a, rng = trees.x, trees.y, trees.a, random.Random(2)
    values = {f"f{j}": trees.tree(rng, 3, trees.UNARY, trees.BINARY) for j in range(60)}
    rates = {f"z{j}": trees.tree(rng, 2, trees.SMOOTH, trees.ARITHMETIC) for j in range(12)}
    model = SDE(
        {x: dt, y: wiener("W")} | {name: rate * dt for name, rate in rates.items()},
        initial=[1] * (2 + len(rates)),
        parameters={a: 1},
        observables=values,
    )
    derivation = derivation_of(model)
    for point in ({x: 0.3, y: -1.2, a: 0.6, t: 0.7}, {x: -0.8, y: 0.5, a: 1.3, t: 0.2}):
        reader = Reader(derivation, {symbol.name: value for symbol, value in point.items()})
        exact = {symbol: sp.Float(value, 30) for symbol, value in point.items()}
        expected = {name: float(value.subs(exact)) for name, value in values.items()}
        for name, value in expected.items():
            assert reader.value(reader.equations[name], **expected) == pytest.approx(value), name
        for name, rate in rates.items():
            l0 = rate.diff(t) + rate.diff(x) + rate.diff(y, 2) / 2
            for vector, value in {"b": rate, "L0 b": l0, "L1 b": rate.diff(y)}.items():
                assert reader.named(f"{vector}[{name}]") == pytest.approx(float(value.subs(exact)))
