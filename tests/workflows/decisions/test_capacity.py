"""Capacity against closed forms of one queue, and against the models on either side of it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import qinvert as qi


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def one_queue(rate=0.5, service=None, switchover=0, **more):
    service = exponential(1) if service is None else service
    return {
        "queues": [{"arrival_rate": rate, "service": service, "switchover": switchover, **more}]
    }


def three_queues():
    queues = [
        {
            "name": name,
            "arrival_rate": rate,
            "service": exponential(1),
            "switchover": exponential(1),
        }
        for name, rate in {"large": 0.4, "middle": 0.2, "small": 0.05}.items()
    ]
    return {"queues": queues}


def scaled(data, factor):
    queues = qi.PollingModel.from_dict(data).queues
    return qi.PollingModel([replace(q, arrival_rate=q.arrival_rate * factor) for q in queues])


def assert_found(found, exact):
    """The value meets the target, and the true end lies within the error beyond it."""
    assert found.converged
    assert found.value <= exact <= found.value + found.error
    assert found.error <= 1e-7 * exact


# The sojourn time of M/M/1 is exponential at the rate 1 - load, and its queue length geometric.
@pytest.mark.parametrize(
    ("target", "load"),
    [
        ({"quantile": 0.95, "at_most": 20}, 1 - math.log(20) / 20),
        ({"quantile": 0.5, "at_most": 1e5}, 1 - math.log(2) / 1e5),
        ({"at_most": 4}, 0.75),
        ({"at_most": 1.001}, 1 - 1 / 1.001),
        ({"stat": "var", "at_most": 25}, 0.8),
        ({"sf": 100, "at_most": 1e-12}, 1 - math.log(1e12) / 100),
        ({"measure": "waiting_time", "at_most": 9}, 0.9),
        ({"measure": "waiting_time", "quantile": 0.7, "at_most": 0}, 0.3),
        ({"measure": "queue_length", "quantile": 0.99, "at_most": 9}, 0.01**0.1),
    ],
)
def test_mm1(target, load):
    found = qi.capacity(one_queue(), **target)
    assert_found(found, load / 0.5)
    assert (found.outcome, found.queue, found.monotone) == ("up_to", "Q1", True)
    assert found.load == pytest.approx(load, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_mm1_at_any_scale_and_from_any_load(seed):
    rng = np.random.default_rng(seed)
    mean, load, level = 10 ** rng.uniform(-6, 6), 10 ** rng.uniform(-3, 1), rng.uniform(0.1, 0.999)
    limit = -math.log1p(-level) * mean * 10 ** rng.uniform(0.1, 2)
    data, decay = one_queue(load / mean, exponential(mean)), -math.log1p(-level) / limit
    exact = {
        "rate_factor": (1 - decay * mean) / load,
        "load": 1 - decay * mean,
        "Q1.arrival_rate": 1 / mean - decay,
        "Q1.service.mean": 1 / (load / mean + decay),
    }
    for vary, value in exact.items():
        assert_found(qi.capacity(data, quantile=level, at_most=limit, vary=vary), value)


def test_limits_and_ends_may_have_units():
    data = one_queue("30/h", exponential("1 min"))
    assert_found(qi.capacity(data, sf="0.5 h", at_most=0.01), 2 * (1 - math.log(100) / 30))
    assert_found(qi.capacity(data, at_most="240 s", vary="Q1.arrival_rate", start="6/h"), 0.75)
    assert qi.capacity(data, at_most="1 h", vary="Q1.arrival_rate", stop="6/h").value == 0.1
    with pytest.raises(qi.ModelError, match="pure number"):
        qi.capacity(data, measure="queue_length", at_most="1 h")
    with pytest.raises(qi.ModelError, match="time_unit"):
        qi.capacity(one_queue(), at_most="1 h")


def test_priorities_against_cobhams_means():
    """At the loads r and r, the classes wait 2r / (1 - r) and that over 1 - 2r."""
    [queue] = one_queue(0.25)["queues"]
    queues = [queue | {"name": name} for name in ("rush", "normal")]
    data = {"queues": queues, "route": [["rush", "normal"]]}
    for limits, name, load in [((0.5, 100), "rush", 0.2), ((10, 20 / 3), "normal", 0.4)]:
        at_most = dict(zip(("rush", "normal"), limits, strict=True))
        found = qi.capacity(data, measure="waiting_time", at_most=at_most)
        assert_found(found, load / 0.25)
        assert found.queue == name


def test_the_size_of_batches():
    """With exponential services, a customer in a batch of k stays (k + 1) / 2(1 - load)."""
    assert qi.capacity(one_queue(0.1, batch=2), at_most=7, vary="Q1.batch").value == 5


def test_md1_against_erlangs_sum():
    def tail(rate, t=2.5):
        terms = (
            (rate * (k - t)) ** k * math.exp(rate * (t - k)) / math.factorial(k) for k in range(3)
        )
        return 1 - (1 - rate) * sum(terms)

    found = qi.capacity(one_queue(1, 1), measure="waiting_time", quantile=0.9, at_most=2.5)
    assert_found(found, brentq(lambda rate: tail(rate) - 0.1, 0.1, 0.9, xtol=1e-14))


def test_a_parameter_without_an_end():
    """A constant vacation adds half its length to the mean."""
    assert_found(qi.capacity(one_queue(switchover=1), at_most=502, vary="Q1.switchover"), 1000)


def test_a_whole_number():
    """With k phases the mean wait is (1 + 1/k) / 2."""
    data = one_queue(service={"dist": "erlang", "k": 2, "mean": 1})
    found = qi.capacity(data, measure="waiting_time", at_most=0.59, vary="Q1.service.k")
    assert (found.outcome, found.least, found.error) == ("from", 6, 0)


def test_a_target_that_larger_values_meet():
    data = one_queue(service={"dist": "exponential", "rate": 1})
    found = qi.capacity(data, at_most=0.25, vary="Q1.service.rate")
    assert (found.outcome, found.value) == ("from", math.inf)
    assert found.least - found.error <= 4.5 <= found.least <= 4.5 + 1e-6


@pytest.mark.parametrize(
    ("limits", "binding"),
    [(40, "small"), ({"default": 40, "large": 15}, "large"), ({"middle": 30}, "middle")],
)
def test_the_queue_that_binds_is_at_its_limit_and_the_others_within_theirs(limits, binding):
    found = qi.capacity(three_queues(), quantile=0.9, at_most=limits)
    limits = limits if isinstance(limits, dict) else {"default": limits}
    model = scaled(three_queues(), found.value)
    shares = {
        name: model.sojourn_time(name).ppf(0.9) / limits.get(name, limits.get("default", math.inf))
        for name in model.names
    }
    assert found.queue == binding
    assert shares.pop(binding) == pytest.approx(1, abs=1e-6)
    assert max(shares.values()) < 0.99


def test_instability_misses_the_target():
    found = qi.capacity(one_queue(), at_most=1e30)
    assert (found.outcome, found.queue) == ("up_to", None)
    assert found.value == pytest.approx(2, rel=1e-6)
    assert "unstable" in found.message


def test_every_value_or_none():
    every = qi.capacity(one_queue(), at_most=100, stop=1.5)
    assert (every.outcome, every.value, every.queue) == ("all", 1.5, None)
    none = qi.capacity(one_queue(), at_most=0.9)
    assert none.outcome == "none"
    assert math.isnan(none.value)
    assert "No value of rate_factor" in none.message
    assert "unstable" in qi.capacity(one_queue(2), at_most=5, vary="Q1.switchover").message


def test_a_measure_that_is_not_monotone():
    """A vacation adds its mean residual, which first falls as the short phase grows."""
    vacation = {"dist": "hyperexponential", "probs": [0.5, 0.5], "means": [1, 10]}
    found = qi.capacity(one_queue(switchover=vacation), at_most=10.5, vary="Q1.switchover.means[1]")
    low, high = sorted(np.roots([1, -8.5, 15]))  # of 2 + (x^2 + 100) / (x + 10) = 10.5
    assert (found.outcome, found.monotone) == ("between", False)
    assert found.value <= high <= found.value + found.error
    assert found.least - found.error <= low <= found.least
    assert "not monotone" in found.message


def test_a_queue_that_nobody_joins_is_left_out_unless_it_is_named():
    data = one_queue(switchover=0)
    data["queues"].append({"arrival_rate": 0, "service": 1, "switchover": 0})
    assert_found(qi.capacity(data, at_most=4), 1.5)
    with pytest.raises(qi.UndefinedMeasureError):
        qi.capacity(data, at_most=4, queues=["Q2"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantile": 95}, "between 0 and 1"),
        ({"quantile": 0.9, "sf": 3}, "give one of"),
        ({"sf": 3}, "tail probability"),
        ({"at_most": -1}, "negative"),
        ({"at_most": {}}, "empty"),
        ({"at_most": {"Q7": 3}}, "unknown queue"),
        ({"vary": "Q1.discipline"}, "no number"),
        ({"vary": "Q1.service.shape"}, "has no shape"),
        ({"start": 2, "stop": 1}, "below stop"),
        ({"rtol": 0}, "rtol"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(qi.ModelError, match=message):
        qi.capacity(one_queue(), **{"at_most": 5} | options)


def test_probabilities_in_percent():
    expected = 2 * (1 - math.log(20) / 10)  # the sojourn time of M/M/1 is exponential
    assert qi.capacity(one_queue(), quantile="95%", at_most=10).value == pytest.approx(expected)
    assert qi.capacity(one_queue(), sf=10, at_most="5%").value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("vary", "switches", "unused"),
    [
        ("A.setup.mean", {}, True),
        ("*.switchover", {}, True),
        ("A.switchover_to.B", {}, False),
        ("A.setup.mean", {"skip_empty": True}, True),
        ("A.setup.mean", {"skip_empty": True, "idle_resets": True}, False),
    ],
)
def test_a_set_up_that_a_matrix_overrides_is_said_to_have_no_effect(vary, switches, unused):
    queues = [
        {"name": name, "arrival_rate": 0.1, "service": 1, "setup": 2, "switchover_to": {to: 1}}
        for name, to in ("AB", "BA")
    ]
    found = qi.capacity({"queues": queues, **switches}, at_most=100, vary=vary, start=1, stop=3)
    assert found.outcome == "all"
    assert ("has no effect" in found.message) == unused


def test_a_simulated_capacity_is_worded_without_idle_digits():
    found = qi.capacity(one_queue(0.3), at_most=1.7, method="simulation", rtol=0.05)
    shown = found.message.split("up to ")[1].split(". ")[0]
    assert len(shown) <= len("1.234")
    assert found.value - found.error < float(shown) <= found.value
