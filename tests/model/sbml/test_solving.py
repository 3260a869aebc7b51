"""Solvers built from files: events, names, counts and the commands."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import sdegen
from sdegen.cli.main import main
from tests.model.sbml.files import (
    compartment,
    dissolved,
    event,
    parameter,
    rate_rule,
    reaction,
    rule,
    species,
    variable,
)
from tests.toolchain.support import ROOT

DRUG = str(ROOT / "examples" / "drug.xml")
BACKGROUND = species("X", 0), reaction("birth", "", "X", 1)


def at_the_end(model, time, **keywords):
    sample = sdegen.build(model.sde).sample(time, paths=1, seed=1, **keywords)
    return {name: sample[name][0, 0] for name in model.model.observables if name != "X"}


@pytest.mark.parametrize(
    "trigger, held, times",
    [
        ("time >= 25", True, [25]),
        ("50 < 2 * time", False, [25]),
        ("time == k", False, [3]),
        ("time - k >= 1", False, [4]),
        ("time >= -1", False, [0]),
        ("true", False, [0]),
        ("time >= 0", True, []),
    ],
)
def test_a_trigger_on_time_alone_is_a_known_time(read, trigger, held, times):
    model = read(*BACKGROUND, parameter("k", 3), event("e", trigger, {"X": 5}, held=held))
    assert [model.value(time) for e in model.model.events for time in e.times] == times
    assert len(model.model.events) == len(times) and model.states == ["X"]


def test_a_concentration_is_assigned_in_the_compartment_as_it_was(read):
    resized = event("e", "time >= 1", {"S": 0.2, "c": 0.2})
    model = read(compartment("c", 0.5, constant=False), dissolved("S", 2), resized)
    assert model.assigned(0) == {"S": 0.1, "c": 0.2}


def test_a_trigger_that_held_before_the_start_must_first_turn_false(read):
    model = read(
        *BACKGROUND,
        *(variable(name, 0) for name in ("fresh", "held", "timed")),
        variable("on", 1),
        parameter("onset", 0),
        event("a", "on > 0", {"fresh": "fresh + 1"}),
        event("b", "on > 0", {"held": "held + 1"}, held=True),
        event("d", "time >= onset", {"timed": 1}, held=True),
        event("off", "time >= 1", {"on": 0}),
        event("again", "time >= 2", {"on": 1}),
    )
    assert at_the_end(model, 0.5) == {"fresh": 1, "held": 0, "timed": 0, "on": 1}
    assert at_the_end(model, 2, params={"onset": 1}) == {"fresh": 2, "held": 1, "timed": 1, "on": 1}


def test_events_that_are_due_together(read):
    model = read(
        *BACKGROUND,
        *(variable(name, 0) for name in ("late", "digits", "gate", "kept", "dropped", "blip")),
        variable("a", 1),
        variable("b", 2),
        # Values from the trigger's time swap the two, and a later one sees the swap.
        event("ab", "time >= 1", {"a": "b"}, priority=3),
        event("ba", "time >= 1", {"b": "a"}, priority=2),
        event("sees", "time >= 1", {"late": "10 * a + b"}, early=False, priority=1),
        # An event that the first one triggers goes ahead of one that was already waiting.
        event("low", "time >= 2", {"digits": "10 * digits + 3"}, early=False, priority=1),
        event("high", "time >= 2", {"digits": "10 * digits + 1"}, early=False, priority=3),
        event("middle", "digits == 1", {"digits": "10 * digits + 2"}, early=False, priority=2),
        # The gate is open only between two events of one instant.
        event("open", "time >= 3", {"gate": 1}, priority=4),
        event("shut", "time >= 3", {"gate": 0}, priority=3),
        event("persists", "gate > 0", {"kept": 1}, priority=2),
        event("lapses", "gate > 0", {"dropped": 1}, persistent=False, priority=1),
        event("urgent", "gate > 0", {"blip": 1}, persistent=False, priority=5),
    )
    expected = {"a": 2, "b": 1, "late": 21, "digits": 123}
    assert at_the_end(model, 3) == expected | {"gate": 0, "kept": 1, "dropped": 0, "blip": 1}


def test_ids_that_mean_something_else_to_python_sympy_or_the_solver(read, assert_mean):
    model = read(
        *(species(name, 0) for name in ("t", "I", "E", "S")),
        *(parameter(name, 2) for name in ("lambda", "gamma", "dt", "seed", "paths")),
        reaction("N", "", "t I", "piecewise(lambda, time < 1, 0)"),
        reaction("self", "", "E", "gamma * dt"),
        event("None", "time >= paths", {"S": "t + seed * time"}),
    )
    sample = sdegen.build(model.sde).sample(3, paths=4000, seed=1, params={"dt": 5})
    assert_mean(np.hstack([sample[name] for name in "tIES"]), [2, 2, 30, 6])
    assert read(species("X", 0), reaction("t", "", "X", "time")).rates(time=3) == {"reaction t": 3}


def test_an_amount_that_is_whole_up_to_rounding_is_whole(read):
    model = read(
        compartment("c", 100),
        dissolved("X", 0.07),
        reaction("death", "X", "", "c * X"),
        event("refill", "time >= 50", {"X": 0.29}),
    )
    solver = sdegen.build(model.sde)
    assert solver.sample([0, 49, 50, 99], paths=1, seed=1)["X"].tolist() == [[7, 0, 29, 0]]
    assert solver.sample(0, paths=1, params={"c": 300})["X"][0, 0] == 21
    with pytest.raises(ValueError, match="'X' does not start as a whole number"):
        solver.sample(0, paths=1, params={"c": 110})


def test_a_trigger_that_repeats_in_time(read):
    daily = event("dusk", "rem(time, day) >= 16", {"nights": "nights + 1"}, held=True)
    model = read(*BACKGROUND, parameter("day", 24), variable("nights", 0), daily)
    assert at_the_end(model, 70) == {"nights": 3}


def test_a_path_fails_if_an_event_is_triggered_again_as_it_waits(read):
    model = read(
        *BACKGROUND,
        variable("gate", 0),
        *(event(f"e{n}", "time >= 1", {"gate": n % 2}, priority=n) for n in (1, 2, 3)),
        event("twice", "gate > 0", {"X": "X + 1"}, priority=0),
    )
    solver = sdegen.build(model.sde)
    with pytest.raises(solver.SolverError, match=r"twice\.pending"):
        solver.sample(2, paths=1)


def test_a_growing_cell_dilutes_its_reactants(read, assert_mean):
    """Each molecule dies at the rate 1 / (1 + t), and so survives with that probability."""
    model = read(
        compartment("c", 1, constant=False),
        dissolved("X", 20),
        variable("level"),
        rate_rule("c", 1),
        rule("level", "X"),
        reaction("death", "X", "", "X"),
    )
    sample = sdegen.build(model.sde).sample(3, paths=4000, seed=1)
    assert_mean(np.hstack([sample["X"], sample["level"]]), [5, 1.25])


def test_show_lists_the_reactions_of_either_kind():
    jumps, langevin = (CliRunner().invoke(main, ["show", DRUG + k]) for k in ("", ":langevin"))
    line = "uptake.backward: inside → outside at the rate permeability*inside/cell"
    assert line in jumps.stdout and line in langevin.stdout
    assert "simulated exactly" in jumps.stdout and "sqrt(" in langevin.stdout


def test_run_sets_a_local_parameter():
    """With no breakdown, each of the 50 molecules is a chain of two states."""
    flags = "--times 1 --param breakdown.k=0 --paths 10000 --seed 1 --json"
    result = json.loads(CliRunner().invoke(main, ["run", DRUG, *flags.split()]).stdout)
    chance = (1 - math.exp(-1.8)) / 6
    stderr = math.sqrt(50 * chance * (1 - chance) / 10_000)
    assert abs(result["mean"]["inside"][0] - 50 * chance) < 4 * stderr
