"""Mean values against reference values, closed forms and a change of unit."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_models import random_model
from reference import ROWS, reference_model

import qinvert as qi
from qinvert.engine.means.values import queue_length_covariance


@pytest.mark.parametrize("name", sorted({row["model"] for row in ROWS}))
def test_reference_means(name):
    model = reference_model(name)
    means = model.mean_values()
    rows = [row for row in ROWS if row["model"] == name and row["stat"] == "mean"]
    assert rows
    for row in rows:
        values = np.broadcast_to(getattr(means, row["measure"]), len(model.names))
        assert abs(values[model.names.index(row["queue"])] - row["value"]) <= row["accuracy"]


def test_example_2_of_the_paper():
    means = reference_model("two_queues").mean_values()
    assert_allclose(means.waiting_time, [3.75, 5.75], rtol=means.relative_error)
    assert_allclose(means.queue_length, [1.1875, 3.375], rtol=means.relative_error)
    assert_allclose(means.queue_length_at_arrival, [1.75, 3.375], rtol=means.relative_error)


@pytest.mark.parametrize("load", [1e-12, 0.5, 0.999, 1 - 1e-6, 1 - 1e-10])
@pytest.mark.parametrize("size", [1, 3, 40])
@pytest.mark.parametrize(
    ("discipline", "stages"), [("exhaustive", 0), ("gated", 1), ("multi_stage_gated", 3)]
)
def test_symmetric_queues_in_exact_arithmetic(discipline, stages, size, load):
    rate, service, switchover = load / size / 0.7, 0.7, 0.3
    queue = qi.Queue(
        arrival_rate=rate,
        service=qi.Exponential(service),
        switchover=switchover,
        discipline=discipline,
        stages=stages if stages > 1 else None,
    )
    means = qi.PollingModel([queue] * size).mean_values()
    own = Fraction(rate) * Fraction(service)
    cycle = size * Fraction(switchover) / (1 - size * own)
    wait = size * own * Fraction(service) / (1 - size * own)
    wait += cycle * ((1 + own) / 2 + stages - 1 if stages else (1 - own) / 2)
    assert_allclose(means.waiting_time, float(wait), rtol=means.relative_error)
    assert_allclose(means.cycle_time, float(cycle), rtol=means.relative_error)
    assert means.relative_error < 1e-14 / (1 - load)


def test_globally_gated_waits_follow_the_residual_cycle():
    model = random_model(1, size=4, disciplines=["globally_gated"], smart=False)
    means = model.mean_values()
    residual = means.interval_residual("V1", "S4")
    loads = means.utilisation
    switching = np.cumsum([0] + [queue.switchover.moment(1) for queue in model.queues[:-1]])
    assert_allclose(means.waiting_time, (1 + 2 * loads.cumsum() - loads) * residual + switching)


@pytest.mark.parametrize("discipline", ["exhaustive", "gated", "multi_stage_gated"])
def test_pollaczek_khinchine(discipline):
    queue = qi.Queue(arrival_rate=0.4, service=qi.Erlang(2, 2), switchover=0, discipline=discipline)
    means = qi.PollingModel([queue]).mean_values()
    assert_allclose(means.waiting_time, 0.4 * 6 / 2 / 0.2, rtol=means.relative_error)
    assert_allclose(means.queue_length, 0.4 * 8, rtol=means.relative_error)
    assert_allclose(means.time_fraction, [0.8, 0.2], rtol=means.relative_error)
    assert np.isnan([means.cycle_time, *means.visit_time, means.residual[1]]).all()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("unit", [3e-25, 7e24])
def test_any_unit_of_time(seed, unit):
    model = random_model(seed, load=0.9999, dists=["exponential"], switching=seed % 4 > 0)
    scaled = qi.PollingModel(
        [
            replace(
                queue,
                service=qi.Exponential(queue.service.mean * unit),
                switchover=qi.Exponential(queue.switchover.moment(1) * unit),
                arrival_rate=dict(zip(model.periods, rates / unit, strict=True)),
            )
            for queue, rates in zip(model.queues, model.rates, strict=True)
        ]
    )
    ours, theirs = model.mean_values(), scaled.mean_values()
    assert ours.relative_error < 1e-9
    assert_allclose(theirs.waiting_time, ours.waiting_time * unit, rtol=ours.relative_error)
    assert_allclose(theirs.queue_length, ours.queue_length, rtol=ours.relative_error)


def test_a_queue_that_nobody_joins():
    joined = qi.Queue(arrival_rate=0.5, service=qi.Exponential(1), switchover=1)
    unreached = replace(joined, arrival_rate={"V2": 9.0})
    means = qi.PollingModel([joined, unreached]).mean_values()
    assert_allclose(means.waiting_time, [1 + 1, np.nan])
    assert_allclose(means.queue_length, [1.5, 0])
    assert_allclose(means.overall_sojourn_time, 3)
    assert np.isnan(means.forward[2]).all()


def test_no_arrivals_at_all():
    means = qi.PollingModel([qi.Queue(arrival_rate=0, service=1, switchover=2)]).mean_values()
    assert np.isnan(means.overall_waiting_time)
    assert (means.cycle_time, means.queue_length[0]) == (2, 0)


def test_a_service_of_length_zero_leaves_the_residual_vacation():
    queue = qi.Queue(arrival_rate=3, service=0, switchover=qi.Uniform(0, 3))
    assert_allclose(qi.PollingModel([queue]).mean_values().sojourn_time, 1)


def test_a_rare_queue_keeps_its_digits():
    busy = qi.Queue(arrival_rate=0.5, service=qi.Exponential(1), switchover=qi.Exponential(1))
    rare = qi.Queue(arrival_rate={"S1": 1e-25}, service=1, switchover=1)
    means = qi.PollingModel([busy, rare]).mean_values()
    assert_allclose(means.waiting_time[1], 1, rtol=means.relative_error)
    assert_allclose(means.visit_time[1], 1e-25, rtol=means.relative_error)


def test_too_many_stages_are_refused():
    queue = qi.Queue(
        arrival_rate=1e-3, service=1, switchover=1, discipline="multi_stage_gated", stages=20
    )
    with pytest.raises(qi.ModelError, match="limited to 4000 stages"):
        qi.PollingModel([queue] * 201).mean_values()


@pytest.mark.parametrize("seed", range(10))
def test_queue_length_covariances_obey_the_laws_of_motion(seed):
    model = random_model(seed, disciplines=["exhaustive", "gated"])
    size = len(model.names)
    for period in range(2 * size):
        mean, cov = queue_length_covariance(model._cycle, period)
        i, rates = period // 2, model.rates[:, period].copy()
        queue = model.queues[i]
        law = queue.switchover if period % 2 else queue.service
        first, second = law.moment(1), law.moment(2)
        if period % 2 == 0 and queue.discipline == "exhaustive":
            slack, rates[i] = 1 - rates[i] * first, 0
            first, second = first / slack, second / slack**3
        brought = np.outer(rates, rates) * (second - first**2) + np.diag(rates * first)
        if period % 2:
            mean, cov = mean + rates * first, cov + brought
        else:
            move = np.eye(size)
            move[:, i] = rates * first
            mean, cov = move @ mean, move @ cov @ move.T + mean[i] * brought
        expected = queue_length_covariance(model._cycle, (period + 1) % (2 * size))
        assert_allclose(mean, expected[0], rtol=1e-12)
        assert_allclose(cov, expected[1], rtol=1e-12)


def test_means_print_as_a_table_in_which_names_stay_text():
    queues = [
        qi.Queue(name=name, service=0, switchover=1, arrival_rate=2)
        for name in ["<b>", "\x1b[2J", *[None] * 28]
    ]
    means = qi.PollingModel(queues).mean_values()
    _, header, first, second, *rest = repr(means).splitlines()
    assert dict(zip(header.split(), first.split(), strict=True))["waiting_time"] == "15"
    assert (second.split()[0], len(rest), rest[-1].split()[0]) == (r"'\x1b[2J'", 19, "...")
    assert "<td>&lt;b&gt;</td>" in means._repr_html_()
