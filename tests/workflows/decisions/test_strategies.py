"""Strategy search against Example 1 of the paper, and against trying each model by itself."""

import math
import runpy
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, chain, cycle, pairwise, product
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from random_models import random_model

import qinvert as qi
from qinvert.engine.files import read_document
from qinvert.workflows.clusters import pool
from qinvert.workflows.clusters.place import Place
from qinvert.workflows.decisions import strategy_search

EXAMPLES = Path(__file__).parents[3] / "examples"
SERVICE = "Q1.service.mean"


def example_1(service_mean=1.0):
    data = read_document(EXAMPLES / "smart_customers.toml")
    data["queues"][0]["service"]["mean"] = service_mean
    return data


def symmetric(size, rate=0.1, **changes):
    return {"queues": [{"service": 1, "switchover": 1, "arrival_rate": rate} | changes] * size}


def every_model(model, among):
    """The stable model of each strategy, X or not, by its choices."""
    pooled = model.rates[among].sum(axis=0)
    for choices in product(among, repeat=len(model.periods)):
        queues = list(model.queues)
        for i in among:
            rates = zip(model.periods, pooled, choices, strict=True)
            queues[i] = replace(queues[i], arrival_rate={p: r for p, r, c in rates if c == i})
        with suppress(qi.UnstableModelError):
            yield qi.PollingModel(queues)


@pytest.mark.parametrize("points", [21, 2])
def test_the_seven_smartest_strategies(points):
    regions = qi.strategy_regions(example_1(), SERVICE, 0, 2, points=points)
    assert [str(region.strategy) for region in regions] == [
        "(1,1,X,1,X,1)",
        "(1,2,1,1,X,1)",
        "(1,2,2,1,X,1)",
        "(1,2,2,3,1,1)",
        "(1,2,2,3,3,1)",
        "(2,2,2,3,3,1)",
        "(X,2,2,3,3,2)",
    ]
    ends = [0, 0.411765, 0.655472, 0.731072, 0.841094, 1.103906, 1.159184, 2]
    for region, (start, stop) in zip(regions, pairwise(ends), strict=True):
        assert (region.start, region.stop) == pytest.approx((start, stop), abs=5e-7)
    assert abs(regions[0].stop - 7 / 17) <= regions[0].error < 1e-10


def test_the_best_in_the_symmetric_case():
    search = qi.search_strategies(example_1())
    assert (search.total, search.unstable, search.unconverged) == (729, 0, 0)
    best = search.best[0]
    assert str(best) == "(1,2,2,3,3,1)"
    assert abs(best.value - 3.5) <= best.error < 1e-12
    assert best.queues["S3"] == "Q1"
    assert best.model().sojourn_time().mean() == pytest.approx(3.5)


def test_a_search_prints_both_ends():
    title, _, *rows = repr(qi.search_strategies(example_1(), top=100)).splitlines()
    assert title.startswith("Search of 729 strategies: 537 distinct")
    assert rows[0].split()[:4] == ["best", "1", "(1,2,2,3,3,1)", "3.5"]
    assert rows[10].split()[:4] == ["worst", "1", "(3,1,1,2,2,3)", "8.5"]


@pytest.mark.parametrize(
    ("service_mean", "strategy", "value"),
    [
        (0, "(X,3,3,2,2,3)", 7.4792),
        (1, "(3,1,1,2,2,3)", 8.5),
        (1.6, "(1,1,1,2,1,3)", 42.6632),
        (2, "(3,1,X,1,1,1)", 22.5871),
        (5, "(3,1,3,1,2,1)", 23.3125),
    ],
)
def test_the_worst_strategies(service_mean, strategy, value):
    worst = qi.search_strategies(example_1(service_mean)).worst[0]
    assert (str(worst), worst.value) == (strategy, pytest.approx(value, abs=5e-5))


def test_the_worst_stable_strategy_holds_from_5_3_to_25_9():
    assert str(qi.search_strategies(example_1(1.7)).worst[0]) == "(3,1,X,1,1,1)"
    regions = qi.strategy_regions(example_1(), SERVICE, 1.6, 3, worst=True, points=5)
    [region] = [region for region in regions if str(region.strategy) == "(3,1,X,1,1,1)"]
    assert (region.start, region.stop) == pytest.approx((5 / 3, 25 / 9), abs=1e-9)


@pytest.mark.parametrize(("start", "stop", "points"), [(0, 6, 21), (1.4, 5 / 3 - 1e-11, 2)])
def test_a_region_that_ends_at_the_edge_of_stability(start, stop, points):
    regions = qi.strategy_regions(example_1(), SERVICE, start, stop, worst=True, points=points)
    [region] = [region for region in regions if region.start < 1.6 < region.stop]
    assert (str(region.strategy), region.stop) == ("(1,1,1,2,1,3)", pytest.approx(5 / 3))


def test_strategies_that_differ_in_a_visit_that_never_happens_count_once():
    search = qi.search_strategies(example_1(), top=1000)
    labels = [str(strategy) for strategy in search.best]
    assert len(set(labels)) == len(labels) == search.distinct
    assert sum(3 ** label.count("X") for label in labels) == 729
    for strategy in search.best[::20]:
        visits = strategy.model().mean_values().visit_time
        assert [queue is None for queue in strategy.queues.values()][::2] == list(visits == 0)


@pytest.mark.parametrize("seed", range(8))
def test_random_models_against_each_strategy_alone(seed):
    model, among = random_model(seed, size=3, load=0.9), [0, 1 + seed % 2]
    measure = ["sojourn_time", "waiting_time"][seed // 4]
    means = [getattr(m.mean_values(), f"overall_{measure}") for m in every_model(model, among)]
    names = [model.names[i] for i in among]
    search = qi.search_strategies(model, among=names, measure=measure, top=64)
    assert sum(2 ** str(strategy).count("X") for strategy in search.best) == len(means)
    assert search.best[0].value == pytest.approx(min(means), rel=1e-11)
    assert search.worst[0].value == pytest.approx(max(means), rel=1e-11)


def test_a_percentile():
    model = random_model(3, size=2, smart=False, dists=["exponential", "erlang"])
    quantiles = [m.sojourn_time().ppf(0.9) for m in every_model(model, [0, 1])]
    search = qi.search_strategies(model, quantile=0.9)
    assert search.best[0].value == pytest.approx(min(quantiles), rel=1e-7)
    assert search.worst[0].value == pytest.approx(max(quantiles), rel=1e-7)
    assert search.best[0].converged


def test_gated_customers_join_the_next_queue():
    """Proven for symmetric queues by Boxma and Kelbert, as the paper recalls."""
    search = qi.search_strategies(symmetric(4, discipline="gated"))
    assert (str(search.best[0]), search.total) == ("(2,2,3,3,4,4,1,1)", 4**8)


def test_ties_do_not_split_a_region():
    regions = qi.strategy_regions(
        symmetric(3), "*.switchover", 0.5, 2, points=7, among=["Q1", "Q2"]
    )
    assert [(region.start, region.stop) for region in regions] == [(0.5, 2)]


def test_where_no_strategy_is_stable():
    search = qi.search_strategies(symmetric(2, rate=0.6))
    assert (search.best, search.worst, search.unstable) == ((), (), search.distinct)
    *_, stable, unstable = qi.strategy_regions(symmetric(2), "rate_factor", 1, 8, points=4)
    assert (unstable.strategy, unstable.stop) == (None, 8)
    assert math.isclose(stable.stop, 5, rel_tol=1e-9)


def test_long_searches_move_to_dask(monkeypatch):
    asked, connect = [], Place.connect
    alone = qi.search_strategies(example_1(2), top=5)
    monkeypatch.setattr(Place, "connect", lambda place: asked.append(place) or connect(Place(1)))
    monkeypatch.setattr(strategy_search, "_BATCH_ENTRIES", 3000)
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    monkeypatch.setattr(pool, "SECONDS_FOR_A_WORKER", 1e-9)
    counts = []
    shared = qi.search_strategies(example_1(2), top=5, progress=lambda *pair: counts.append(pair))
    assert counts == sorted(set(counts))
    assert counts[-1] == (shared.total, shared.total)
    assert len(asked) == 1
    assert (shared.distinct, shared.unstable) == (alone.distinct, alone.unstable)
    for ours, theirs in zip(shared.best + shared.worst, alone.best + alone.worst, strict=True):
        assert abs(ours.value - theirs.value) <= ours.error


def test_a_batch_without_work_does_not_keep_a_long_search_from_dask(monkeypatch):
    """The clock gives the second batch no time at all, and every other an hour."""
    ticks = accumulate(chain([0, 0, 3600, 0], cycle([3600])))
    monkeypatch.setattr(pool, "time", SimpleNamespace(monotonic=ticks.__next__))
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    monkeypatch.setattr(strategy_search, "_BATCH_ENTRIES", 3000)
    monkeypatch.setattr(Place, "connect", Mock(side_effect=ConnectionError))
    with pytest.raises(ConnectionError):
        qi.search_strategies(example_1())


def test_the_example_prints_the_tables_of_the_paper(monkeypatch, tmp_path, capsys):
    figure = tmp_path / "strategies.svg"
    monkeypatch.setattr("sys.argv", ["paper.py", str(figure)])
    runpy.run_path(str(EXAMPLES / "paper.py"), run_name="__main__")
    printed = " ".join(capsys.readouterr().out.split())
    assert "VI (2,2,2,3,3,1) 1.103906 to 1.159184" in printed
    assert "deviation of the waiting time 5.0929 6.2799" in printed
    assert "mean service time in Q1" in figure.read_text()


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (symmetric(6), {}, "more than the 10,000,000"),
        (symmetric(500), {}, "more than the 10,000,000"),
        (symmetric(5), {"quantile": 0.9}, "more than the 100,000"),
        (symmetric(1), {}, "at least two queues"),
        (symmetric(2), {"among": ["Q1", "Q3"]}, "unknown queue 'Q3'"),
        (symmetric(2), {"quantile": 95}, "between 0 and 1"),
        (symmetric(2), {"measure": "cycle_time"}, "unknown measure"),
        (symmetric(2), {"top": 0}, "top must be"),
        (symmetric(2, switchover=0), {}, "switch-over time above zero"),
        (symmetric(2, rate={"V1": 0.5}), {}, "stays empty"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(qi.ModelError, match=message):
        qi.search_strategies(model, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SERVICE, 2, 1), "must be below"),
        ((SERVICE, -1, 1), "at Q1.service.mean = -1"),
        (("Q7.service.mean", 0, 1), "unknown queue"),
        (("Q1.discipline", 0, 1), "discipline"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(qi.ModelError, match=message):
        qi.strategy_regions(example_1(), *arguments)
