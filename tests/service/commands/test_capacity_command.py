"""`qinvert capacity` on M/M/1, whose mean sojourn time is 1 / (1 - load)."""

import json

import pytest
from cli import run


@pytest.fixture
def model(tmp_path):
    service = {"dist": "exponential", "mean": 1}
    queue = {"name": "a=b, c", "arrival_rate": 2, "service": service, "switchover": 0}
    (tmp_path / "model.json").write_text(json.dumps({"queues": [queue]}))
    return tmp_path / "model.json"


def test_the_answer_in_words_is_rounded_to_the_safe_side(model):
    done = run("capacity", model, "--at-most", 3, "--queue", "a=b, c")
    assert done.status == 0
    assert "rate_factor up to 0.3333333. Above that, queue 'a=b, c' misses it." in done.out


def test_a_limit_for_a_queue_and_the_answer_as_a_record(model):
    done = run("capacity", model, "--at-most", "a=b, c=5", "--at-most", 2, "--format", "json")
    [record] = json.loads(done.out)
    assert record["value"] == pytest.approx(0.4, rel=1e-7)
    assert (record["queue"], record["converged"]) == ("a=b, c", True)


def test_two_limits_for_one_queue_are_refused(model):
    done = run("capacity", model, "--at-most", 3, "--at-most", 4)
    assert done.status == 2
    assert "two limits" in done.err
