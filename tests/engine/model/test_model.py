"""What a model accepts and refuses."""

import pytest

import qinvert as qi


def queue(rate, **options):
    return qi.Queue(**{"service": qi.Exponential(1), "switchover": 1, **options}, arrival_rate=rate)


@pytest.mark.parametrize(
    ("rates", "load"),
    [([0.7, 0.5], "1.2"), ([0.3, 0.7], "1"), ([{"S1": 1, "V2": 4}, {"V1": 1}], "2")],
)
def test_an_unstable_model_is_refused_with_its_load(rates, load):
    with pytest.raises(qi.UnstableModelError, match=f"load is {load} "):
        qi.PollingModel([queue(rate) for rate in rates])


def test_rates_during_switchovers_and_at_queues_never_reached_do_not_count():
    model = qi.PollingModel([queue({"V1": 0.5, "S1": 100}), queue({"V2": 5})])
    assert model.load == 0.5
    assert model.queue_length("Q2").pmf(0) == pytest.approx(1)
    for measure in ("waiting_time", "busy_period", "queue_length_at_arrival"):
        with pytest.raises(qi.UndefinedMeasureError, match="nobody arrives"):
            model.distribution(measure, "Q2")


def test_smart_customers_need_some_switchover_time():
    with pytest.raises(qi.ModelError, match="all switch-over times are zero"):
        qi.PollingModel([queue({"V1": 0.5}, switchover=0)])


@pytest.mark.parametrize(
    ("measure", "key", "cause"),
    [
        ("wating_time", "Q1", "did you mean 'waiting_time'"),
        ("waiting_time", "Q3", "unknown queue"),
        ("waiting_time", 2, "unknown queue"),
        ("waiting_time@V3", "Q1", "unknown period"),
        ("queue_length_at_arrival@V1", "Q1", "does not go with a period"),
        ("queue_length_at_start", "Q1", "needs a period"),
        ("queue_length", None, "needs a queue"),
    ],
)
def test_a_bad_measure_names_its_cause(measure, key, cause):
    with pytest.raises(qi.ModelError, match=cause):
        qi.PollingModel([queue(0.1)] * 2).distribution(measure, key)


def test_names_of_measures_are_forgiving():
    model = qi.PollingModel([queue(0.1)])
    assert model.distribution(" Waiting Time @ v1").label == "waiting_time@V1 of Q1"


def test_names_stay_text_when_a_model_prints():
    model = qi.PollingModel([queue(0.1, name="<b>")])
    assert "<b>" in repr(model)
    assert "<b>" not in model._repr_html_() + model.waiting_time()._repr_html_()
