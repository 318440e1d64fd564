"""What was released keeps working: the interface may grow, and never shrink."""

import interface
import pytest

OLD = ["a", "b=1", "*", "c=2"]


def test_nothing_released_is_lost():
    assert list(interface.breaks(interface.recorded(), interface.current())) == []


@pytest.mark.parametrize(
    "grown",
    [
        ["a=0", "b=1", "*", "c=2"],
        ["a", "b=1", "c=2"],
        ["a", "b=1", "d=3", "*", "e=4", "c=2", "**f"],
    ],
)
def test_growth_is_no_break(grown):
    assert list(interface.breaks({"f": OLD}, {"f": grown, "g": ["x"]})) == []


@pytest.mark.parametrize(
    ("changed", "complaint"),
    [
        ({"g": OLD}, "f is gone"),
        ({"f": ["a", "b=1"]}, "f: c is gone"),
        ({"f": ["a", "*", "b=1", "c=2"]}, "f: the positions of a, b have changed"),
        ({"f": ["a", "d=0", "b=1", "*", "c=2"]}, "f: the positions of a, b have changed"),
        ({"f": ["a", "b", "*", "c=2"]}, "f: b no longer defaults to 1"),
        ({"f": ["a", "b=1", "*", "c=3"]}, "f: c no longer defaults to 2"),
        ({"f": [*OLD, "d"]}, "f: d is new and required"),
    ],
)
def test_each_kind_of_break_is_seen(changed, complaint):
    assert list(interface.breaks({"f": OLD}, changed)) == [complaint]
