"""Pictures of distributions, against the M/M/1 queue's closed forms."""

import json

import numpy as np
import pytest
from cli import run
from matplotlib.figure import Figure

import qinvert as qi

MM1 = qi.PollingModel.mg1(0.5, qi.Exponential(1))


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize(
    ("measure", "stat", "exact", "scale"),
    [
        ("sojourn_time", None, lambda t: 1 - np.exp(-t / 2), "linear"),
        ("sojourn_time", "sf", lambda t: np.exp(-t / 2), "log"),
        ("sojourn_time", "pdf", lambda t: np.exp(-t / 2) / 2, "linear"),
        ("queue_length", None, lambda n: 0.5 ** (n + 1), "linear"),
        ("queue_length", "sf", lambda n: 0.5 ** (n + 1), "log"),
    ],
)
def test_the_curve_is_the_distribution(ax, measure, stat, exact, scale):
    assert qi.plot_distribution(MM1.distribution(measure, 0), stat, ax=ax) is ax
    [line] = ax.lines
    x, y = line.get_data()
    np.testing.assert_allclose(y, exact(x), rtol=1e-3)
    assert (x[0], ax.get_yscale()) == (0, scale)
    assert x[-1] >= 7


@pytest.mark.parametrize(
    ("measure", "stat", "labels"),
    [
        ("waiting_time", "sf", ("time t (min)", "P(W > t)")),
        ("sojourn_time", "pdf", ("time t (min)", "density of T (1/min)")),
        ("queue_length", "pmf", ("number of customers n", "P(L = n)")),
    ],
)
def test_the_axes_are_in_words_with_units(ax, measure, stat, labels):
    model = qi.PollingModel(MM1.queues, time_unit="min")
    qi.plot_distribution(model.distribution(measure), stat, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == labels


def test_given_points_and_style(ax):
    qi.plot_distribution(MM1.sojourn_time(0), "sf", [80, 2], ax=ax, label="mine", color="red")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.exp([-1, -40]), rtol=1e-3)
    assert [text.get_text() for text in ax.get_legend().texts] == ["mine"]


def test_a_value_that_has_not_converged_is_circled(ax, monkeypatch):
    distribution = MM1.sojourn_time(0)
    rough = qi.Result.judged([0.4, 0.6], [0, 0.1], 1e-3, 0)
    monkeypatch.setattr(distribution, "evaluate", lambda *_, **__: rough)
    qi.plot_distribution(distribution, "sf", [1, 2], ax=ax)
    assert ax.lines[1].get_xydata().tolist() == [[2, 0.6]]


def test_only_curves_are_drawn(ax):
    with pytest.raises(ValueError, match="choose from cdf, sf, pdf, pmf"):
        qi.plot_distribution(MM1.sojourn_time(0), "mean", ax=ax)


@pytest.mark.parametrize(
    ("name", "content"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", rb">$\bad{$<")]
)
def test_solve_saves_each_format_and_a_name_stays_text(tmp_path, name, content):
    data = qi.PollingModel.mg1(0.75, qi.Exponential(1)).to_dict()
    data["queues"][0]["name"] = r"$\bad{$"
    (tmp_path / "model.json").write_text(json.dumps(data))
    result = run("solve", tmp_path / "model.json", "--plot", tmp_path / name)
    assert (result.status, result.err) == (0, "")
    assert content in (tmp_path / name).read_bytes()


def test_a_heavy_tail_gets_a_logarithmic_axis_of_time():
    queue = {"arrival_rate": 0.5, "switchover": 0}
    for shape, scale in ((1.5, "log"), (30, "linear")):
        service = {"dist": "lomax", "shape": shape, "mean": 1}
        model = qi.PollingModel.from_dict({"queues": [queue | {"service": service}]})
        ax = qi.plot_distribution(model.waiting_time(0), "sf", ax=Figure().subplots())
        assert ax.get_xscale() == scale
        assert (ax.lines[0].get_ydata() > 0.1).sum() > 20
