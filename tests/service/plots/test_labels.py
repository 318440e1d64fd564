"""The words on the axis of a parameter."""

import pytest

from qinvert.service.plots.labels import parameter_axis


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
        ("temperature", "temperature"),
    ],
)
def test_a_parameter_in_words(path, words):
    assert parameter_axis(path, "min") == words
