"""Far from the origin, nearly constant services leave a ripple that a short series would miss."""

import numpy as np
import pytest
from exactness import assert_exact
from scipy import special, stats

import qinvert as qi


@pytest.mark.parametrize("crowd", [30, 400])
def test_the_wait_behind_a_crowd_of_constant_services(crowd):
    """All arrive during a short switch-over; the n-th waits for its rest and n - 1 services."""
    pause, n = 0.3, np.arange(2 * crowd + 60)
    queue = qi.Queue(service=1, switchover=pause, arrival_rate={"S1": crowd / pause})
    t = crowd * np.array([0.21, 0.53, 0.97]) + 0.077
    too_early = np.clip(1 + (n - t[:, None]) / pause, 0, 1)
    cdf = (special.gammainc(n + 1, crowd) - special.gammainc(n + 1, crowd * too_early)).sum(
        1
    ) / crowd
    assert_exact(qi.PollingModel([queue]).waiting_time(), "cdf", t, cdf, 1e-13)


@pytest.mark.parametrize("second", [1.0, 1.5, 1.52, 1.1, 0.37])
def test_two_constant_services_resonate(second):
    """A cycle is 20, a short exponential time, and a Poisson number of each service."""
    queues = [
        qi.Queue(service=1, switchover=qi.Exponential(0.02), arrival_rate={"S2": 2.0}),
        qi.Queue(service=second, switchover=20, arrival_rate={"S2": 1.3}),
    ]
    n = np.arange(130)
    atoms = 20 + n[:, None] + second * n
    masses = np.outer(stats.poisson.pmf(n, 40), stats.poisson.pmf(n, 26))
    t = 60 + 26 * second + np.array([-9.313, 0.0457, 14.7034])
    cdf = [(masses * stats.expon.cdf(each - atoms, scale=0.02)).sum() for each in t]
    result = qi.PollingModel(queues).cycle_time(0).evaluate("cdf", t)
    assert (np.abs(result.value - cdf) <= result.error).all()
    # Some points lie too near a kink to converge. The ripple itself is about 2e-3.
    assert result.converged.any()
    assert result.error.max() < 1e-4


def test_erlang_services_with_many_phases_ripple_too():
    queue = qi.Queue(service=qi.Erlang(2000, 1), switchover=10, arrival_rate={"S1": 9.0})
    t, n = np.array([71.3, 90.25, 104.6]), np.arange(1, 250)
    cdf = special.gammainc(2000 * n, 2000 * t[:, None]) @ stats.poisson.pmf(n, 90)
    assert_exact(qi.PollingModel([queue]).visit_time(), "cdf", t, cdf, 1e-13)


def test_a_ripple_too_fast_to_follow_counts_as_an_error():
    crowd = 1e6
    queues = [
        qi.Queue(service=1, switchover=qi.Exponential(0.02), arrival_rate={"S2": crowd}),
        qi.Queue(service=1, switchover=1, arrival_rate=0),
    ]
    t, n = crowd + np.array([1.2, 1.5, 1.9]), np.arange(crowd - 1e4, crowd + 2)
    cdf = stats.expon.cdf(t[:, None] - 1 - n, scale=0.02) @ stats.poisson.pmf(n, crowd)
    result = qi.PollingModel(queues).cycle_time(0).evaluate("cdf", t)
    assert not result.converged.any()
    assert (np.abs(result.value - cdf) <= result.error).all()
