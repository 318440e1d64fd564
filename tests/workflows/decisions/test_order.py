"""The best order of the stops, against brute force."""

from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest

import qinvert as qi
from qinvert.workflows.decisions.order import find_order


def line(times, **keys):
    queues = [
        qi.Queue(
            name=str(a),
            arrival_rate=0.01,
            service=1,
            switchover_to={str(b): time for b, time in enumerate(row) if a != b and time < np.inf},
        )
        for a, row in enumerate(times)
    ]
    return qi.PollingModel(queues, **keys)


def total(times, order):
    return sum(times[int(a)][int(b)] for a, b in pairwise([*order, order[0]]))


@pytest.mark.parametrize("seed", range(24))
def test_the_order_is_that_of_brute_force(seed):
    rng, size = np.random.default_rng(seed), 2 + seed % 7
    times = rng.integers(0, 9, (size, size)) if seed % 2 else rng.lognormal(0, 3, (size, size))
    missing = (rng.random((size, size)) < 0.2) & ~np.roll(np.eye(size, dtype=bool), 1, axis=1)
    times = np.where(missing, np.inf, times * 10.0 ** rng.integers(-6, 6))
    least = min(total(times, [0, *rest]) for rest in permutations(range(1, size)))
    better = qi.best_order(line(times, skip_empty=True))
    assert (sorted(better.names), better.skip_empty) == (list(map(str, range(size))), True)
    assert total(times, better.names) == pytest.approx(least, rel=1e-9)


def test_thirty_products_in_families_change_family_as_seldom_as_can_be():
    family = np.random.default_rng(1).permutation(30) % 3
    times = np.where(family[:, None] == family, 5, 40)
    assert total(times, qi.best_order(line(times)).names) == 27 * 5 + 3 * 40


def test_beyond_thirty_stops_the_order_says_that_it_may_not_be_the_best():
    angles = 2 * np.pi * np.random.default_rng(2).permutation(40) / 40
    times = (angles - angles[:, None]) % (2 * np.pi)
    with pytest.warns(UserWarning, match="may not be the best"):
        assert total(times, qi.best_order(line(times)).names) == pytest.approx(2 * np.pi)


BACKWARDS = [[0, 9, 1], [1, 0, 9], [9, 1, 0]]


def test_a_model_without_a_matrix_keeps_its_order():
    model = qi.PollingModel([qi.Queue(arrival_rate=0.1, service=1, setup=s) for s in (3, 1, 2, 5)])
    assert qi.best_order(model) == model


def test_rates_move_with_their_stops():
    first, *others = line(BACKWARDS).queues
    model = qi.PollingModel([replace(first, arrival_rate={"V2": 0.1, "S3": 0.2}), *others])
    assert qi.best_order(model).queues[0].arrival_rate == {"V3": 0.1, "S2": 0.2}


def test_a_route_keeps_its_stops_and_loses_its_repeated_visits():
    gated = qi.Stop("1", discipline="gated")
    with pytest.warns(UserWarning, match="more than once"):
        better = qi.best_order(line(BACKWARDS, route=["0", gated, "0", "2"]))
    assert better.route == (qi.Stop("0"), qi.Stop("2"), gated)


def test_the_order_matters_where_only_some_queues_have_a_setup():
    times = [{"switchover": 9}, {"switchover": 1, "setup": 1}, {"switchover": 1}]
    queues = [qi.Queue(arrival_rate=0.1, service=1, **keys) for keys in times]
    assert find_order(qi.PollingModel(queues)).message.startswith("No better order")
