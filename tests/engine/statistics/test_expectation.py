"""Expectations over constant, discrete and measured times, against the mass and the moments.

The moments come from the power series of the transform, and share no step with the integration.
"""

import math

import numpy as np
import pytest
from exactness import assert_exact

import qinvert as qi

MEASURES = ("waiting_time", "sojourn_time", "cycle_time", "intervisit_time", "queue_length")


def atomic_law(rng):
    kind, unit = rng.integers(4), rng.choice([1, 0.5, 0.1])
    if kind == 0:
        return qi.Deterministic(1)
    if kind == 1:
        return qi.Discrete(rng.choice(5, 2, replace=False) * unit, [0.5, 0.5])
    if kind == 2:
        return qi.Discrete(rng.choice(6, 3, replace=False) * unit, rng.dirichlet([2, 2, 2]))
    return qi.Empirical(rng.integers(1, 6, 7) * unit)


def atomic_model(seed):
    rng = np.random.default_rng(seed)
    size, load, switching = rng.integers(1, 4), rng.uniform(0.1, 0.6), rng.random() < 0.8
    queues = []
    for _ in range(size):
        service, batch = atomic_law(rng), [None, 2, 3][rng.integers(3)]
        queues.append(
            qi.Queue(
                service=service,
                switchover=atomic_law(rng) if switching else 0,
                batch=batch,
                arrival_rate=load / size / service.moment(1) / (batch or 1),
                discipline=rng.choice(["exhaustive", "gated"]).item(),
            )
        )
    return qi.PollingModel(queues)


# The first five have a last atom, or a ripple in the tail that a wide panel can miss.
@pytest.mark.parametrize("seed", [0, 3, 11, 13, 33, *range(100, 105)])
def test_the_expectations_of_powers_are_the_mass_and_the_moments(seed):
    model = atomic_model(seed)
    switching = any(queue.switchover.moment(1) for queue in model.queues)
    for measure in MEASURES if switching else MEASURES[:2]:
        distribution = getattr(model, measure)(0)
        for order in range(3):
            moment = distribution.evaluate("moment", order)
            power = lambda x, order=order: x**order  # noqa: E731
            assert_exact(distribution, "expect", power, moment.value, slack=moment.error)


def test_the_last_atom_of_a_wait_counts():
    """The second of a batch of two waits for the first, so E[W] = 0.25 + 0.5."""
    model = qi.PollingModel([qi.Queue(service=1, arrival_rate=0.1, batch=2, switchover=0)])
    assert_exact(model.waiting_time(), "expect", float, 0.75)


@pytest.mark.parametrize("last", [1, 2, 3, 4, 8, 64])
@pytest.mark.parametrize("chance", [0.5, 1e-3])
def test_the_last_atom_of_a_bounded_time_counts(last, chance):
    away = qi.Discrete([0, last], [1 - chance, chance])
    model = qi.PollingModel([qi.Queue(service=1, arrival_rate=0.2, switchover=away)])
    intervisit = model.intervisit_time(0)
    assert_exact(intervisit, "expect", math.sqrt, chance * math.sqrt(last))
    assert intervisit.expect(lambda x: 1, lb=last) == pytest.approx(chance)
