"""What users stored with release 0.1.0 still opens. Its folder holds what it wrote."""

import csv
import io
import json
import math
import shutil
from pathlib import Path

import pytest

import sdegen
from sdegen.cli.export import csv_content
from sdegen.driver import build_files
from tests.toolchain.support import python

FOLDER = Path(__file__).parent / "0.1.0"
STORED = json.loads((FOLDER / "result.json").read_text())


@pytest.fixture(scope="module")
def solver():
    return sdegen.build(FOLDER / "model.py", name="landau_solver")


# By how the result was made: an imported solver, sdegen.build, or reopened and stored again.
@pytest.mark.parametrize("origin", ["imported", "built", "reopened"])
def test_a_pickled_result_opens_whole(origin, tmp_path):
    build_files(FOLDER / "model.py", output=tmp_path / "generated", name="landau_solver")
    shutil.copy(FOLDER / f"{origin}.pickle", tmp_path / "result.pickle")
    code = """
        import json, pathlib, pickle
        result = pickle.loads(pathlib.Path("result.pickle").read_bytes())
        assert "energy" in str(result) and "energy" in result._repr_html_()
        assert result.levels == [] and "levels" in result.level_table()
        print(json.dumps(pickle.loads(pickle.dumps(result)).to_dict()))
    """
    reopened = json.loads(python(code, cwd=tmp_path))
    assert {name: reopened[name] for name in STORED} == STORED


def test_the_options_of_a_stored_result_repeat_it(solver):
    repeated = solver.estimate(**STORED["options"]).to_dict()
    # Another release may draw another sample from the same seed.
    for k, stderr in enumerate(STORED["stderr"]["energy"]):
        gap = repeated["mean"]["energy"][k] - STORED["mean"]["energy"][k]
        assert abs(gap) < 4 * math.hypot(stderr, repeated["stderr"]["energy"][k])
    assert repeated["paths"] == STORED["paths"]
    assert repeated["options"].items() >= STORED["options"].items()
    assert repeated.keys() >= STORED.keys()


def test_the_csv_keeps_its_columns_in_their_order(solver):
    stored = list(csv.reader((FOLDER / "result.csv").read_text().splitlines()))
    content = csv_content(solver.estimate(**STORED["options"])).decode()
    rows = list(csv.reader(io.StringIO(content)))
    assert rows[0][: len(stored[0])] == stored[0]
    assert [row[:2] for row in rows] == [row[:2] for row in stored]
