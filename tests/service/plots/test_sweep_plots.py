"""Pictures of sweeps, drawn from records of the M/M/1 queue's closed forms."""

import itertools

import numpy as np
import pandas as pd
import pytest
from cli import run
from matplotlib.figure import Figure

import qinvert as qi
from qinvert.service.plots import figures, save_sweep_plot

pytestmark = pytest.mark.filterwarnings("error")

RATES = [0.2, 0.4, 0.8, 1.2]


def records(rates=RATES, means=(1.0,), queues=("Q1",), stats=("mean",)):
    rows = []
    for rate, mean in itertools.product(rates, means):
        point = {"rate": rate, "mean": mean}
        result = {"value": np.nan, "converged": False, "status": "unstable"}
        if rate * mean < 1:
            result = {"value": mean / (1 - rate * mean), "converged": True, "status": "ok"}
        for queue, stat in itertools.product(queues, stats):
            key = {"queue": queue, "measure": "sojourn_time", "stat": stat, "at": np.nan}
            rows.append(point | key | result)
    return pd.DataFrame(rows)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_lines_over_one_parameter_with_the_unstable_point_marked(ax):
    assert qi.plot_sweep(records()[::-1], ax=ax) == [ax]
    drawn = lines(ax)
    np.testing.assert_allclose(drawn["Q1"], np.c_[RATES, [1.25, 5 / 3, 5, np.nan]])
    assert drawn["unstable"][:, 0].tolist() == [1.2]
    assert ax.get_xlabel() == "rate"


def test_a_heat_map_over_two(ax):
    qi.plot_sweep(records(means=[0.5, 1.0]), ax=ax)
    cells = ax.collections[0].get_array().filled(np.nan)
    np.testing.assert_allclose(cells, [[5 / 9, 5 / 8, 5 / 6, 5 / 4], [1.25, 5 / 3, 5, np.nan]])
    assert lines(ax)["unstable"].tolist() == [[1.2, 1.0]]


def test_over_one_of_two_parameters_gives_a_line_for_each_value_of_the_other(ax):
    qi.plot_sweep(records(means=[0.5, 1.0]), "rate", ax=ax)
    assert lines(ax)["Q1, mean = 0.5"][-1].tolist() == [1.2, 1.25]
    assert np.isnan(lines(ax)["Q1, mean = 1"][-1, 1])


def test_a_line_that_is_unstable_throughout_is_named_and_spoils_no_other(ax):
    qi.plot_sweep(records([0.2, 0.4], means=[1.0, 9.0]), "rate", ax=ax)
    assert list(lines(ax)) == ["Q1, mean = 1", "Q1, mean = 9: all unstable"]
    np.testing.assert_allclose(lines(ax)["Q1, mean = 1"], [[0.2, 1.25], [0.4, 5 / 3]])


@pytest.mark.parametrize("over", ["rate", ["rate", "mean"]])
def test_in_a_figure_of_its_own_no_legend_hides_a_value(monkeypatch, over):
    monkeypatch.setattr(figures, "shown_figure", Figure)
    [ax] = qi.plot_sweep(records(means=[0.5, 1.0]), over)
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert not legend.overlaps(ax.bbox)
    assert all(ax.figure.bbox.contains(*corner) for corner in legend.corners())


def test_query_draws_a_real_sweep(tmp_path):
    model = qi.PollingModel.mg1(0.5, qi.Exponential(1))
    plan = {"model": model, "grid": {"Q1.arrival_rate": RATES}, "outputs": {"stats": "mean"}}
    qi.sweep(plan, store=tmp_path / "store", workers=1)
    assert run("query", tmp_path / "store", "--plot", tmp_path / "a.svg").status == 0
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(f">{text}<" in picture for text in ["arrival rate at Q1", "Q1", "unstable"])


def test_unconverged_and_failed_points_are_marked(ax):
    frame = records()
    frame.loc[0, "converged"] = False
    frame.loc[1, "status"] = "failed"
    qi.plot_sweep(frame, ax=ax)
    assert lines(ax)["misses its tolerance"].tolist() == [[0.2, 1.25]]
    assert lines(ax)["failed"][:, 0].tolist() == [0.4]


def test_the_axis_suits_the_grid():
    [log] = qi.plot_sweep(records(np.geomspace(1e-3, 0.5, 5)), ax=Figure().add_subplot())
    [even] = qi.plot_sweep(records(np.linspace(1e-3, 0.5, 5)), ax=Figure().add_subplot())
    [words] = qi.plot_sweep(records().assign(rate=list("abcd")), ax=Figure().add_subplot())
    assert (log.get_xscale(), even.get_xscale()) == ("log", "linear")
    assert [label.get_text() for label in words.get_xticklabels()] == list("abcd")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Sojourn times of M/M/1, whose tail is exp(-(1 / mean - rate) t)."""
    path = tmp_path_factory.mktemp("store")
    model = qi.PollingModel.mg1(0.5, qi.Exponential(1)).to_dict() | {"time_unit": "min"}
    grid = {"Q1.arrival_rate": RATES, "Q1.service.mean": [0.5, 1]}
    outputs = {"measure": "sojourn_time", "stats": "mean", "sf": [1, 10, 2000]}
    qi.sweep({"model": model, "grid": grid, "outputs": outputs}, store=path)
    return path


def test_axes_are_in_words_with_units(store):
    frame = qi.query(store, "Q1.service.mean=1")
    mean, tail = qi.plot_sweep(frame, ax=Figure())
    assert mean.get_xlabel() == "arrival rate at Q1 (1/min)"
    assert (mean.get_ylabel(), tail.get_ylabel()) == ("mean sojourn time (min)", "P(T > t)")
    assert "Q1, t = 10 min" in lines(tail)
    [tail] = qi.plot_sweep(frame[frame["stat"] == "sf"], "at", ax=Figure(), time_unit="h")
    assert tail.get_xlabel() == "time t (h)"


def test_a_zero_leaves_a_tail_logarithmic_and_is_marked(store, ax):
    qi.plot_sweep(qi.query(store, "Q1.service.mean=0.5", stat="sf"), ax=ax)
    assert ax.get_yscale() == "log"
    assert 1e-9 < ax.get_ylim()[0] < np.exp(-18)
    assert lines(ax)["0 within its error"][:, 0].tolist() == RATES


def test_an_xarray_result_gives_the_same_picture(store):
    arrays, frame = qi.query(store, format="xarray"), qi.query(store)
    pictures = (
        qi.plot_sweep(one, "Q1.arrival_rate", ax=Figure(), time_unit="min")
        for one in (arrays, frame)
    )
    for ours, theirs in zip(*pictures, strict=True):
        assert ours.get_ylabel() == theirs.get_ylabel()
        np.testing.assert_equal(lines(ours), lines(theirs))
    part = arrays["sojourn_time_mean"].sel({"Q1.service.mean": 0.5, "queue": "Q1"})
    [ax] = qi.plot_sweep(part, ax=Figure())
    np.testing.assert_allclose(lines(ax)["Q1"][:, 1], 1 / (2 - np.array(RATES)))


def test_maps_of_one_statistic_share_their_colours():
    frame = records(means=[0.5, 1.0], queues=["A", "B"], stats=["mean", "std"])
    frame.loc[(frame["queue"] == "B") & (frame["stat"] == "mean"), "value"] *= 3
    limits = [ax.collections[0].get_clim() for ax in qi.plot_sweep(frame, ax=Figure())]
    np.testing.assert_allclose(limits, [(5 / 9, 15), (5 / 9, 5)] * 2)


def test_style_and_scales_can_be_chosen():
    axes = Figure().subplots(2)
    qi.plot_sweep(records(stats=["mean", "std"]), ax=axes, xscale="log", yscale="log", ls=":")
    looks = {(ax.get_xscale(), ax.get_yscale(), ax.lines[0].get_linestyle()) for ax in axes}
    assert looks == {("log", "log", ":")}
    [ax] = qi.plot_sweep(records(means=[0.5, 1.0]), ax=Figure(), cmap="gray", vmax=3)
    assert (ax.collections[0].get_cmap().name, ax.collections[0].get_clim()[1]) == ("gray", 3)


def test_every_line_has_its_legend_entry_and_each_mark_one(ax):
    for _ in range(2):
        qi.plot_sweep(records(), ax=ax)
    assert [text.get_text() for text in ax.get_legend().texts] == ["Q1", "Q1", "unstable"]


def test_names_stay_text(tmp_path):
    save_sweep_plot(records(queues=[r"$\bad{$", "_x", "<b>&"]), tmp_path / "a.svg")
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(name in picture for name in [r">$\bad{$<", "_x<", "&lt;b&gt;&amp;"])


@pytest.mark.parametrize(
    ("frame", "over", "message"),
    [
        (records([2.0]), None, "no record has a value"),
        (records([0.5]), None, "no parameter varies"),
        (records(), "rat", "did you mean 'rate'"),
        (records(means=[0.1, 0.2]).assign(k=range(8)), None, "choose one or two of rate, mean, k"),
        (records(stats=["mean", "std"]), None, "2 panels"),
        (records(queues=["Q1", "Q1"]), None, "several records fall on one point"),
        (records(queues=list(map(str, range(41)))), None, "40 lines"),
    ],
)
def test_what_cannot_be_drawn_is_refused(ax, frame, over, message):
    with pytest.raises(ValueError, match=message):
        qi.plot_sweep(frame, over, ax=ax)


def test_an_infinite_value_is_marked():
    asked = {"queue": "Q1", "measure": "waiting_time", "stat": "mean"}
    records = [asked | {"x": x, "value": value} for x, value in enumerate([np.inf, 3.0, 2.0])]
    [ax] = qi.plot_sweep(records, ax=Figure().subplots())
    [mark] = [line for line in ax.lines if line.get_label() == "infinite"]
    assert list(mark.get_xdata()) == [0]
