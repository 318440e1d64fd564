"""Three independent ways to the same numbers: transforms, Mean Value Analysis and simulation."""

from contextlib import suppress

import numpy as np
import pytest
from random_models import random_model
from random_routes import random_route

import qinvert as qi
from qinvert.engine.model.queue import DISCIPLINES
from qinvert.engine.transforms.measures import MEASURES

# With some thousands of comparisons, a right engine misses one of these intervals by a chance of
# well under a percent. They are still only about three times as wide as those of 95%.
CONFIDENCE = 1 - 1e-7

MODELS = {
    **{name: {"seed": 1, "size": 2, "disciplines": [name]} for name in DISCIPLINES},
    **{f"mixed_{seed}": {"seed": seed, "size": 3} for seed in (2, 3, 4)},
    "constant_rates": {"seed": 5, "size": 3, "smart": False},
    "no_switchovers": {"seed": 6, "size": 3, "switching": False},
    "one_queue": {"seed": 7, "size": 1},
}
ROUTES = {
    **{f"route_{seed}": {"seed": seed} for seed in (17, 23, 46, 48)},
    **{f"sparse_route_{seed}": {"seed": seed, "sparse": True} for seed in (4, 10, 13)},
    "route_without_switchovers": {"seed": 15, "switching": False},
}


def named_model(name):
    return random_route(**ROUTES[name]) if name in ROUTES else random_model(**MODELS[name])


def distributions(model, queues):
    """Every measure that the model has at these queues, with and without a period."""
    for name, measure in MEASURES.items():
        texts = [f"{name}@{period}" for period in model.periods] * (measure.period != "never")
        for text in [name] * (measure.period != "required") + texts:
            for queue in [*queues, None] if measure.overall and text == name else queues:
                with suppress(qi.UndefinedMeasureError):
                    yield text, queue, model.distribution(text, queue)


def assert_covered(run, text, queue, distribution, stat, at=None):
    """Returns for each point whether its interval was narrow enough to tell anything."""
    exact = distribution.evaluate(stat, at, atol=1e-4, rtol=1e-4)
    found = run.estimate(text, queue, stat, at)
    inside = (found.low <= exact.value + exact.error) & (exact.value - exact.error <= found.high)
    assert np.all(inside), f"{stat} of {distribution.label} at {at}: {exact} against {found}"
    return np.ravel(found.high - found.low + exact.error < 0.4 * exact.value).tolist()


@pytest.mark.parametrize("name", [*MODELS, *ROUTES])
def test_every_measure_agrees_with_simulation(name):
    model = named_model(name)
    run = qi.simulate(model, events=600_000, seed=1, confidence=CONFIDENCE)
    telling = []
    for case in distributions(model, [len(name) % len(model.names)]):
        distribution = case[-1]
        points = [0, 1, 2] if distribution.discrete else distribution.mean() * np.array([0.4, 1.7])
        asked = [("mean",), ("std",), ("sf", points), ("quantile", 0.8)]
        for question in asked + [("pmf", points)] * distribution.discrete:
            telling += assert_covered(run, *case, *question)
    assert np.mean(telling) > 0.6


@pytest.mark.parametrize("name", [*DISCIPLINES, "mixed_2", "route_23", "route_46", "route_48"])
def test_joint_distributions_agree_with_simulation(name):
    model = named_model(name)
    run = qi.simulate(model, events=400_000, seed=2, confidence=CONFIDENCE)
    z = np.linspace(0.3, 0.9, len(model.periods))
    per_queue = z[: len(model.names), None]
    pairs = [(model.departure_pgf(1, z), run.departure_mean(1, lambda n: (z**n.T).prod(axis=1)))]
    for period in model.periods[1:3]:
        joint = model.joint_queue_length(period)
        product = joint.cov()[0, 1] + joint.mean()[0] * joint.mean()[1]
        pairs += [
            (product, run.joint_mean(period, lambda n: n[0] * n[1])),
            (joint.pmf(0, 1, 0, 1), run.joint_mean(period, lambda n: (n[0] == 0) & (n[1] == 1))),
            (
                joint.transform(per_queue[:, 0]),
                run.joint_mean(period, lambda n: (per_queue**n).prod(0)),
            ),
        ]
    assert all(found.low <= exact <= found.high for exact, found in pairs)
    assert sum(found.high - found.low < 0.5 * exact for exact, found in pairs) >= 5


def mean_by_analysis(model, means, text, queue):
    name, _, period = text.partition("@")
    if queue is None:
        return getattr(means, f"overall_{name}")
    p = model.periods.index(period) if period else None
    if name.endswith(("cycle_time", "from_end", "visit_time", "busy_period")):
        return mean_duration(model, means, name, queue, p)
    if period:
        wait = means.waiting_time_by_arrival[queue, p]
        if name == "queue_length_at_start":
            return model.joint_queue_length(period).mean()[queue]
        service = means.sojourn_time[queue] - means.waiting_time[queue]
        if name == "sojourn_time" and any(stop.preemptive for stop in model.route or ()):
            return None  # how long a service is interrupted depends on the stop
        during = means.queue_length_during[queue, p]
        return {"waiting_time": wait, "sojourn_time": wait + service, "queue_length": during}[name]
    return getattr(means, name.replace("departure", "arrival"))[queue]


def mean_duration(model, means, name, queue, period):
    stops = [stop.serve for stop in model.route] if model.route else list(zip(model.names))
    visits = [2 * k for k, names in enumerate(stops) if model.names[queue] in names]
    if name == "busy_period":
        own = model.queues[queue]
        work = own.service.moment(1) * (own.batch.mean if own.batch else 1)
        visit = max(visits, key=means.time_fraction.take) if period is None else period
        return work / (1 - model.rates[queue, visit] * work)
    if period is None:
        return getattr(means, name)[queue] if "visit" in name else means.cycle_time / len(visits)
    lengths = np.tile(means.time_fraction * means.cycle_time, 2)
    following = [*visits, visits[0] + len(model.periods)][visits.index(period) + 1]
    first, end = {
        "cycle_time": (period, following),
        "cycle_time_from_end": (period + 1, following + 1),
        "intervisit_time": (period + 1, following),
        "visit_time": (period, period + 1),
    }[name]
    return lengths[first:end].sum()


@pytest.mark.parametrize("seed", range(16))
def test_means_from_transforms_equal_those_from_mean_value_analysis(seed):
    model = random_model(seed, load=[None, 0.999][seed % 2], switching=seed % 5 > 0)
    means = model.mean_values()
    for text, queue, distribution in distributions(model, [seed % len(model.names)]):
        expected = mean_by_analysis(model, means, text, queue)
        assert distribution.mean() == pytest.approx(expected, rel=1e-9, abs=1e-60), text


@pytest.mark.parametrize("seed", range(30))
def test_so_do_the_means_of_random_routes(seed):
    model = random_route(seed, sparse=seed % 3 == 1, switching=seed % 5 > 0)
    means = model.mean_values()
    for text, queue, distribution in distributions(model, [seed % len(model.names)]):
        if (expected := mean_by_analysis(model, means, text, queue)) is not None:
            assert distribution.mean() == pytest.approx(expected, rel=1e-9, abs=1e-60), text


@pytest.mark.parametrize("seed", range(20, 32))
def test_littles_law_holds_for_the_transforms(seed):
    model = random_model(seed, switching=seed % 4 > 0)
    for queue, rate in enumerate(model.mean_values().arrival_rate):
        expected = rate * model.sojourn_time(queue).mean()
        assert model.queue_length(queue).mean() == pytest.approx(expected, rel=1e-9)
