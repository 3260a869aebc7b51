"""What users stored with release 0.2.0 still opens and runs. `write_samples.py` wrote it."""

import csv
import functools
import io
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner

import sdegen
from sdegen.cli.export import csv_content
from sdegen.cli.main import main
from sdegen.driver import build_files
from tests.toolchain.support import python

FOLDER = Path(__file__).parent / "0.2.0"
RUNS = sorted(f"{file.parent.name}/{file.stem}" for file in FOLDER.glob("*/*.json"))
PICKLED = [run for run in RUNS if run != "tables/from_files"]  # which the command line wrote
MODELS = ["events", "jumps", "network", "statistics", "stiff", "tables"]


@pytest.fixture(scope="module")
def solver_of():
    @functools.cache
    def build(model):
        return sdegen.build(FOLDER / model / "model.py", name=f"{model}_solver")

    return lambda run: build(run.partition("/")[0])


def stored_json(run):
    return json.loads((FOLDER / f"{run}.json").read_text())


def stored_result(run):
    return pickle.loads((FOLDER / f"{run}.built.pickle").read_bytes())


def assert_holds(data, stored, place="result"):
    """Equal, but for any keys that a later release adds."""
    if isinstance(stored, dict):
        assert data.keys() >= stored.keys(), place
        for key in stored:
            assert_holds(data[key], stored[key], f"{place}[{key!r}]")
    elif isinstance(stored, list):
        assert len(data) == len(stored), place
        for index, (entry, stored_entry) in enumerate(zip(data, stored, strict=True)):
            assert_holds(entry, stored_entry, f"{place}[{index}]")
    else:
        assert data == stored, place


def assert_same_answers(data, stored):
    """To within sampling error, as another release may draw another sample from the same seed."""
    assert data["times"] == stored["times"]
    assert list(data["mean"]) == list(stored["mean"])
    for name, means in stored["mean"].items():
        allowed = 4 * np.hypot(data["stderr"][name], stored["stderr"][name])
        gap = abs(np.subtract(data["mean"][name], means))
        assert np.all(gap <= allowed + 1e-12), f"{name}: {data['mean'][name]}, not {means}"


def test_the_samples_are_found_and_cover_each_optional_field():
    assert len(RUNS) == 15
    for field in "levels", "fingerprint", "statistics", "quantiles", "default_atol", "notes":
        assert any(stored_json(run)[field] for run in RUNS), field


@pytest.mark.parametrize("run", PICKLED)
def test_a_pickle_opens_whole_with_sdegen_alone(run):
    result, stored = stored_result(run), stored_json(run)
    assert_holds(result.to_dict(), stored)
    assert_holds(pickle.loads(pickle.dumps(result)).to_dict(), stored)
    for name in stored["mean"]:
        assert name in str(result) and name in result._repr_html_()
        assert not stored["levels"] or f"Levels of {name}" in result.level_table()


def test_numbers_still_name_the_observables_of_a_pickle():
    result, stored = stored_result("statistics/means"), stored_json("statistics/means")
    assert result.mean[112.5].tolist() == stored["mean"]["112.5"]
    assert result.levels[0]["mean"][100].tolist() == stored["levels"][0]["mean"]["100"]


@pytest.mark.parametrize("model", MODELS)
def test_a_pickle_from_an_imported_solver_opens_whole_and_is_reused(model, tmp_path):
    build_files(FOLDER / model / "model.py", output=tmp_path / "generated", name=f"{model}_solver")
    shutil.copy(FOLDER / model / "search.imported.pickle", tmp_path / "result.pickle")
    code = f"""
        import json, pathlib, pickle
        result = pickle.loads(pathlib.Path("result.pickle").read_bytes())
        from generated import {model}_solver as solver
        assert type(result) is solver.Result
        print(json.dumps([result.to_dict(), solver.estimate(reuse=result).to_dict()]))
    """
    reopened, reused = json.loads(python(code, cwd=tmp_path))
    assert_holds(reopened, stored_json(f"{model}/search"))
    assert_same_answers(reused, stored_json(f"{model}/search"))


@pytest.mark.parametrize("run", RUNS)
def test_the_options_repeat_the_run(run, solver_of):
    stored = stored_json(run)
    repeated = solver_of(run).estimate(**stored["options"]).to_dict()
    assert_same_answers(repeated, stored)
    assert_holds(repeated["options"], stored["options"])
    assert repeated.keys() >= stored.keys()
    for field in "paths", "fingerprint", "statistics", "quantiles":
        assert_holds(repeated[field], stored[field], field)


@pytest.mark.parametrize("run", RUNS)
def test_reuse_takes_the_json(run, solver_of):
    stored = stored_json(run)
    reused = solver_of(run).estimate(reuse=stored).to_dict()
    assert_same_answers(reused, stored)
    assert reused["paths"] == stored["paths"]


@pytest.mark.parametrize("run", PICKLED)
def test_reuse_takes_the_pickle(run, solver_of):
    reused = solver_of(run).estimate(reuse=stored_result(run))
    assert_same_answers(reused.to_dict(), stored_json(run))


def test_reuse_with_other_parameters_gives_what_it_gave(solver_of):
    earlier = stored_json("statistics/means")
    moved = solver_of("statistics").estimate(reuse=earlier, params={"xi": 0.35}).to_dict()
    assert_same_answers(moved, stored_json("statistics/reused"))
    assert_holds(moved["options"], stored_json("statistics/reused")["options"])


def test_a_run_that_took_steps_is_repeated_and_reused_on_exact_jumps():
    """Its rate varies in time, so its options name a hidden state for each process."""
    x, stored = sp.Symbol("x"), stored_json("seasons")
    change = sdegen.poisson("in", 10 + 3 * sp.cos(sdegen.t)) - sdegen.poisson("out", x)
    solver = sdegen.build(sdegen.SDE({x: change}, initial=[0]))
    assert "wait for in" in stored["options"]["step_scale"]
    for result in solver.estimate(**stored["options"]), solver.estimate(reuse=stored):
        assert_same_answers(result.to_dict(), stored)


X = sp.Symbol("x")
AREA = sdegen.time_integral(X)


def brownian(observable):
    model = sdegen.SDE({X: sdegen.wiener("W")}, initial=1, observables={"f": observable})
    return sdegen.build(model)


@pytest.mark.parametrize(
    ("observable", "fingerprint"),
    [
        (sp.floor(AREA) > 0, "f9fc0cdb11ecea0f"),
        (abs(sp.exp(sp.sqrt(AREA**2))), "0ef74b1b4e3b5dde"),
    ],
)
def test_reuse_knows_a_model_that_sympy_then_simplified_otherwise(observable, fingerprint):
    solver = brownian(observable)
    stored = solver.estimate(1, dt=0.1, paths=100, seed=1).to_dict() | {"fingerprint": fingerprint}
    assert solver.estimate(reuse=stored).to_dict()["mean"] == stored["mean"]
    with pytest.raises(ValueError, match="another model"):
        solver.estimate(reuse=stored_json("network/search"))


def test_any_other_model_is_still_known_by_its_fingerprint_alone():
    solver = brownian(sp.Max(abs(AREA) - 1, sp.floor(AREA)))
    stored = solver.estimate(1, dt=0.1, paths=100, seed=1).to_dict()
    with pytest.raises(ValueError, match="another model"):
        solver.estimate(reuse=stored | {"fingerprint": "0" * 16})


def test_reuse_still_refuses_the_result_of_another_model(solver_of):
    with pytest.raises(ValueError, match="another model"):
        solver_of("stiff").estimate(reuse=stored_json("network/search"))


@pytest.mark.parametrize("run", PICKLED)
def test_the_csv_of_a_result_keeps_its_columns_and_its_cells(run):
    def rows(content):
        return list(csv.reader(io.StringIO(content.decode())))

    stored = rows((FOLDER / f"{run}.csv").read_bytes())
    written = rows(csv_content(stored_result(run)))
    assert [row[: len(stored[0])] for row in written] == stored


@pytest.mark.parametrize(
    "flags",
    ["--param rate=rate.csv --param vol=vol.csv --atol 0.1 --seed 1", "--reuse from_files.json"],
)
def test_the_command_line_reads_the_stored_files(flags, monkeypatch):
    monkeypatch.chdir(FOLDER / "tables")
    done = CliRunner().invoke(main, ["run", "model.py", "--json", *flags.split()])
    assert done.exit_code == 0, done.output
    data, stored = json.loads(done.stdout), stored_json("tables/from_files")
    assert data["options"]["params"] == stored["options"]["params"]
    for name, (mean,) in stored["mean"].items():
        assert abs(data["mean"][name][0] - mean) < 0.2  # each is within its atol of the truth
