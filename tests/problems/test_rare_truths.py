"""The true values of rare questions, against other methods and against plain sampling."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.special import ndtr
from scipy.stats import norm, poisson

import sdegen
from problems.case import entries, errors, solve
from problems.generated import generate, rarities
from problems.generated.families import RARE as RARE_FAMILIES
from problems.generated.verdicts import Verdict, judgements
from problems.methods import tails
from problems.methods.absorption import fate, network_fate
from problems.methods.escapes import Interval, Landscape
from problems.rare import MILD, RARE, escapes, gaussian, traps


def close(value, rel):
    """With no absolute slack, under which any two small chances would pass."""
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("name", MILD)
def test_plain_sampling_agrees_at_a_mild_setting(name):
    case = MILD[name]
    result = solve(sdegen.build(case.model), case, 0.03, seed=1)
    assert result.converged
    assert np.all(errors(result, case) <= 1.3 * entries(result.error, case) + case.uncertainty)


@pytest.mark.parametrize("family", RARE_FAMILIES)
@pytest.mark.parametrize("seed", range(2))
def test_plain_sampling_agrees_with_a_family_made_mild(family, seed, monkeypatch):
    monkeypatch.setattr(rarities, "RARITIES", (0.005, 0.05))
    generated = generate(f"{family}-{seed}")
    *_, judgement = judgements(sdegen.build(generated.model()), generated)
    assert judgement.verdict in (Verdict.RIGHT, Verdict.CHANCE), judgement.detail


def test_elimination_keeps_its_digits():
    def moves(count):
        return [((count + 1,), 1), ((count - 1,), 2)]

    exits = [lambda count: count >= 200, lambda count: count <= 0]
    assert network_fate(moves, (1,), (200,), exits).chances[0] == close(2.0**-200, 1e-12)


def test_elimination_agrees_with_a_dense_solve():
    random = np.random.default_rng(0)
    rates, exits = np.triu(np.tril(random.random((30, 30)), 4), -3), random.random((30, 2)) / 50
    generator = np.diag(rates.sum(axis=1) + exits.sum(axis=1)) - rates
    time, chances = fate(sparse.csr_array(rates), exits, 7)
    assert [time, *chances] == close(np.linalg.solve(generator, np.c_[np.ones(30), exits])[7], 1e-9)


def test_three_methods_agree_on_a_deep_well():
    heat, time = 1 / 80, RARE["kramers 20 kT"].truth["time"][0]
    plane = Landscape(lambda x, y: x**4 / 4 - x**2 / 2 + y**2 / 2, heat, -1.7, 0.5, 0.5)
    assert plane.escape((-1, 0), 0.05).time == close(time, 1e-3)
    well = Interval(lambda x: x - x**3, lambda x: 2 * heat, -2, 0.5)
    assert well.upper_by(-1, 1e5) == close(1e5 / time, 1e-3)
    assert time == close(math.pi * math.sqrt(2) * math.exp(20), 0.03)  # Kramers' limit


def test_a_rotation_speeds_an_escape_as_the_saddle_says():
    """For weak noise, the rate is proportional to the flow's unstable eigenvalue there."""
    still = escapes.kramers(16).truth["time"][0]
    faster = math.hypot(1, escapes.SPIN)
    assert RARE["rotating flow"].truth["time"][0] == close(still / faster, 0.01)


def test_a_saddle_point_integral_agrees_with_closed_forms():
    def merton(s):
        return s**2 / 2 + 2 * (np.exp(0.3 * s + 0.125 * s**2) - 1)

    assert tails.saddle_tail(merton, 14, 8) == close(
        tails.normal_jumps_tail(14, 1, 2, 0.3, 0.25), 1e-5
    )
    assert tails.saddle_tail(lambda s: s**2 / 2, 7, 20, 1) == close(tails.normal_excess(7), 1e-5)


def test_a_pareto_sum_gets_far_by_one_jump():
    """The other jumps bring the level nearer by their mean, 3/2."""
    assert RARE["one large jump"].truth["above"] == close([(1000 - 1.5) ** -3], 1e-3)


def test_a_sum_of_unit_jumps_is_poisson():
    found = tails.compound_tail(lambda size: 1.0 * (size < 1), 1, 10.5)
    assert found == close(poisson.sf(10, 1), 1e-5)


def test_a_sampled_basket_agrees_with_quadrature():
    rho, level, z = 0.4, 10, np.linspace(-10, 12, 20_001)
    sigmas = np.array([0.25, 0.3])
    needed = np.log(np.maximum(level - np.exp(sigmas[0] * z), 1e-300)) / sigmas[1]
    exact = norm.pdf(z) @ ndtr((rho * z - needed) / math.sqrt(1 - rho**2)) * (z[1] - z[0])
    covariance = np.outer(sigmas, sigmas) * [[1, rho], [rho, 1]]
    value, stderr = tails.lognormal_sum_tail(np.zeros(2), covariance, level, 100_000)
    assert abs(value - exact) < 4 * stderr < 0.1 * exact


def test_the_stored_excursion():
    value, stderr = gaussian.sampled_excursion(gaussian.FAR, 600, 20)
    assert abs(value - RARE["first excursion"].truth["reached"][0]) < 4 * stderr + 0.005 * value


def test_the_obvious_route_of_each_trap_is_the_minor_one():
    for obvious, hidden in (
        traps.route_chances(6.6),
        traps.channel_landscape(15).escape((0, -1), 0.1).chances,
    ):
        assert hidden > 30 * obvious
