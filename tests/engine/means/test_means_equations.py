"""Our values, put into the equations of Section 6 of the paper and its appendix.

Periods are numbered on from V1 = 0, and indices wrap around the cycle.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx  # noqa: PT013
from random_models import random_model

import qinvert as qi


class Case:
    def __init__(self, model):
        self.model, self.means = model, model.mean_values()
        self.size, self.count = len(model.names), len(model.periods)
        self.service = np.array([queue.service.moment(1) for queue in model.queues])
        self.rest = np.array([queue.service.moment(2) for queue in model.queues]) / 2 / self.service
        self.lasting = np.flatnonzero(self.means.time_fraction)

    def span(self, first, stop):
        """The periods from `first` up to the next `stop`, which is left out."""
        return (first + np.arange((stop - first) % self.count)) % self.count

    def since(self, first, period):
        return [*self.span(first, period), period]


@pytest.fixture(params=range(8))
def exhaustive(request):
    return Case(random_model(request.param, disciplines=["exhaustive"]))


@pytest.fixture(params=range(8))
def mixed(request):
    return Case(random_model(request.param, size=3, disciplines=["exhaustive", "gated"]))


@pytest.fixture(params=range(12))
def general(request):
    return Case(random_model(request.param))


def test_waiting_time_by_period_of_arrival(exhaustive):
    case, means = exhaustive, exhaustive.means
    for i, rates in enumerate(case.model.rates):
        total = 0
        for p in case.lasting[rates[case.lasting] > 0]:
            wait = means.number_waiting_during[i, p] * case.service[i]
            wait += case.rest[i] if p == 2 * i else means.forward[p, case.span(p, 2 * i)].sum()
            assert means.waiting_time_by_arrival[i, p] == approx(wait, rel=1e-12)
            total += means.time_fraction[p] * rates[p] / means.arrival_rate[i] * wait
        assert means.waiting_time[i] == approx(total, rel=1e-12)


def test_littles_law_and_unconditioning(general):
    means, rates = general.means, general.model.rates
    fractions = means.time_fraction
    waiting = np.nansum(means.number_waiting_during * fractions, axis=1)
    assert_allclose(waiting, means.number_waiting, rtol=1e-12)
    by_arrivals = np.nansum(means.waiting_time_by_arrival * rates * fractions, axis=1)
    assert_allclose(by_arrivals, means.number_waiting, rtol=1e-12)
    present = np.nansum(means.queue_length_during * fractions, axis=1)
    assert_allclose(present, means.arrival_rate * means.sojourn_time, rtol=1e-12)
    assert_allclose(means.visit_time + means.intervisit_time, means.cycle_time, rtol=1e-12)


def test_conditional_queue_lengths_look_backwards(mixed):
    means = mixed.means
    for i, queue in enumerate(mixed.model.queues):
        for p in set(mixed.lasting) - {2 * i}:
            past = mixed.since(2 * i + (queue.discipline == "exhaustive"), p)
            built_up = mixed.model.rates[i, past] @ means.backward[p, past]
            assert means.number_waiting_during[i, p] == approx(built_up, rel=1e-12)


def test_next_visits_look_forwards(mixed):
    means = mixed.means
    for i, queue in enumerate(mixed.model.queues):
        rates, service = mixed.model.rates[i], mixed.service[i]
        slack = 1 - rates[2 * i] * service * (queue.discipline == "exhaustive")
        for p in mixed.lasting:
            coming = mixed.span(p, 2 * i)
            waiting = means.number_waiting_during[i, p]
            work = service * (waiting + rates[coming] @ means.forward[p, coming])
            if p == 2 * i:
                behind_gate = rates[p] * means.backward[p, p] * (queue.discipline == "gated")
                work += mixed.rest[i] - service * behind_gate
            assert means.forward[p, 2 * i] == approx(work / slack, rel=1e-12)


def test_switchovers_are_independent_of_the_past(general):
    for i, queue in enumerate(general.model.queues):
        law, own = queue.switchover, 2 * i + 1
        for p in general.lasting:
            expected = law.moment(2) / 2 / law.moment(1) if p == own else law.moment(1)
            assert general.means.forward[p, own] == approx(expected, rel=1e-12)
            if p % 2:
                assert general.means.backward[p, own] == approx(expected, rel=1e-12)


def test_the_residual_of_every_interval_equals_its_age(general):
    means, names = general.means, general.model.periods
    for first in range(general.count):
        for last in general.lasting:
            interval = general.since(first, last)
            weights = means.time_fraction / means.time_fraction[interval].sum()
            seen = [p for p in interval if weights[p]]
            left = sum(weights[p] * means.forward[p, general.since(p, last)].sum() for p in seen)
            age = sum(weights[p] * means.backward[p, general.since(first, p)].sum() for p in seen)
            assert left == approx(age, rel=1e-12)
            assert means.interval_residual(names[first], names[last]) == approx(left, rel=1e-12)


def test_the_vacation_example():
    queue = qi.Queue(arrival_rate={"V1": 0.25, "S1": 3}, service=2, switchover=qi.Erlang(2, 4))
    means = qi.PollingModel([queue]).mean_values()
    gain, biased = 3 * 2 / (1 - 0.25 * 2), 24 / 4
    assert means.forward[1, 0] == approx(gain * biased)
    assert means.backward[1, 0] == approx(gain * 4)
    assert means.forward[0, 1] == approx(4)
    assert means.backward[0, 1] == approx(biased)
    with pytest.raises(qi.ModelError, match="unknown period 'V2'"):
        means.interval_residual("V1", "V2")
