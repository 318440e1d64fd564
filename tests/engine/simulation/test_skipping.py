"""Servers that skip empty queues, and set-ups that stand before a visit."""

import json
from dataclasses import replace

import pytest
from skipping import MATRIX, MEAN_WAITS, SLEEPER, TWO

import qinvert as qi
from qinvert.engine.families.canonical import model_text


def holds(result, exact):
    return (result.converged & (abs(result.value - exact) <= result.error)).all()


@pytest.mark.parametrize("name", MEAN_WAITS)
def test_known_mean_waits_lie_in_the_intervals(name):
    model, means = MEAN_WAITS[name]
    for record, mean in zip(qi.solve(model, {"stats": "mean"}), means, strict=True):
        assert abs(record["value"] - mean) <= record["error"] <= 0.01 * record["value"]


def test_without_skipping_a_setup_is_the_switchover_of_the_stop_before():
    after = [
        replace(q, setup=None, switchover=qi.Exponential(s))
        for q, s in zip(TWO.queues, (2, 3), strict=True)
    ]
    before = replace(TWO, skip_empty=False)
    assert before.waiting_time("A").sf(5) == qi.PollingModel(after).waiting_time("A").sf(5)
    assert qi.PollingModel(SLEEPER.queues).waiting_time().mean() == pytest.approx(16)


def test_who_wakes_the_server_waits_for_exactly_the_setup():
    # A busy cycle serves (1 + 30 / 60) / (1 - 10 / 60) = 1.8 customers, one of whom began it.
    below, at = SLEEPER.waiting_time().evaluate("cdf", [30 - 1e-6, 30]).value
    assert at - below == pytest.approx(1 / 1.8, rel=0.01)


def test_a_move_takes_its_pair_and_else_the_time_that_leads_into_the_new_stop():
    def longest_wait(a={}, b={}, c={}):  # noqa: B006
        """That of C, when customers are so rare that each finds the server idle."""
        queues = [
            qi.Queue(name="A", arrival_rate=1e-7, service=0, switchover=1, **a),
            qi.Queue(name="B", arrival_rate=0, service=0, switchover=2, **b),
            qi.Queue(name="C", arrival_rate=1e-7, service=0, switchover=3, **c),
        ]
        run = qi.simulate(qi.PollingModel(queues, skip_empty=True), events=2000)
        return run.estimate("waiting_time", "C", "quantile", 1).value

    assert longest_wait() == pytest.approx(2)
    assert longest_wait(c={"setup": 5}) == pytest.approx(5)
    assert longest_wait(b={"switchover_to": {"C": 6}}) == pytest.approx(6)
    assert longest_wait(b={"switchover_to": {"C": 6}}, c={"setup": 5}) == pytest.approx(5)
    assert longest_wait(a={"switchover_to": {"C": 7}}, c={"setup": 5}) == pytest.approx(7)


@pytest.mark.parametrize(
    "kind",
    [{"discipline": d} for d in ("gated", "globally_gated", "multi_stage_gated")] + [{"limit": 1}],
)
def test_a_lone_queue_needs_no_setup_between_its_visits(kind):
    queue = qi.Queue(arrival_rate=0.5, service=qi.Exponential(1), setup=100, **kind)
    wait = qi.PollingModel([queue], skip_empty=True).waiting_time()
    assert holds(wait.evaluate("mean", rtol=0.03), 1.0)


def test_the_keys_survive_a_file_and_make_a_key_of_their_own():
    models = [replace(TWO, skip_empty=False), TWO, replace(TWO, idle_resets=True), MATRIX]
    texts = [model_text(*model._system) for model in models]
    assert len(set(texts)) == len(models)
    assert "skip_empty" not in texts[0] + json.dumps(models[0].to_dict())
    for model, text in zip(models, texts, strict=True):
        assert qi.PollingModel.from_dict(model.to_dict()) == model
        assert qi.PollingModel.from_dict(json.loads(text)) == model


def test_a_setup_may_carry_a_unit():
    queue = {"arrival_rate": "1/h", "service": "10 min", "Set-up": "0.5 h"}
    data = {"Skip empty": "TRUE", "idle_resets": True, "queues": [queue]}
    assert qi.PollingModel.from_dict(data) == SLEEPER


@pytest.mark.parametrize(
    ("keys", "own", "message"),
    [
        ({"idle_resets": True}, {}, "idle_resets goes with skip_empty"),
        ({"skip_empty": "maybe"}, {}, "skip_empty must be true or false"),
        ({"skip_empty": True}, {"arrival_rate": {"V1": 0.1}}, "depends on the period"),
        ({}, {"skip_empty": True}, "belongs to the whole model"),
        ({}, {"setup": -1}, "setup"),
    ],
)
def test_mistakes(keys, own, message):
    queue = {"arrival_rate": 0.1, "service": 1, "setup": 1} | own
    with pytest.raises(qi.ModelError, match=message):
        qi.PollingModel.from_dict(keys | {"queues": [queue]})


@pytest.mark.parametrize(
    "ask",
    [
        qi.PollingModel.mean_values,
        qi.search_strategies,
        lambda model: model.joint_queue_length("V1"),
        lambda model: model.waiting_time(0).transform(1.0),
        lambda model: model.waiting_time(0).evaluate("sf", 1, method="euler"),
        lambda model: model.waiting_time(0).evaluate("sf", 1, digits=20),
        lambda model: qi.solve(model, method="talbot"),
    ],
)
def test_what_needs_a_transform_is_refused(ask):
    with pytest.raises(qi.ModelError, match="transform"):
        ask(TWO)
