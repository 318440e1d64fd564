"""The working calendar, and the unit in which results are wanted."""

import copy
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qinvert as qi
from qinvert.workflows.sweeps.plan import Plan

SHEETS = Path(__file__).parents[2] / "reference" / "sheets"
QUEUE = {"service": "6 min", "switchover": "0.5 shift", "arrival_rate": "400/week"}
HOURS = {"shift": 7.5, "day": 16, "week": 80}
pytestmark = pytest.mark.filterwarnings("error")


def test_the_press_line_with_its_week():
    with pytest.warns(UserWarning, match="not used|is a total") as heard:
        model = qi.load_model(SHEETS / "press_line_as_exported.xlsx", hours_per={"week": 80})
    assert not any("168" in str(each.message) for each in heard)
    assert model.rates == pytest.approx(qi.load_model(SHEETS / "press_line.csv").rates, rel=1e-15)


def test_the_calendar_goes_with_the_model():
    model = qi.PollingModel.from_dict({"hours_per": HOURS, "queues": [QUEUE]})
    assert (model.load, model.queues[0].switchover.value) == (pytest.approx(0.5), 225)
    for same in (model, qi.PollingModel.from_dict(model.to_dict()), copy.deepcopy(model)):
        assert qi.solve(same, {"sf": ["1 d"]})[0]["at"] == 16 * 60
    for same in (model, {"hours_per": HOURS, "queues": [QUEUE]}):
        for unit, rate in (("min", 0.1), ("h", 6), (None, 0.1)):
            grid = {"Q1.arrival_rate": ["480/week"]}
            plan = Plan.parse({"model": same, "time_unit": unit, "grid": grid})
            assert plan.grid.labels(np.array([0]))["Q1.arrival_rate"].tolist() == [rate]


def test_a_default_day_or_week_is_noted_where_it_meets_another_unit():
    queue = QUEUE | {"switchover": "1 h"}
    with pytest.warns(UserWarning, match="a week was taken as 168 hours.*week=80"):
        assert qi.PollingModel.from_dict({"queues": [queue]}).load == pytest.approx(40 / 168)
    with pytest.warns(UserWarning, match="a week was taken as 112 hours"):
        qi.PollingModel.from_dict({"hours_per": {"day": 16}, "queues": [queue]})
    in_days = {"service": "0.1 d", "switchover": "1 d", "arrival_rate": "2/d"}
    model = qi.PollingModel.from_dict({"queues": [in_days]})
    with pytest.warns(UserWarning, match="a day was taken as 24 hours"):
        assert qi.solve(model, {"sf": ["12 h"]})[0]["at"] == 0.5


@pytest.mark.parametrize(
    ("hours_per", "message"),
    [
        (80, "as in { week = 80 }"),
        ({"month": 160}, "unknown span 'month'"),
        ({"week": 0}, "more than 0"),
        ({"day": 80}, "at most 24"),
        ({"shift": 12, "day": 8}, "longer than a day"),
        ({"week": 80}, "length of a shift is not known"),
    ],
)
def test_mistakes(hours_per, message):
    with pytest.raises(qi.ModelError, match=message):
        qi.PollingModel.from_dict({"hours_per": hours_per, "queues": [QUEUE]})


def test_every_kind_of_time_is_converted_to_the_wanted_unit(tmp_path):
    (tmp_path / "line.toml").write_text("""time_unit = "min"
        route = ["A", { serve = "B", switchover = 12 }]
        [[queues]]
        name = "A"
        service = { dist = "lognormal", mu = 0.5, sigma = 0.4, shift = "30 s" }
        switchover_to = { B = [3, 6, "1 h"] }
        arrival_rate = { default = 0.1, V2 = "3/h" }
        [[queues]]
        name = "B"
        service = { dist = "phase_type", initial = [1, 0], generator = [[-2, 1], [0, -1]] }
        arrival_rate = 0.05
        batch = 2""")
    in_minutes = qi.load_model(tmp_path / "line.toml")
    in_hours = qi.load_model(tmp_path / "line.toml", time_unit="hours")
    assert "times in h" in repr(in_hours.mean_values())
    assert set(qi.solve(in_hours, {"stats": "mean"}, as_frame=True)["time_unit"]) == {"h"}
    assert in_hours.queues[0].service.moment(1) * 60 == pytest.approx(math.exp(0.58) + 0.5)
    for name in "AB":
        wait = in_hours.waiting_time(name).mean()
        assert 60 * wait == pytest.approx(in_minutes.waiting_time(name).mean(), rel=1e-10)


def test_a_model_without_a_unit_is_not_converted():
    with pytest.raises(qi.ModelError, match="no unit, so it cannot be converted to h"):
        qi.load_model(pd.DataFrame({"demand": [0.1], "service": [1], "setup": [1]}), time_unit="h")


def test_other_hours_cannot_change_a_model_that_was_saved_in_one_unit():
    saved = qi.PollingModel.from_dict({"hours_per": HOURS, "queues": [QUEUE]}).to_dict()
    qi.load_model(saved, hours_per={"week": 80, "day": 8})
    with pytest.warns(UserWarning, match="rates are stated per min, so they do not follow"):
        qi.load_model(saved, hours_per={"week": 40})
