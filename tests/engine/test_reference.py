"""The reference values, and the paper's Example 2."""

from itertools import groupby

import numpy as np
import pytest
from exactness import assert_exact
from reference import ROWS, TAILS, reference_model


def request_of(row):
    return row["model"], row["queue"], row["measure"], row["stat"]


GROUPS = {key: list(rows) for key, rows in groupby(sorted(ROWS, key=request_of), request_of)}


@pytest.mark.parametrize("key", GROUPS, ids="-".join)
def test_every_row_lies_within_the_reported_error(key):
    name, queue, measure, stat = key
    at, values, accuracy = ([row[k] for row in GROUPS[key]] for k in ("at", "value", "accuracy"))
    distribution = reference_model(name).distribution(measure, queue)
    at = None if at == [None] else at
    assert_exact(distribution, stat, at, np.array(values), slack=np.array(accuracy))


@pytest.mark.parametrize("row", TAILS, ids=lambda row: str(row["at"]))
def test_far_tails_keep_six_digits_both_ways(row):
    tail = reference_model(row["model"]).distribution(row["measure"], row["queue"])
    tolerances = {"atol": 0, "rtol": 1e-6}
    assert_exact(tail, "sf", row["at"], row["value"], 1e-11 * row["value"], **tolerances)
    assert_exact(tail, "isf", row["value"], row["at"], 1e-9, **tolerances)


@pytest.mark.parametrize(
    ("measure", "stat", "printed"),
    [
        ("queue_length_at_arrival", "mean", [1.750, 3.375]),
        ("queue_length_at_departure", "mean", [1.750, 3.375]),
        ("queue_length", "mean", [1.188, 3.375]),
        ("waiting_time", "mean", [3.750, 5.750]),
        ("waiting_time", "std", [5.093, 6.280]),
    ],
)
def test_example_2_of_the_paper(measure, stat, printed):
    model = reference_model("two_queues")
    ours = [getattr(model.distribution(measure, queue), stat)() for queue in model.names]
    assert ours == pytest.approx(printed, abs=5.0001e-4)
