"""The forgiving pydantic types."""

import math
from typing import Annotated

import numpy as np
import pytest

from qinvert import ModelError
from qinvert.engine.files.values import Integer, Listed, Number, Section, Text, keyword


class Axis(Section):
    num: Integer
    start: Number = 0.0
    scale: Annotated[str, keyword("scale", ["linear", "log"])] = "linear"
    points: Listed[Number] | None = None
    name: Text = ""


class Grid(Section):
    axes: Listed[Axis]


def test_untidy_input_is_understood():
    axis = Axis.parse({"NUM": "3", " Start": "3/5", "scale": "LOG", "points": "1e3", "name": " a "})
    assert axis == Axis(num=3, start=0.6, scale="log", points=[1000], name="a")
    assert Axis.parse({"num": 1, "points": np.arange(2)}).points == [0.0, 1.0]


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        ({}, r"the key 'axes\[2\].num' is missing"),
        ({"num": 1.5}, r"axes\[2\].num: must be a valid integer"),
        ({"num": True}, "must be a number"),
        ({"num": 1, "strat": 0}, r"axes\[2\]: unknown key 'strat': did you mean 'start'"),
        ({"num": 1, "start": "inf"}, "finite"),
        ({"num": 1, "points": [1, math.nan]}, r"axes\[2\].points\[2\]: .*nan"),
        ({"num": 1, "scale": "lg"}, "did you mean 'log'"),
    ],
)
def test_the_first_mistake_is_named(axis, message):
    with pytest.raises(ModelError, match=message):
        Grid.parse({"axes": [{"num": 1}, axis]})
