"""Sections 3 and 4 of the paper: queue lengths together and by period, and Theorem 4.3."""

import numpy as np
import pytest
from exactness import assert_exact, assert_matches
from laws_of_motion import MODELS, joint_pgf, lst, pgf_of
from random_models import random_model
from scipy import stats

import qinvert as qi

Z = np.array([0.0, 0.7, -0.9, 0.3 + 0.8j])
NOISE = 1e-13  # in the laws of motion
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def close(expected, tolerance=1e-11):
    return pytest.approx(expected, rel=tolerance, abs=tolerance)


def disc(seed, *shape):
    rng = np.random.default_rng(seed)
    return np.sqrt(rng.random(shape)) * np.exp(2j * np.pi * rng.random(shape))


@each_model
def test_the_joint_pgf_obeys_the_laws_of_motion(model):
    z = disc(1, len(model.names), 6)
    for p, period in enumerate(model.periods):
        assert model.joint_queue_length(period).transform(z.T) == close(joint_pgf(model, p, z))


@each_model
@pytest.mark.parametrize("p", [0, 3])
def test_marginals_pairs_and_covariances(model, p):
    """Against a table of probabilities, from the laws of motion on the unit circles."""
    joint, last, n = model.joint_queue_length(model.periods[p]), len(model.names) - 1, np.arange(96)
    z = np.exp(-2j * np.pi * n / len(n))
    rows, columns = np.meshgrid(z, z[: len(n) // 2 + 1], indexing="ij")
    table = np.fft.irfft2(pgf_of(model, p, {last: rows, 0: columns}) * np.ones(rows.shape))
    beyond = np.abs(table[-8:]).sum() + np.abs(table[:, -8:]).sum()
    assert beyond < 1e-9
    slack = NOISE + beyond

    assert_matches(joint.evaluate_pmf(last, 0, n[:7, None], n[:5]), table[:7, :5], slack)
    assert_exact(joint.marginal(last), "pmf", n[:20], table.sum(axis=1)[:20], slack)
    assert_exact(joint.marginal(0), "cdf", n[:20], table.sum(axis=0).cumsum()[:20], slack)
    means = n @ table.sum(axis=1), n @ table.sum(axis=0)
    assert joint.mean()[[last, 0]] == close(means, 1e-8)
    assert joint.cov()[last, 0] == close(n @ table @ n - np.prod(means), 1e-7)
    assert np.diag(joint.cov()) == close([joint.marginal(name).var() for name in model.names])


def test_arrivals_during_one_exponential_time_are_negative_multinomial():
    queues = [
        qi.Queue(service=1, switchover=0, arrival_rate={"S2": 1.0}),
        qi.Queue(service=1, switchover=qi.Exponential(2.0), arrival_rate={"S2": 2.5}),
    ]
    joint, (i, j) = qi.PollingModel(queues).joint_queue_length("V1"), np.ogrid[:40, :60]
    expected = stats.geom.pmf(i + j + 1, 1 / 8) * stats.binom.pmf(i, i + j, 2 / 7)
    assert_matches(joint.evaluate_pmf("Q1", "Q2", i, j), expected)
    assert joint.cov() == close(np.array([[6, 10], [10, 30]]))
    assert joint.pmf("Q1", "Q2", [-1, 0.5, 0], 0) == close([0, 0, 1 / 8])


@each_model
def test_queue_length_while_the_server_is_elsewhere(model):
    """Section 3.2, and Remark 3.2 for the periods in which nobody joins the queue."""
    lengths = model.mean_values().time_fraction * model.mean_values().cycle_time
    circle = 0.01 * np.exp(2j * np.pi * np.arange(16) / 16)[:, None]
    for i in (0, len(model.names) - 1):
        for p in set(np.flatnonzero(lengths)) - {2 * i}:
            if rate := model.rates[i, p]:
                change = pgf_of(model, p, {i: Z}) - pgf_of(model, p + 1, {i: Z})
                expected = change / ((1 - Z) * rate * lengths[p])
            else:  # Cauchy's formula gives the derivative in the mark
                marked = pgf_of(model, p + 1, {i: Z}, [circle])
                expected = -(marked / circle).mean(axis=0) / lengths[p]
            assert model.queue_length(i, model.periods[p]).transform(Z) == close(expected, 1e-10)


@each_model
def test_queue_length_during_its_own_visit(model):
    """Eisenberg's relation gives the PGF as a service begins; its age brings more arrivals."""
    for i, queue in enumerate(model.queues):
        x, visit = model.rates[i, 2 * i] * (1 - Z), model.mean_values().visit_time[i]
        beta = lst(queue.service, x)
        begun = Z * (pgf_of(model, 2 * i, {i: Z}) - pgf_of(model, 2 * i + 1, {i: Z})) / (Z - beta)
        aged = (1 - beta) / x if x.any() else queue.service.moment(1)
        during = model.queue_length(i, f"V{i + 1}")
        assert during.transform(Z) == close(begun * aged / visit)
        assert_exact(during, "pmf", 0, 0.0)


@each_model
def test_periods_add_up(model):
    """By their time to an arbitrary moment, and by their arrivals to an arbitrary customer."""
    time, s = model.mean_values().time_fraction, 1 - Z
    for i, rates in enumerate(model.rates):
        shares = rates * time / (rates @ time)
        lasting, joined = np.flatnonzero(time), np.flatnonzero(shares)
        lengths = [model.queue_length(i, model.periods[p]).transform(Z) for p in lasting]
        waits = [model.waiting_time(i, model.periods[p]).transform(s) for p in joined]
        assert model.queue_length(i).transform(Z) == close(time[lasting] @ lengths)
        assert model.queue_length_at_arrival(i).transform(Z) == close(shares[lasting] @ lengths)
        assert model.waiting_time(i).transform(s) == close(shares[joined] @ waits)


@each_model
def test_the_departure_pgf_has_the_marginal_of_section_3(model):
    """With one z for all subtypes, it is Eisenberg's relation for the end of a service."""
    means, z = model.mean_values(), np.outer(Z, np.ones(len(model.periods)))
    for i, queue in enumerate(model.queues):
        beta = lst(queue.service, model.rates[i, 2 * i] * (1 - Z))
        change = pgf_of(model, 2 * i, {i: Z}) - pgf_of(model, 2 * i + 1, {i: Z})
        expected = beta * change / (Z - beta) / (means.arrival_rate[i] * means.cycle_time)
        assert model.departure_pgf(i, z) == close(expected)
        assert model.queue_length_at_departure(i).transform(Z) == close(expected)


@pytest.mark.parametrize("name", ["exhaustive", "gated", "exhaustive_and_gated"])
def test_the_departure_pgf_is_the_sum_over_the_subperiods_of_a_visit(name):
    """Section 4.1: the subtypes are served in turn, oldest first, each by Eisenberg's relation."""
    model = MODELS[name]
    count, means = len(model.periods), model.mean_values()
    z = disc(2, count, 5)
    for i, (queue, rates) in enumerate(zip(model.queues, model.rates, strict=True)):
        exhaustive = queue.discipline == "exhaustive"
        beta = lst(queue.service, rates[2 * i] * (1 - z[2 * i]))
        order = (2 * i + np.arange(exhaustive, count)) % count
        weighed = [
            pgf_of(model, 2 * i, {}, (rates[order, None] * (1 - arguments))[::-1])
            for k in range(len(order) + 1)
            for arguments in [np.where(np.arange(len(order))[:, None] < k, beta, z[order])]
        ]
        total = (-np.diff(weighed, axis=0) / (z[order] - beta)).sum(axis=0)
        total += exhaustive * (weighed[-1] - 1) / (z[2 * i] - beta)
        expected = beta * total / (means.arrival_rate[i] * means.cycle_time)
        assert model.departure_pgf(i, z.T) == close(expected)


@pytest.mark.parametrize("switching", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_theorem_4_3_gives_our_waiting_time(name, switching):
    """It needs arrivals in every period; without switch-over times, at constant rates."""
    data, rng = MODELS[name].to_dict(), np.random.default_rng(3)
    for queue in data["queues"]:
        rates = {period: rng.uniform(0.08, 0.18) for period in MODELS[name].periods}
        queue |= {"arrival_rate": rates} if switching else {"arrival_rate": 0.15, "switchover": 0}
    model, s = qi.PollingModel.from_dict(data), np.array([0.01, 0.15, 0.05 + 0.05j, 2, 1 + 5j])
    for i, queue in enumerate(model.queues):
        sojourn = model.departure_pgf(i, 1 - s[:, None] / model.rates[i])
        assert model.waiting_time(i).transform(s) == close(sojourn / lst(queue.service, s))
        assert model.sojourn_time(i).transform(s) == close(sojourn)


def test_theorem_4_3_inverts_to_our_waiting_time():
    model = random_model(4, size=2, smart=False, dists=["exponential", "erlang"])
    service, t = model.queues[0].service, np.array([0.5, 3.0, 12.0])

    def cdf_transform(s):
        return model.departure_pgf(0, 1 - s[..., None] / model.rates[0]) / lst(service, s) / s

    found = qi.invert_laplace(cdf_transform, t, method="euler")
    assert found.converged.all()
    assert_exact(model.waiting_time(0), "cdf", t, found.value, found.error)


def test_a_wait_given_the_period_of_arrival():
    """In an exponential switch-over: its rest, the next one, and a geometric number of services."""
    queues = [
        qi.Queue(
            service=qi.Exponential(1.0), switchover=qi.Exponential(2.0), arrival_rate={"S1": 1.5}
        ),
        qi.Queue(service=1, switchover=3, arrival_rate=0),
    ]
    model, t = qi.PollingModel(queues), np.array([0.0, 0.01, 1, 10, 40])
    wait = model.waiting_time("Q1", "S1")
    assert_exact(wait, "sf", t + 3, 1.5 * np.exp(-t / 4) - 0.5 * np.exp(-t / 2))
    assert (wait.support(), wait.cdf(2.9)) == ((3, np.inf), 0)
    with pytest.raises(qi.UndefinedMeasureError, match="nobody arrives"):
        model.waiting_time("Q1", "S2")


def test_what_does_not_exist_is_refused():
    model = qi.PollingModel.mg1(0.5, qi.Exponential(1.0))
    with pytest.raises(qi.UndefinedMeasureError, match="without switch-over times"):
        model.joint_queue_length("V1")
    joint = MODELS["gated"].joint_queue_length("V1")
    with pytest.raises(ValueError, match="needs 2 entries"):
        joint.transform([0.5, 0.5, 0.5])
    with pytest.raises(ValueError, match="up to 500"):
        joint.pmf(0, 1, 501, 0)
    with pytest.raises(ValueError, match="two different queues"):
        joint.pmf(0, "Q1", 3, 2)
