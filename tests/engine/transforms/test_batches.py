"""Batch arrivals against closed forms."""

import numpy as np
import pytest
from exactness import assert_exact
from mpmath import mp
from scipy import special

import qinvert as qi


def batch_queue(service, rate, batch):
    return qi.PollingModel(
        [qi.Queue(service=service, arrival_rate=rate, batch=batch, switchover=0)]
    )


@pytest.mark.parametrize("method", ["auto", "talbot"])
def test_geometric_batches_leave_the_sojourn_time_exponential(method):
    model = batch_queue(qi.Exponential(1), 0.2, {"dist": "geometric", "mean": 4})
    t, n = np.array([0.5, 20, 90]), np.array([1, 2, 30, 400])
    assert_exact(model.sojourn_time(), "sf", t, np.exp(-t / 20), method=method)
    assert_exact(model.waiting_time(), "sf", t, 0.95 * np.exp(-t / 20), method=method)
    assert_exact(model.queue_length(), "pmf", n, 0.8 * 0.05 * 0.95 ** (n - 1))
    assert_exact(model.queue_length_at_arrival(), "pmf", n, 0.05 * 0.95**n)
    assert_exact(model.sojourn_time(), "decay_rate", None, 1 / 20)
    assert_exact(model.busy_period(), "mean", None, 20)


def test_digits():
    model = batch_queue(qi.Exponential(1), 0.2, {"dist": "geometric", "mean": 4})
    found = model.sojourn_time().evaluate("sf", 20, digits=20)
    with mp.workdps(30):
        assert abs(found.value - mp.exp(-1)) <= found.error <= 1e-20


@pytest.mark.parametrize(
    ("values", "probs"), [([3], [1]), ([1, 2, 6], [0.5, 0.3, 0.2]), ([200, 300], [0.5, 0.5])]
)
def test_mm1_with_batches(values, probs):
    """The flows across each level balance. Who has n ahead stays for n + 1 phases."""
    larger = np.array([np.dot(probs, np.array(values) > k) for k in range(max(values))])
    rate, lengths = 0.5 / larger.sum(), np.zeros(60 * len(larger))
    lengths[0] = 0.5
    for n in range(1, len(lengths)):
        lengths[n] = rate * lengths[n - 1 :: -1][: len(larger)] @ larger[:n]
    ahead = np.convolve(lengths, larger / larger.sum())
    model = batch_queue(
        qi.Exponential(1), rate, {"dist": "discrete", "values": values, "probs": probs}
    )
    n = (len(larger) * np.array([0.4, 1, 1.7, 4])).astype(int)
    tails = special.gammaincc(np.arange(len(ahead)) + 1, n[:, None]) @ ahead
    assert_exact(model.queue_length(), "pmf", n, lengths[n], 1e-14)
    assert_exact(model.queue_length_at_departure(), "pmf", n, ahead[n], 1e-14)
    assert_exact(model.sojourn_time(), "sf", n, tails, 1e-13)
    assert model.mean_values().sojourn_time == pytest.approx(ahead @ np.arange(len(ahead)) + 1)


def test_constant_batches_of_constant_services():
    """A batch waits as in M/D/1, by Erlang's sum, and a customer 0, 1 or 2 services longer."""

    def erlang(t):
        k = np.arange(t // 3 + 1)
        return 0.4 * np.sum(
            (0.2 * (3 * k - t)) ** k / special.factorial(k) * np.exp(0.2 * (t - 3 * k))
        )

    model, t = batch_queue(1, 0.2, 3), np.array([0, 0.5, 1, 2, 3, 4.25, 11])
    expected = np.array([np.mean([erlang(x - ahead) for ahead in range(3)]) for x in t])
    assert_exact(model.waiting_time(), "cdf", t, expected, 1e-14)
    assert_exact(model.sojourn_time(), "cdf", t + 1, expected, 1e-14)
    assert model.waiting_time().ppf(0.25) == 1
