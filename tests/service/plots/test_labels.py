"""The words for a parameter, on its axis and in a legend."""

import pytest

from qinvert.service.plots.labels import parameter_axis, parameter_value


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("Hinge 3.5.service.mean", "mean service time of Hinge 3.5 (min)"),
        ("*.service.scv", "scv of the service time of every queue"),
        ("A.arrival_rate.V2", "arrival rate at A during V2 (1/min)"),
        ("A.batch.mean", "mean batch size of A"),
        ("route[3].switchover", "switch-over time of stop 3 (min)"),
        ("A.switchover_to.Hinge 3.5", "switch-over time of A to Hinge 3.5 (min)"),
        ("A.switchover_to.C.mean", "mean switch-over time of A to C (min)"),
        ("A.service.means[2]", "means[2] of the service time of A (min)"),
        ("temperature", "temperature"),
    ],
)
def test_a_parameter_in_words(path, words):
    assert parameter_axis(path, "min") == words


@pytest.mark.parametrize(
    ("path", "value", "unit", "words"),
    [
        ("A.switchover.mean", 5.0, "min", "mean switch-over time of A = 5 min"),
        ("A.arrival_rate", 0.25, "h", "arrival rate at A = 0.25/h"),
        ("A.arrival_rate", 0.25, None, "arrival rate at A = 0.25"),
        ("*.discipline", "gated", "min", "discipline of every queue = gated"),
    ],
)
def test_a_value_in_a_legend(path, value, unit, words):
    assert parameter_value(path, value, unit) == words
