"""Bad data name their cause, in a model and in a call alike."""

import numpy as np
import pandas
import pytest
import sympy as sp

from sdegen import SDE, ModelError, dt, first_time, t, table, when, wiener
from sdegen.driver import derivation_of

x = sp.Symbol("x")
BAD_DATA = [
    ([0, 1, 1, 2], [1, 2, 3, 4], "knot 1 repeated, at indices 1 and 2"),
    ([0, 2, 1], [1, 2, 3], "out of order: 1 at index 2 follows 2.*Sort"),
    ([2, 1, 0], [1, 2, 3], "Reverse them"),
    ([0, np.nan], [1, 2], "NaN at index 1"),
    ([0, np.inf], [1, 2], "inf at index 1"),
    ([0, 1, 5], [1, 2, np.nan], r"NaN at values\[2\], the knot \(5\)"),
    ([0, 1, 5], [1, None, 2], r"NaN at values\[1\]"),
    ([0, 1], np.ma.array([1, 2], mask=[True, False]), r"NaN at values\[0\]"),
    ([0, 1, 2], [1, 2], r"shape \(2,\), but its axis needs shape \(3,\)"),
    ([0], [1], "at least two"),
    ([], [], "not empty"),
    ([0, 1], ["1", "2"], "must be real numbers, not '1'"),
    ([0, 1], [1j, 2], "must be real numbers"),
    ([0, 1], [x, 2], "must be real numbers, not x"),
    (np.array(["2024", "2025"], "datetime64[D]"), [1, 2], "dates"),
    ([[0, 1], [0, 1, 2]], np.ones((3, 2)), "Transpose"),
    ([[0, 1], [0, 1]], [[1, 2], [3]], "rows differ in length"),
    ([[0, 1], [5, 6]], [[1, 2], [np.inf, 4]], r"inf at values\[1, 0\], the knot \(1, 5\)"),
    ([[0, 1], [1, 1]], np.ones((2, 2)), "Axis 1 of table"),
    ([range(4000)] * 2, np.broadcast_to(0, (4000, 4000)), "16,000,000 values; the limit is 10,0"),
    ([[0, 1]] * 4, np.ones((2,) * 4), "4 axes; the limit is 3"),
]


@pytest.mark.parametrize(("axes", "values", "words"), BAD_DATA, ids=[row[2] for row in BAD_DATA])
def test_bad_data(timed, axes, values, words):
    with pytest.raises(ModelError, match=words):
        table("f", axes, values)
    name = "surface" if len(axes) and np.iterable(axes[0]) else "line"
    with pytest.raises((TypeError, ValueError), match=words):
        timed.estimate(1, params={name: (axes, values)})


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"line": 0.2}, r"is a table.*shape \(101,\)"),
        ({"line": np.ones(7)}, r"give a pair \(axes, values\)"),
        ({"surface": ([0, 1], np.ones((2, 2)))}, "takes 2 arguments, but params gives it 1 axis"),
        ({"lien": [1, 2]}, "Did you mean 'line'"),
        ({"delay": [1, 2]}, "must be a real number"),
    ],
)
def test_bad_params(timed, params, words):
    with pytest.raises((TypeError, ValueError), match=words):
        timed.estimate(1, params=params)


f, steps = table("f", [0, 1], [1, 2]), table("steps", [0, 1], [1, 2], "step")


def walk(**keywords):
    return derivation_of(SDE({x: wiener("W")}, initial=[0], **keywords))


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda: table("f", [0, 1], [1, 2], "cubik"), "Did you mean 'cubic'"),
        (lambda: table([0, 1], [1, 2], "step"), "takes a name first"),
        (lambda: f(t, x), "one argument for each of its axes: 1, not 2"),
        (lambda: steps(t).diff(t), "train of impulses"),
        (lambda: SDE({x: f(t) * dt}, initial=[0], parameters={"f": 1}), "table and a parameter"),
        (lambda: SDE({x: f(t) * dt}, initial=[table("f", [0, 1], [1, 3])(0)]), "Two different"),
        (lambda: walk(events=[when(steps(x) > 1, stop=True)]), "'steps' jumps.*cannot be located"),
        (lambda: walk(observables={"p": first_time(steps(x) > 1) <= t}), "cannot be located"),
    ],
)
def test_bad_models(write, words):
    with pytest.raises(ModelError, match=words):
        write()


def test_pandas_columns():
    frame = pandas.DataFrame({"time": [0, 1, 3], "rate": [1.0, 2.0, 4.0]}, index=[7, 5, 6])
    assert float(table("f", frame.time, frame.rate)(2)) == 3
    assert float(table("f", [frame.time, pandas.Index([0, 1])], frame)(2, 0.5)) == 2.5
    with pytest.raises(ModelError, match=r"NaN at values\[1\]"):
        table("f", frame.time, pandas.Series([1, None, 2], dtype="Int64"))
