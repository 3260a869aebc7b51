"""Stores results of the installed release, for later ones to open.

Copy the model and table files of the last release into a folder that is named for this one, and
run this file. Never write a release's samples again with later code.
"""

import json
import math
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import sdegen
from sdegen.cli.export import csv_content
from sdegen.version import __version__

FOLDER = Path(__file__).resolve().parent / __version__

# By model and run, the keywords of `estimate`. `reuse` names an earlier run.
RUNS = {
    "statistics": {
        "search": {"rtol": 0.03},
        "means": {"observables": [100, 112.5], "atol": 0.02, "initial": {"v": 0.05}},
        "reused": {"reuse": "means", "params": {"xi": 0.35}},
        "constant_steps": {"dt": 0.05, "paths": 20_000, "scheme": "euler"},
        "step_rule": {"step_rtol": 1e-2, "paths": 8192, "sampling": "sobol", "observables": [100]},
        "unconverged": {"observables": [100], "atol": 1e-5, "max_paths": 20_000},
    },
    "tables": {"search": {"atol": 0.1}},
    "events": {
        "search": {"atol": 0.02, "params": {"dose": 0.7}},
        "until_stopped": {"times": math.inf, "rtol": 0.03, "observables": ["time"]},
    },
    "jumps": {"search": {"atol": 0.1}, "constant_steps": {"dt": 0.05, "atol": 0.2, "t0": -0.25}},
    "network": {"search": {"rtol": 0.02}, "default_tolerance": {"observables": ["empty"]}},
    "stiff": {"search": {"atol": 0.01}},
}
TABLE_FLAGS = ["--param", "rate=rate.csv", "--param", "vol=vol.csv"]

# A pickle names the solver if that was imported, and otherwise sdegen.
_PICKLE_IMPORTED = """
import pickle, sys
from generated import {0}_solver as solver
sys.stdout.buffer.write(pickle.dumps(solver.estimate(seed=1, **{1!r})))
"""


def write_runs(model):
    folder, results = FOLDER / model, {}
    with tempfile.TemporaryDirectory() as project:
        output = Path(project, "generated")
        solver = sdegen.build(folder / "model.py", name=f"{model}_solver", output=output)
        code = _PICKLE_IMPORTED.format(model, RUNS[model]["search"])
        imported = subprocess.check_output([sys.executable, "-c", code], cwd=project)
    (folder / "search.imported.pickle").write_bytes(imported)
    for run, keywords in RUNS[model].items():
        earlier = {"reuse": results.get(keywords.get("reuse"))}
        results[run] = result = solver.estimate(seed=1, **keywords | earlier)
        (folder / f"{run}.json").write_text(json.dumps(result.to_dict()) + "\n")
        (folder / f"{run}.csv").write_bytes(csv_content(result))
        (folder / f"{run}.built.pickle").write_bytes(pickle.dumps(result))


def write_run_on_table_files():
    command = [sys.executable, "-m", "sdegen", "run", "model.py", *TABLE_FLAGS]
    command += ["--atol", "0.1", "--seed", "1", "--json"]
    os.chdir(FOLDER / "tables")
    Path("from_files.json").write_bytes(subprocess.check_output(command))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The tolerance is not met")
    for model in RUNS:
        write_runs(model)
    write_run_on_table_files()
