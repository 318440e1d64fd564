"""Heavy tails: right probabilities, and infinite moments exactly where they are infinite."""

import json
from dataclasses import replace

import numpy as np
import pytest
from exactness import assert_exact
from mpmath import mp
from reference import FOLDER, reference_model

import qinvert as qi

WIDER = json.loads((FOLDER / "wider.json").read_text())


@pytest.mark.parametrize("name", ["lognormal_times", "power_tail", "measured_times"])
def test_every_reference_row_lies_within_the_reported_error(name):
    rows = [row for row in WIDER if row["model"] == name]
    assert len(rows) == 6
    for row in rows:
        distribution = reference_model(name).distribution(row["measure"], row["queue"])
        assert_exact(distribution, row["stat"], row["at"], row["value"], row["accuracy"])


def lomax_tail(shape, t):
    """Of the M/G/1 wait at load 1 / 2 and mean service 1, by Pollaczek and Khinchine."""
    with mp.workdps(40):
        shape = mp.mpf(str(shape))

        def transform(s):
            residual = (shape - 1) * mp.exp(s * (shape - 1)) * mp.expint(shape, s * (shape - 1))
            return (1 - 1 / (2 - residual)) / s

        return float(mp.invertlaplace(transform, t, method="talbot", degree=24))


@pytest.mark.parametrize(("shape", "far"), [(1.3, 1e26), (1.5, 5e15), (2.5, 3e5), (4.5, 600)])
def test_a_power_tail_keeps_four_digits_at_1e_8(shape, far):
    wait = qi.PollingModel.mg1(0.5, qi.Lomax.of_mean(shape, 1)).waiting_time()
    right = lomax_tail(shape, far)
    assert 5e-9 < right < 5e-8
    for rtol in (1e-4, 1e-8):
        found = wait.evaluate("sf", far, atol=0, rtol=rtol)
        assert abs(found.value - right) <= found.error <= 1e-4 * right
    assert wait.isf(lomax_tail(shape, 20)) == pytest.approx(20, rel=1e-8)
    assert wait.decay_rate() == 0


def test_beyond_the_range_of_the_kernels_a_tail_is_flagged():
    model = qi.PollingModel.mg1(0.5, qi.Lomax.of_mean(1.01, 1))
    for distribution in (model.waiting_time(), model.queue_length()):
        found = distribution.evaluate("sf", 1e200)
        assert abs(found.value - 0.01) <= found.error


def pair(time, **second):
    """Nobody joins the first queue while the second, which has `time` for all, is served."""
    first = {"service": qi.Exponential(1), "switchover": qi.Exponential(1)}
    return qi.PollingModel(
        [
            qi.Queue(**first, arrival_rate={"default": 0.3, "V2": 0}),
            qi.Queue(service=time, switchover=time, arrival_rate=0.15, **second),
        ]
    )


@pytest.mark.parametrize("more", [{}, {"discipline": "gated"}, {"batch": 2}], ids=str)
@pytest.mark.parametrize("shape", [1.5, 2, 2.5, 3.5])
def test_moments_are_infinite_from_the_right_order_on(shape, more):
    model, orders = pair(qi.Pareto.of_mean(shape, 1), **more), np.arange(1, 5)
    for measure, lost in (("waiting_time", 1), ("queue_length", 1), ("cycle_time", 0)):
        found = model.distribution(measure, 1).evaluate("moment", orders)
        assert found.converged.all()
        assert np.array_equal(found.value == np.inf, orders + lost >= shape)
    wait = model.waiting_time(1)
    assert model.mean_values().waiting_time[1] == pytest.approx(wait.mean(), rel=1e-12)
    assert (wait.std() == np.inf) == (shape <= 3)
    assert (model.joint_queue_length("V1").cov()[1, 1] == np.inf) == (shape <= 2)


def test_priorities_pass_a_heavy_tail_on_unless_they_interrupt_it():
    rush = qi.Queue(name="rush", service=qi.Exponential(1), switchover=0, arrival_rate=0.5)
    bulk = qi.Queue(name="bulk", service=qi.Lomax(1.5, 0.5), arrival_rate=0.2)
    polite, rude = (
        qi.PollingModel([rush, bulk], route=[qi.Stop(["rush", "bulk"], preemptive=preemptive)])
        for preemptive in (False, True)
    )
    assert polite.waiting_time("rush").mean() == polite.mean_values().waiting_time[0] == np.inf
    assert rude.mean_values().sojourn_time == pytest.approx([2, np.inf])
    sojourn = rude.sojourn_time("rush")
    assert sojourn.moment([1, 2, 3]) == pytest.approx([2, 8, 48])
    assert_exact(sojourn, "sf", [1, 9], np.exp([-0.5, -4.5]))
    assert sojourn.decay_rate() == pytest.approx(0.5)


def test_what_a_heavy_time_has_no_part_in_stays_light():
    model = pair(qi.Lomax(1.5, 0.5))
    busy = model.busy_period(0)
    assert busy.moment([1, 2]) == pytest.approx([1 / 0.7, 2 / 0.7**3])
    assert busy.decay_rate() == pytest.approx((1 - 0.3**0.5) ** 2)
    assert model.mean_values().cycle_time == pytest.approx(model.cycle_time(0).mean())


def test_the_conservation_law_with_heavy_tails():
    for shape in (1.5, 2.2):
        queue = qi.Queue(service=qi.Lomax.of_mean(shape, 1), switchover=1, arrival_rate=0.3)
        law = qi.PollingModel([queue, queue]).conservation_law()
        assert law.left == pytest.approx(law.right, rel=1e-12)
        assert (law.left == np.inf) == (shape < 2)


def test_a_count_during_a_period_without_its_arrivals():
    """It takes a derivative at 0, where a heavy tail's LST ends. Only the mean time matters."""
    heavy, light = (
        pair(time, discipline="gated") for time in (qi.Lomax(1.5, 0.5), qi.Exponential(1))
    )
    heavy = qi.PollingModel(
        [heavy.queues[0], replace(heavy.queues[1], switchover=qi.Exponential(1))]
    )
    n = np.arange(6)
    right = light.distribution("queue_length@V2", 0).evaluate("pmf", n, atol=1e-11, rtol=0)
    assert_exact(heavy.distribution("queue_length@V2", 0), "pmf", n, right.value, 1e-11)


def test_many_digits_of_a_cycle_of_one_switchover():
    time = qi.Lognormal(3, 1)
    cycle = qi.PollingModel([qi.Queue(service=1, switchover=time, arrival_rate=0)]).cycle_time()
    found = cycle.evaluate("sf", 3, digits=20)
    with mp.workdps(30):
        assert abs(found.value - mp.ncdf(-mp.sqrt(mp.ln2) / 2)) <= found.error <= 1e-20


def test_digits_leave_the_moments_of_a_heavy_tail_flagged():
    wait = qi.PollingModel.mg1(0.5, qi.Lomax(2.5, 1.5)).waiting_time()
    moments = wait.evaluate("moment", [1, 2], digits=20)
    assert moments.value.astype(float) == pytest.approx([3, np.inf])
    assert moments.converged.tolist() == [False, True]


def test_a_simulation_gives_no_interval_where_there_is_no_variance():
    run = qi.simulate(qi.PollingModel.mg1(0.3, qi.Lomax(2.5, 1.5)), events=200_000)
    mean, tail = run.estimate("waiting_time"), run.estimate("waiting_time", 0, "sf", 1)
    assert (mean.reliable, mean.high, tail.reliable) == (False, np.inf, True)
    assert "heavy" in mean.message
