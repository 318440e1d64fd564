"""Base stocks against M/M/1, and against a simulation of the stock itself."""

from dataclasses import replace

import numpy as np
import pytest

import qinvert as qi
from qinvert.workflows.decisions.empty_setups import empty_setups_note, share_of_empty_setups


def mm1(load):
    return qi.PollingModel.mg1(load, qi.Exponential(1))


def closed_form(load, stock):
    backlog = load ** (stock + 1) / (1 - load)
    return [stock, 1 - load**stock, stock - load / (1 - load) + backlog, backlog]


@pytest.mark.parametrize(
    ("load", "target", "stock"),
    [(0.8, 0.98, 18), (0.5, 0.75, 2), (0.1, 0.5, 1), (0.99, 0.999, 688)],
)
def test_mm1(load, target, stock):
    levels = qi.stock_levels(mm1(load), fill_rate=target)
    assert list(levels.columns) == ["base_stock", "fill_rate", "on_hand", "backlog"]
    assert levels.loc["Q1"].tolist() == pytest.approx(closed_form(load, stock), abs=1e-7)


def test_a_server_that_skips_is_simulated():
    queue = replace(mm1(0.5).queues[0], setup=5)
    row = qi.stock_levels(qi.PollingModel([queue], skip_empty=True), 0.9).loc["Q1"]
    assert (row["base_stock"], row["method"]) == (4, "simulation")
    for key, exact in zip(
        ("fill_rate", "on_hand", "backlog"), closed_form(0.5, 4)[1:], strict=True
    ):
        assert abs(row[key] - exact) <= row[f"{key}_error"] < 0.04


def test_batches_against_a_simulation_of_the_shelf():
    """Orders of three pieces, each of which takes one unit of time to replace."""
    queue = qi.Queue(arrival_rate=0.2, batch=3, service=1, switchover=0)
    stock, *expected = qi.stock_levels(qi.PollingModel([queue]), 0.9).iloc[0]
    demands = np.random.default_rng(3).exponential(5, 400_000).cumsum().repeat(3)
    pieces = np.arange(len(demands))
    made = np.maximum.accumulate(demands - pieces) + pieces + 1
    filled = {s: np.mean(made[:-s] <= demands[s:]) for s in (int(stock) - 1, int(stock))}
    lead = demands[int(stock) :] - made[: -int(stock)]  # for so long a piece lies on the shelf
    on_hand, backlog = (np.maximum(sign * lead, 0).sum() / demands[-1] for sign in (1, -1))
    assert filled[stock - 1] < 0.9 < filled[stock]
    assert [filled[stock], on_hand, backlog] == pytest.approx(expected, abs=0.015)


def test_targets_by_queue_and_a_product_without_demand():
    queue = qi.Queue(arrival_rate=0.2, service=1, switchover=1)
    model = qi.PollingModel([queue, queue, replace(queue, arrival_rate=0)])
    stocks = qi.stock_levels(model, {"Q1": 0.999, "default": 0.5})["base_stock"]
    assert stocks["Q1"] > stocks["Q2"] > stocks["Q3"] == 0


@pytest.mark.parametrize("target", [98, 1, 0, "high", {"Q9": 0.9}, {}])
def test_bad_targets(target):
    with pytest.raises(qi.ModelError, match=r"fill_rate|unknown queue"):
        qi.stock_levels(mm1(0.5), target)


def test_the_share_of_setups_that_lead_to_empty_queues():
    """With constant set-ups and no work, a queue is empty if nobody came in the last cycle."""
    queues = [qi.Queue(arrival_rate=rate, service=0, setup=s) for rate, s in ((0.1, 3), (0.5, 1))]
    model = qi.PollingModel(queues)
    assert share_of_empty_setups(model) == pytest.approx((3 * np.exp(-0.4) + np.exp(-2)) / 4)
    together = qi.PollingModel(queues, route=[["Q1", "Q2"]])
    assert share_of_empty_setups(together) == pytest.approx(np.exp(-0.6 * 3))
    assert empty_setups_note(model).startswith("54% of the set-up time")
    busy = qi.PollingModel([replace(queue, arrival_rate=1) for queue in queues])
    assert empty_setups_note(busy) == empty_setups_note(mm1(0.5)) == ""


def test_a_fill_rate_in_percent():
    model = qi.PollingModel.mg1(0.8, qi.Exponential(1))
    assert qi.stock_levels(model, fill_rate="98 %").base_stock.tolist() == [18]
    with pytest.raises(qi.ModelError, match="between 0 and 1"):
        qi.stock_levels(model, fill_rate="100%")
