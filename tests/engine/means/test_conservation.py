"""The pseudo-conservation law: its sides agree, and equal the forms in the literature."""

from dataclasses import replace

import numpy as np
import pytest
from random_models import random_model

import qinvert as qi


def with_rates(model, rates, **changes):
    return qi.PollingModel(
        [
            replace(queue, arrival_rate=dict(zip(model.periods, row, strict=True)), **changes)
            for queue, row in zip(model.queues, rates, strict=True)
        ]
    )


def assert_holds(law, case):
    assert law.case == case
    assert abs(law.left - law.right) <= law.error < 1e-9 * law.left


@pytest.mark.parametrize("seed", range(20))
def test_case_1(seed):
    model = random_model(seed, smart=False, load=[0.5, 0.9999][seed % 2])
    rates = model.rates.copy()
    rates[:, 1::2] *= np.random.default_rng(seed).uniform(0, 3, rates[:, 1::2].shape)
    assert_holds(with_rates(model, rates).conservation_law(), 1)


@pytest.mark.parametrize("seed", range(20))
def test_case_2(seed):
    model = random_model(seed, size=3)
    rates = model.rates.copy()
    rates[:, ::2] = 0.45 * np.random.default_rng(seed).dirichlet([1, 1, 1], 3).T
    assert_holds(with_rates(model, rates, service=qi.Gamma(0.7, 2)).conservation_law(), 2)


@pytest.mark.parametrize("seed", range(8))
def test_constant_rates_give_the_law_of_boxma_and_groenendijk(seed):
    model = random_model(
        seed, smart=False, disciplines=["exhaustive", "gated"], switching=seed % 4 > 0
    )
    service = np.array([[q.service.moment(k) for q in model.queues] for k in (1, 2)])
    switch = np.array([[q.switchover.moment(k) for q in model.queues] for k in (1, 2)])
    loads = model.rates[:, 0] * service[0]
    load, total = loads.sum(), switch[0].sum()
    signs = np.array([1 if q.discipline == "gated" else -1 for q in model.queues])
    expected = (load * model.rates[:, 0] @ service[1] + total * (load**2 + signs @ loads**2)) / 2
    expected /= 1 - load
    if total:
        expected += load * (total**2 + (switch[1] - switch[0] ** 2).sum()) / 2 / total
    law = model.conservation_law()
    assert (law.left, law.right) == pytest.approx((expected, expected), rel=1e-12)


def test_a_visit_that_never_happens_does_not_count():
    joined = qi.Queue(arrival_rate={"default": 0.5, "V2": 0}, service=1, switchover=1)
    assert_holds(qi.PollingModel([joined, replace(joined, arrival_rate=0)]).conservation_law(), 1)


def test_an_empty_system():
    law = qi.PollingModel([qi.Queue(arrival_rate=0, service=1, switchover=1)]).conservation_law()
    assert (law.left, law.right) == (0, 0)


@pytest.mark.parametrize(
    ("service", "reason"),
    [(0.5, r"mean amount .* 0\.25 during V2 but 0\.5 during V1"), (qi.Exponential(1), "second")],
)
def test_where_neither_case_applies(service, reason):
    first = qi.Queue(arrival_rate={"V1": 0.5, "S2": 0.5}, service=1, switchover=1)
    second = qi.Queue(arrival_rate={"V2": 0.5, "S1": 0.5}, service=service, switchover=1)
    with pytest.raises(qi.UndefinedMeasureError, match=f"{reason}.*'Q1' has not"):
        qi.PollingModel([first, second]).conservation_law()
