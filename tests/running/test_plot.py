"""`Result.plot`."""

import io
import sys

import pytest

from tests.running.results import result_of
from tests.running.support import JOB

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")


def test_each_observable_has_a_labelled_panel_with_its_mean_and_band():
    names = ["x", r"$\broken{$"]
    figure = result_of(*names).plot()
    figure.savefig(io.BytesIO())  # fails if a name is read as mathematics
    assert [axes.get_ylabel() for axes in figure.axes] == [f"mean of {name}" for name in names]
    for axes in figure.axes:
        assert axes.get_xlabel() == "time"
        assert axes.lines[0].get_xydata().tolist() == [[1, -45.6789], [2, 0.123456789]]
        corners = {tuple(point) for point in axes.collections[0].get_paths()[0].vertices.round(4)}
        assert corners == {(1, -46.9689), (1, -44.3889), (2, 0.1222), (2, 0.1247)}


def test_very_many_observables_share_one_panel():
    (axes,) = result_of(*map(str, range(40))).plot().axes
    assert len(axes.lines) >= 40


def test_a_compiled_solvers_result_plots_and_shows_as_a_table(landau):
    result = landau.estimate(**JOB)
    assert result.plot().axes[0].get_ylabel() == "mean of energy"
    assert result._repr_html_().count("<td>energy</td>") == 2


def test_without_matplotlib_it_says_what_to_install(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ImportError, match="pip install matplotlib"):
        patch.setitem(sys.modules, "matplotlib", None)
        result_of("x").plot()
