"""The judgement of errors, and how a result prints."""

import numpy as np
import pytest

from qinvert.inversion import Result, invert_laplace


@pytest.mark.parametrize(
    ("value", "error", "converged"),
    [
        (0, 1e-8, True),
        (0, 2e-8, False),
        (-1000, 1e-4, True),
        (-1000, 1e-2, False),
        (np.inf, 0, True),
        (np.inf, 1, False),
        (np.nan, 0, False),
        (1, np.nan, False),
    ],
)
def test_a_point_converges_within_either_tolerance(value, error, converged):
    result = Result.judged(value, error, 1e-8, 1e-6, "why")
    assert result.converged == converged
    assert result.message == ("" if converged else "why")


def test_a_result_is_read_only():
    with pytest.raises(ValueError, match="read-only"):
        Result.judged([1.0], [0.0], 1e-8, 0).value[0] = 2


def test_a_long_result_prints_its_ends_and_its_message():
    result = Result.judged(np.arange(100.0), np.arange(100) == 99, 1e-8, 0, "a <b> c")
    title, *rows, message = repr(result).splitlines()
    assert (title, message) == ("Result: 99 of 100 converged", "a <b> c")
    assert len(rows) == 14
    assert rows[-1].split() == ["99", "99", "1.0e+00", "NO"]
    assert "a &lt;b&gt; c" in result._repr_html_()


@pytest.mark.parametrize(
    ("atol", "rtol", "ending"),
    [
        (1e-8, 1e-8, "; all meet atol = rtol = 3e-6"),
        (0, 1e-8, "; all meet rtol = 3e-4"),
        (1e-8, 0, "; all meet atol = 5e-5"),
    ],
)
def test_the_message_names_the_tolerance_that_was_met(atol, rtol, ending):
    result = Result.judged([0.01, 100, 1], [2.1e-6, 4.4e-5, 1e-9], atol, rtol)
    assert result.message.endswith(ending)


@pytest.mark.parametrize(("value", "error"), [(np.nan, 1), (1, np.inf), (0, 1e-9), (1, 2)])
def test_a_value_without_a_digit_meets_no_tolerance(value, error):
    assert "meet" not in Result.judged(value, error, 0, 1e-8).message


def test_an_inversion_prints_its_points_and_the_entries_of_an_array():
    result = invert_laplace(lambda s: np.array([1 / s, 1 / s**2]), [0.5, 3])
    rows = [row.split()[:2] for row in repr(result).splitlines()[2:]]
    assert rows == [["0.5", "[0]"], ["0.5", "[1]"], ["3", "[0]"], ["3", "[1]"]]
