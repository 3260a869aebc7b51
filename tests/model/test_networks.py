"""Networks written as reactions."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp

import sdegen
from sdegen import SDE, ModelError, dt, network, poisson, reaction, t, wiener
from sdegen.driver import derivation_of
from sdegen.listing.compose import listing
from sdegen.model.fingerprint import fingerprint
from sdegen.model.sde import model_of

A, B, C, k, x = sp.symbols("A B C k x", real=True)


def model(differentials, **keywords):
    starts = dict.fromkeys(differentials, 5)
    return model_of(SDE(differentials, initial=starts, parameters={k: 2}, **keywords))


@pytest.mark.parametrize("counts", [(0, 0), (1, 1), (2, 0), (3, 2), (7, 1)])
def test_mass_action_counts_the_ways_to_choose(counts):
    (jump,) = model(network([reaction(counts[0] * A + counts[1] * B, C, k)])).jumps
    for a in range(9):
        assert jump.rate.subs({A: a, B: 4, k: 3}) == 3 * math.comb(a, counts[0]) * math.comb(
            4, counts[1]
        )
    assert all(sp.degree(factor, A) <= 1 for factor in sp.Mul.make_args(jump.rate))


def test_a_network_is_the_model_that_poisson_writes():
    written = network([reaction(A + B, 2 * B, k), reaction(B + C, C, rate=sp.exp(-t) * B)])
    first, second = poisson("R1", k * A * B), poisson("R2", sp.exp(-t) * B)
    copy = pickle.loads(pickle.dumps(written))
    assert copy == written and list(written) == [A, B, C]
    assert fingerprint(model(copy)) == fingerprint(model({A: -first, B: first - second, C: 0}))


@pytest.mark.parametrize("kind, names", [("jumps", "R2 R3 R4"), ("langevin", "W2 W3 W4")])
def test_equal_reactions_count_each_and_share_nothing(kind, names):
    birth = reaction(0, A, k)
    one, other = network([birth, birth], kind), network([birth], kind)
    merged = model({A: one[A] + other[A], x: wiener("W1") + poisson("R1", k)})
    assert [reaction.name for reaction in merged.reactions] == names.split()
    assert len(merged.jumps) + len(merged.noises) == 5
    assert merged.drift[0] == (3 * k if kind == "langevin" else 0)


def test_a_name_lets_another_state_count_the_firings():
    differentials = network([reaction(A, 0, k, name="death")]) | {x: poisson("death", k * A)}
    assert [jump.sizes for jump in model(differentials).jumps] == [{0: -1, 1: 1}]


def test_substitution_reaches_the_rates():
    written = {s: d.subs(k, 3 * x) for s, d in network([reaction(A, B, k)]).items()}
    assert [jump.rate for jump in model(written | {x: dt}).jumps] == [3 * x * A]


def test_indexed_species():
    X = sp.IndexedBase("X")
    chain = model(network(reaction(X[i], X[i + 1], k) for i in range(2)))
    assert [jump.sizes for jump in chain.jumps] == [{0: -1, 1: 1}, {1: -1, 2: 1}]


def test_show_lists_the_reactions_of_an_extended_network():
    written = network([reaction(2 * A + C, B + C, k, name="bind"), reaction(0, A, rate=x)])
    sde = SDE({**written, x: poisson("N", 1)}, initial=[5, 5, 5, 5], parameters={k: 1})
    text, latex = (listing(derivation_of(sde), latex=latex) for latex in (False, True))
    assert "  bind: 2 A + C → B + C at the rate k*A*C*(A - 1)/2\n" in text
    assert "  R1: 0 → A at the rate x\n" in text and "N has the rate 1" in text
    assert r"2 \, A + C \to B + C" in latex and r"\emptyset \to A" in latex


def test_a_langevin_reaction_stops_when_too_few_molecules_are_left(assert_mean):
    """Between 1 and 2, A (A - 1) (A - 2) (A - 3) is positive again. Below 1 it is negative."""
    written = network([reaction(4 * A, B, 1), reaction(C, 0, 1)], kind="langevin")
    solver = sdegen.build(SDE(written, initial={A: 8, B: 0, C: 100}))
    for start in 0.5, 1.5, 2.5:
        stopped = solver.sample(1, paths=8, seed=1, initial={A: start})
        assert np.all(stopped["A"] == start) and np.all(stopped["B"] == 0)
    sample, left = solver.sample(1, paths=2000, seed=1), math.exp(-1)
    assert sample["A"].min() >= 0
    assert_mean(sample["C"], 100 * left)
    assert_mean((sample["C"] - 100 * left) ** 2, 100 * left * (1 - left))


MISTAKES = {
    "1/2 of A": lambda: reaction(A / 2, B, k),
    "1.5 of B": lambda: reaction(A, 1.5 * B, k),
    "-1 of B": lambda: reaction(A - B, 0, k),
    r"term A\*k": lambda: reaction(k * A, B, k),
    "term 1": lambda: reaction(A + 1, B, k),
    "as A \\+ 2": lambda: reaction([A, B], C, k),
    "Write it with symbols": lambda: reaction("A", B, k),
    "SymPy's own I": lambda: reaction(A, 2 * sp.I, k),
    "t, which is time": lambda: reaction(t, A, k),
    "0 on both sides": lambda: reaction(0, 0, k),
    "It has neither": lambda: reaction(A, B),
    "It has both": lambda: reaction(A, B, k, rate=k),
    "must not be negative": lambda: reaction(A, B, -1),
    "would overflow": lambda: reaction(10**9 * A, B, k),
    "name of a reaction": lambda: reaction(A, B, k, name=""),
    "no reactions": lambda: network([]),
    "takes a list of reaction": lambda: network([(A, B, k)]),
    "Did you mean 'jumps'": lambda: network([reaction(A, B, k)], "jump"),
    "Two reactions are called 'r'": lambda: network([reaction(A, B, k, name="r")] * 2),
    "Two reactions are called 's'": lambda: model(
        network([reaction(0, A, k, name="s")]) | network([reaction(0, B, k, name="s")])
    ),
    "in Itô's form": lambda: model(
        network([reaction(A, B, k)], "langevin"), calculus="stratonovich"
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_refused(message):
    with pytest.raises(ModelError, match=message):
        MISTAKES[message]()


def test_a_list_of_starts_is_refused_where_sympy_has_lost_the_order():
    healthy, ill = sp.symbols("S I")
    spread = network([reaction(healthy + ill, 2 * ill, 1)])
    with pytest.raises(ModelError, match="the order of I and S is not known"):
        SDE(spread, initial=[99, 1])
