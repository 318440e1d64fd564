"""Families against closed forms, and each of their rows against the model built alone."""

import copy
import math
import pickle

import numpy as np
import pytest
from random_models import random_model
from sweeps import EXAMPLES

import qinvert as qi
from qinvert.engine.families import family as families
from qinvert.engine.families import members
from qinvert.engine.families.canonical import model_text

MM1 = qi.PollingModel.mg1(0.5, qi.Exponential(1))
TWO = qi.load_model(EXAMPLES / "two_queues.toml")
SMOOTH = ("exponential", "erlang", "gamma", "hyperexponential")  # constant times take seconds


def test_mm1_in_closed_form_with_the_axes_of_the_family_first():
    means, loads = np.array([[0.5], [2.0]]), np.array([0.3, 0.9, 1.0, 1.5])
    family = MM1.vary({"Q1.service.mean": means, "load": loads})
    assert (family.shape, family.size, len(family)) == ((2, 4), 8, 2)
    assert family.stable.tolist() == [[True, True, False, False]] * 2
    np.testing.assert_allclose(family.load, [loads] * 2)
    mean = np.where(loads < 1, means / np.where(loads < 1, 1 - loads, 1), np.nan)
    time, t = family.sojourn_time(), np.array([[1.0, 3.0, 7.0]])
    for found, right in [
        (time.mean(), mean),
        (time.std(), mean),
        (time.stats("s"), mean * 0 + 2),
        (time.decay_rate(), 1 / mean),
        (time.sf(t), np.exp(-t / mean[..., None, None])),
        (time.logsf(2), -2 / mean),
        (time.pdf(2), np.exp(-2 / mean) / mean),
        (time.interval(0.5)[1], mean * math.log(4)),
        (time.transform([1j]), (1 - 1j * mean[..., None]) * (1 + mean[..., None] ** 2) ** -1),
        (time.support()[0], mean * 0),
        (
            family.queue_length().pmf([0, 2]),
            ((1 - loads) * loads ** np.c_[[0, 2]]).T + 0 * mean[..., None],
        ),
    ]:
        assert found.shape == right.shape
        np.testing.assert_allclose(found, right, rtol=1e-7, atol=1e-8)
    result = time.evaluate("ppf", [0.95])
    assert (result.converged[..., 0] == family.stable).all()
    assert "4, such as [0, 2], where the model is unstable" in result.message
    assert "[1,1] 0.95" in repr(result)


def test_what_goes_model_by_model():
    time = MM1.vary({"load": [0.5, 2, 0.75]}).sojourn_time()
    np.testing.assert_allclose(time.expect(lambda x: x * x), [8, np.nan, 32], rtol=1e-7)
    np.testing.assert_allclose(time.rvs(4000, 1).mean(axis=1), [2, np.nan, 4], rtol=0.1)
    assert abs(time.evaluate("mean", digits=25).value[2] - 4) < 1e-24
    simulated = time.evaluate("mean", method="simulation", rtol=0.1)
    assert (abs(simulated.value - [2, 0, 4]) <= simulated.error).tolist() == [True, False, True]


def alone(data, factor, mean, rate, discipline):
    """The model built from its file, with no code of the families."""
    data = copy.deepcopy(data)
    first, last = data["queues"][0], data["queues"][-1]
    first["switchover"] = {"dist": "exponential", "mean": mean}
    last["discipline"], last["stages"] = discipline, None
    for queue in data["queues"]:
        rates = queue["arrival_rate"]
        rates = dict(rates) if isinstance(rates, dict) else {"default": rates}
        rates |= {"S1": rate} if queue is first else {}
        queue["arrival_rate"] = {period: own * factor for period, own in rates.items()}
    return qi.PollingModel.from_dict(data)


@pytest.mark.parametrize("seed", range(6))
def test_each_row_of_a_random_family_agrees_with_its_model_alone(seed):
    """One rate passes through 0, and the load through 1."""
    rng, model = np.random.default_rng(seed), random_model(seed, size=2 + seed % 2, dists=SMOOTH)
    names, edge = model.names, 1 / (model.load or 1)
    factors = rng.permutation([*rng.uniform(0.1, 0.9, 6), 0, 1, 1.2, 0.5]) * edge
    means = rng.choice([0.3, 1.1], 10)
    rates = rng.permutation([-0.1, 0, 0, 0, *rng.uniform(0, 0.5, 6)])
    disciplines = rng.choice(["gated", "exhaustive"], 10, p=[0.8, 0.2])
    family = model.vary(
        {
            "rate_factor": factors,
            f"{names[0]}.switchover": [qi.Exponential(mean) for mean in means],
            f"{names[0]}.arrival_rate.S1": rates,
            f"{names[-1]}.discipline": disciplines,
        }
    )
    t = np.array([0.5, 2, 9]) * model.queues[0].service.moment(1) + 0.01
    questions = [
        ("waiting_time", "sf", t),
        ("waiting_time", "std", None),
        ("sojourn_time", "ppf", [0.9]),
        ("queue_length", "pmf", [0, 3]),
        ("cycle_time", "mean", None),
    ]
    found = [family.distribution(measure, 0).evaluate(stat, at) for measure, stat, at in questions]
    compared = 0
    for row, values in enumerate(zip(factors, means, rates, disciplines, strict=True)):
        for (measure, stat, at), together in zip(questions, found, strict=True):
            try:
                own = alone(model.to_dict(), *values).distribution(measure, 0).evaluate(stat, at)
            except qi.ModelError as error:
                assert family.stable[row] == isinstance(error, qi.UndefinedMeasureError)  # noqa: PT017
                assert np.isnan(together.value[row]).all()
                continue
            gap = np.where(together.value[row] == own.value, 0, together.value[row] - own.value)
            assert (abs(gap) <= together.error[row] + own.error).all()
            assert (together.converged[row] >= own.converged).all()
            compared += 1
    assert compared >= 15


@pytest.mark.parametrize(
    "values",
    [
        {"Q2.setup": [0.5, 2, 3], "Q1.switchover.mean": [1, 2, 9]},
        {
            "Q1.switchover_to.Q2": [0.5, 2, 3],
            "Q2.setup": [7, 8, 9],
            "Q2.switchover.mean": [1, 1, 2],
        },
        {"route[1].switchover": [0.5, 2, 3], "*.switchover.mean": [4, 5, 6]},
        {
            "route[2].discipline": ["gated", "exhaustive", "gated"],
            "route[2].switchover.mean": [1, 2, 3],
        },
        {"Q1.batch": [1, 2, 2], "load": [0.5, 0.6, 0.7]},
        {"Q2.arrival_rate": [0.1, {"S1": 0.3}, {"default": 0.2, "V1": 0}], "load": 0.6},
        {"Q2.service": [0.5, qi.Erlang(2, 1), {"mean": 1, "scv": 2}]},
    ],
)
@pytest.mark.filterwarnings("ignore:.* has no effect")
def test_every_kind_of_parameter_reaches_its_place_and_its_key(values):
    family = TWO.vary(values)
    texts = family._members(np.arange(3)).texts()
    for row, wait in enumerate(family.waiting_time("Q2").mean()):
        model = family[row]
        assert wait == pytest.approx(model.mean_values().waiting_time[1], rel=1e-10)
        assert texts[row] == model_text(*model._system)


def test_load_is_applied_last_and_its_key_does_not_depend_on_the_other_rows():
    rng = np.random.default_rng(0)
    values = {
        "load": rng.uniform(0, 1, 30),
        "rate_factor": 7,
        "Q1.arrival_rate.V2": rng.choice([0.5, 0.1], 30),
    }
    family = TWO.vary(values | {"Q1.service.mean": rng.uniform(0.1, 9, 30)})
    assert [model.load for model in family] == pytest.approx(values["load"], rel=1e-14)
    assert family._members(np.arange(30)).texts() == [model_text(m.queues) for m in family]


def test_a_senseless_row_spoils_only_itself_and_tells_why():
    family = MM1.vary({"Q1.service.mean": [1, -1, np.nan, 0, 1], "load": [0.5, 0.5, 0.5, 0.5, -1]})
    np.testing.assert_allclose(family.waiting_time().mean(), [1, *[np.nan] * 4])
    np.testing.assert_allclose(family.load, [0.5, *[np.nan] * 4])
    assert len(set(family._members(np.arange(5)).texts())) == 5
    for row, reason in enumerate(["negative", "finite", "no factor", "load must"], 1):
        with pytest.raises(qi.ModelError, match=reason):
            family[row]


def test_single_values_and_positions_give_models():
    model = qi.PollingModel(TWO.queues, time_unit="min")
    other = model.vary({"Q1.discipline": "gated", "Q2.arrival_rate": "6/h"})
    assert (other.queues[0].discipline, other.queues[1].arrival_rate) == ("gated", 0.1)
    assert (other.time_unit, model.vary({})) == ("min", model)
    family = MM1.vary({"Q1.service.mean": [[1], [2]], "Q1.arrival_rate": [0.1, 0.2, 0.3]})
    assert family[1, -1] == family[1][2] == qi.PollingModel.mg1(0.3, qi.Exponential(2))
    assert family[family.load > 0.35].load.tolist() == [0.4, 0.6]
    assert family[:, :0].waiting_time().sf([1, 2]).shape == (2, 0, 2)


def test_the_last_axis_of_a_list_is_its_own():
    model = qi.PollingModel.mg1(0.1, qi.Hyperexponential([0.5, 0.5], [1, 3]))
    assert model.vary({"Q1.service.means": [2, 4]}).load == pytest.approx(0.3)
    assert model.vary({"Q1.service.means": [[2, 4], [1, 1]]}).load == pytest.approx([0.3, 0.1])


def test_pieces_of_any_size_give_the_same_and_a_family_can_be_pickled(monkeypatch):
    values = {"load": np.linspace(0, 1.1, 12)}
    whole = TWO.vary(values).waiting_time("Q1")
    right = whole.mean()
    monkeypatch.setattr(families, "_AT_ONCE", 5)
    monkeypatch.setattr(members, "MOST_RATES", 16)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(whole)).mean(), right, rtol=1e-12)  # noqa: S301


def test_a_missed_tolerance_warns_and_names_the_model():
    with pytest.warns(
        qi.AccuracyWarning, match=r"miss the tolerance: 1, such as \[1\], where levels"
    ):
        MM1.vary({"load": [2, 0.5]}).waiting_time().ppf(95)


def test_a_model_without_transforms_is_simulated_row_by_row():
    family = qi.load_model(EXAMPLES / "limited.toml").vary({"rate_factor": [0.5, 5]})
    result = family.waiting_time(0).evaluate("mean", rtol=0.1)
    assert family.stable.tolist() == result.converged.tolist() == [True, False]
    assert result.value[0] == family[0].waiting_time(0).evaluate("mean", rtol=0.1).value


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"lod": [1]}, "'load'"),
        ({"Q1.service.mean": [1, 2], "load": [0.1, 0.2, 0.3]}, r"load has \(3,\)"),
        ({"Q1.discipline": ["gated", "gatd"]}, "did you mean 'gated'"),
        ({"Q1.discipline": [1, 2]}, "discipline"),
        ({"Q1.service.shape": [1, 2]}, "has no shape"),
        ({"Q1.service.mean": 1, "Q1.service.rate": 2}, "both set the mean"),
        ({"load": [True]}, "must be a number"),
        ({"load": [10**400]}, "load: the values make no array"),
        ({"load": 1.5}, "unstable"),
        ({"load": np.zeros((10**5, 1)), "rate_factor": np.ones(10**4)}, "the limit is"),
        ([0.5], "parameters with their values"),
    ],
)
def test_mistakes(values, message):
    with pytest.raises(qi.ModelError, match=message):
        MM1.vary(values)


def test_a_measure_that_no_model_has_is_refused():
    with pytest.raises(qi.UndefinedMeasureError, match="there is no cycle_time"):
        MM1.vary({"load": [0.1, 0.2]}).cycle_time().mean()


@pytest.mark.parametrize("path", ["Q1.buffer", "*.capacity", "route[1].buffer_size", "servers"])
def test_buffers_and_servers_are_said_not_to_be_modelled(path):
    with pytest.raises(qi.ModelError, match="are not modelled"):
        qi.PollingModel.mg1(0.5, qi.Exponential(1)).vary({path: [1, 2]})


def test_a_model_has_its_busy_period_beside_one_whose_visits_differ_in_rate():
    queue = {"arrival_rate": 0.2, "service": qi.Exponential(1), "switchover": 1}
    model = qi.PollingModel([qi.Queue(name=name, **queue) for name in "AB"], route=list("ABA"))
    family = model.vary({"A.arrival_rate.V1": [0.3, 0.2, 5.0]})
    np.testing.assert_allclose(family.busy_period("A").mean(), [np.nan, 1.25, np.nan])


def test_rows_that_reach_a_stretched_fit_one_after_another():
    means = np.array([0.01, 1.0, 100.0])
    time = MM1.vary({"Q1.service.mean": means, "load": 0.5}).sojourn_time()
    for t in (0.9, 90.0, 9000.0, 0.9):
        found = time.evaluate("sf", t)
        assert found.converged.all()
        assert (abs(found.value - np.exp(-t / (2 * means))) <= found.error).all()
