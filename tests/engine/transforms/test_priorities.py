"""Priority queues against closed forms and Markov chains."""

import numpy as np
import pytest
from exactness import assert_exact
from mpmath import mp
from scipy import sparse
from scipy.sparse.linalg import spsolve

import qinvert as qi

NAMES = ["high", "middle", "low"]
RATES = np.array([0.2, 0.25, 0.1])
SERVICES = [qi.Uniform(0.5, 1.5), qi.Erlang(3, 0.8), qi.Hyperexponential([0.9, 0.1], [1, 12])]
MEANS, SQUARES = (np.array([law.moment(k) for law in SERVICES]) for k in (1, 2))
LOADS = np.cumsum(RATES * MEANS)  # of each class with those above it
ABOVE = LOADS - RATES * MEANS


def priority_queue(services=SERVICES, rates=RATES, **stop):
    classes = zip(NAMES, services, rates, strict=False)
    queues = [qi.Queue(name=name, service=law, arrival_rate=rate) for name, law, rate in classes]
    return qi.PollingModel(queues, route=[qi.Stop(NAMES[: len(queues)], **stop)])


def assert_means(model, measure, expected):
    assert getattr(model.mean_values(), measure) == pytest.approx(expected, rel=1e-12)
    for name, mean in zip(NAMES, expected, strict=True):
        assert_exact(model.distribution(measure, name), "mean", None, mean)


def test_cobhams_means():
    waits = RATES @ SQUARES / 2 / (1 - ABOVE) / (1 - LOADS)
    assert_means(priority_queue(), "waiting_time", waits)
    assert_means(priority_queue(), "queue_length", RATES * (waits + MEANS))
    assert_exact(priority_queue().waiting_time("low"), "cdf", 0, 1 - LOADS[-1])


def test_cobhams_means_with_vacations():
    residual = RATES @ SQUARES / 2 + (1 - LOADS[-1]) * 3 / 2
    waits = residual / (1 - ABOVE) / (1 - LOADS)
    assert_means(priority_queue(switchover=3), "waiting_time", waits)


def test_preemptive_means():
    model = priority_queue(preemptive=True)
    waits = np.cumsum(RATES * SQUARES) / 2 / (1 - ABOVE) / (1 - LOADS)
    assert_means(model, "waiting_time", waits)
    assert_means(model, "sojourn_time", waits + MEANS / (1 - ABOVE))
    for name, load in zip(NAMES, LOADS, strict=True):
        assert_exact(model.waiting_time(name), "cdf", 0, 1 - load)


@pytest.mark.parametrize("load", [0.6, 0.9999])
def test_a_class_that_preempts_sees_no_other(load):
    services = [qi.Exponential(0.5), qi.Deterministic(1)]
    model, t = priority_queue(services, [1, load - 0.5], preemptive=True), np.array([0.1, 1, 7])
    assert_exact(model.sojourn_time("high"), "sf", t, np.exp(-t))
    assert_exact(model.sojourn_time("high"), "sf", 200, np.exp(-200), atol=0, rtol=1e-6)
    assert_exact(model.waiting_time("high"), "pdf", t, np.exp(-t) / 2)
    assert_exact(model.queue_length("high"), "pmf", [0, 1, 9], 0.5 ** np.array([1, 2, 10]))


@pytest.mark.parametrize("method", ["auto", "talbot"])
def test_the_lower_of_two_exponential_classes(method):
    """Under pre-emption it stays for a busy period of the higher, begun by all work and its own."""

    def tail(s):
        y = (
            s - 0.7 + mp.sqrt(s + (1 - mp.sqrt(0.3)) ** 2) * mp.sqrt(s + (1 + mp.sqrt(0.3)) ** 2)
        ) / 2
        return (1 - 0.3 / (0.3 + y)) / s

    model = priority_queue([qi.Exponential(1)] * 2, [0.3, 0.4], preemptive=True)
    expected = np.array([float(mp.invertlaplace(tail, t)) for t in (1, 5, 20)])
    assert_exact(model.sojourn_time("middle"), "sf", [1, 5, 20], expected, 1e-13, method=method)


def chain_lengths(rates, speeds, preemptive, size=60):
    """P(high holds i and low holds j). The state also has the class that is being served."""
    states = [(i, j, k) for i in range(size) for j in range(size) for k in (0, 1)]
    places = {state: place for place, state in enumerate(states)}
    moves = sparse.lil_array((len(states), len(states)))
    for (i, j, k), place in places.items():
        busy = (i, j)[k] > 0
        steps = [(i + 1, j, rates[0], busy), (i, j + 1, rates[1], busy)]
        steps += [(i - 1 + k, j - k, speeds[k], False)] * busy
        for high, low, rate, goes_on in steps:
            served = k if goes_on and not preemptive else int(not high)
            if max(high, low) < size:
                moves[places[high, low, served], place] += rate
                moves[place, place] -= rate
    moves[0] = np.arange(len(states)) == places[0, 0, 1]
    masses = spsolve(moves.tocsc(), np.eye(1, len(states))[0])
    return (masses / masses.sum()).reshape(size, size, 2).sum(axis=2)


@pytest.mark.parametrize("preemptive", [False, True])
def test_queue_lengths_follow_a_markov_chain(preemptive):
    services, n = [qi.Exponential(1), qi.Exponential(0.5)], np.arange(8)
    model = priority_queue(services, [0.2, 0.5], preemptive=preemptive)
    masses = chain_lengths([0.2, 0.5], [1, 2], preemptive)
    assert_exact(model.queue_length("high"), "pmf", n, masses.sum(axis=1)[n], 1e-13)
    assert_exact(model.queue_length("middle"), "pmf", n, masses.sum(axis=0)[n], 1e-13)


def test_interrupted_constant_services_have_atoms():
    """Who finds the system empty leaves after 2, and 1 more for each who comes between."""
    model = priority_queue([1, 2], [0.25, 0.125], preemptive=True)
    sojourn, t = model.sojourn_time("middle"), np.array([2.0, 3.0, 4.0])
    n = np.arange(3)
    borel_tanner = 2 / t * np.exp(-t / 4) * (t / 4) ** n / np.array([1, 1, 2])
    assert sojourn.cdf(t) - sojourn.cdf(t - 1e-9) == pytest.approx(0.5 * borel_tanner, abs=3e-8)
    assert sojourn.ppf(0.2) == 2


@pytest.mark.parametrize("preemptive", [False, True])
def test_the_conservation_law_holds(preemptive):
    law = priority_queue(switchover=qi.Exponential(1), preemptive=preemptive).conservation_law()
    assert abs(law.left - law.right) <= law.error < 1e-10
