"""--levels and --plot-levels."""

import json
from pathlib import Path

import pytest

SEARCH = "run landau.py --times 0.5,1 --atol 0.02 --seed 1"


@pytest.mark.parametrize(
    ("flags", "time"), [("--levels", 1), ("--levels-of energy --levels-at 0.5", 0.5)]
)
def test_the_table_of_levels_follows_the_result(cli, example, flags, time):
    result = example("landau").estimate([0.5, 1], atol=0.02, seed=1)
    assert cli(f"{SEARCH} {flags}").stdout == f"{result}\n\n{result.level_table(time=time)}\n"


def test_it_stays_out_of_the_json(cli):
    done = cli(f"{SEARCH} --levels --json")
    assert json.loads(done.stdout)["levels"] and "Levels of energy at t = 1" in done.stderr


def test_the_plot_goes_to_a_file(cli):
    pytest.importorskip("matplotlib")
    assert "Levels" not in cli(f"{SEARCH} --plot-levels a.svg --levels-at 0.5").stdout
    assert "Levels of energy at t = 0.5" in Path("a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--levels-of enrgy", "Did you mean 'energy'"),
        ("--levels-at nan", "one of the output times"),
        ("--plot-levels a.txt", "--plot-levels"),
        ("--plot-levels missing/a.png", "Create its folder"),
        ("--plot a.png --plot-levels ./a.png", "one file"),
    ],
)
def test_a_mistake_is_refused_before_the_solve(cli, flags, words):
    pytest.importorskip("matplotlib")
    assert words in cli(f"run landau.py --paths 1e15 {flags}", 2).stderr
