"""--csv and --plot."""

import csv
import io
import json
import sys
from pathlib import Path

import pytest

from sdegen.cli.export import csv_content
from tests.runtime.results.results import result_of

QUICK = "run landau.py --times 0.5,1 --paths 500 --seed 1"


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def test_the_csv_holds_every_digit_of_the_json(cli):
    result = json.loads(cli(f"{QUICK} --json --csv out.csv").stdout)
    table = rows(Path("out.csv").read_bytes())
    assert [float(row["time"]) for row in table] == [0.5, 1]
    for column in "mean", "error", "stderr":
        assert [float(row[column]) for row in table] == result[column]["energy"]
    assert {(row["observable"], row["bias"], row["paths"]) for row in table} == {
        ("energy", "", "500")
    }


def test_a_dash_prints_the_csv_instead_of_the_table(cli):
    cli(f"{QUICK} --csv out.csv")
    assert cli(f"{QUICK} --csv -").stdout_bytes == Path("out.csv").read_bytes()


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", "\t=x", " =x"])
def test_a_name_like_a_formula_is_marked_as_text(name):
    first, second = rows(csv_content(result_of(name)))
    assert first["observable"] == "'" + name
    assert second["mean"] == "-45.6789"


@pytest.mark.parametrize("name", ['say "x", twice', "two\nlines", "μ²", "x-1"])
def test_any_other_name_reads_back_unchanged(name):
    assert [row["observable"] for row in rows(csv_content(result_of(name)))] == [name, name]


@pytest.mark.parametrize(
    ("file", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_suffix_picks_the_plots_format(cli, file, start):
    pytest.importorskip("matplotlib")
    cli(f"{QUICK} --plot {file}")
    assert Path(file).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flag", "module"),
    [("--plot a.png", "matplotlib"), ("--scheduler 127.0.0.1:1", "distributed")],
)
def test_a_missing_package_is_named(cli, monkeypatch, flag, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install {module}" in cli(f"{QUICK} {flag}", 1).stderr
