"""A store of the first release, which every later one must read, and find its results in."""

import shutil
from pathlib import Path

import pytest
from sweeps import RATE, counts

import qinvert as qi
from qinvert.workflows import solving
from qinvert.workflows.requests import caching

FOLDER = Path(__file__).parent / "format_1"


@pytest.fixture
def store(tmp_path):
    return qi.Store(shutil.copytree(FOLDER / "store", tmp_path / "store"))


@pytest.mark.parametrize("compacted", [False, True])
def test_its_records_are_read(store, compacted):
    assert store.verify() == []
    if compacted:
        assert store.compact()
    assert [store.info()[status] for status in ("ok", "unstable", "failed")] == [12, 4, 4]
    means = store.query("status=ok", sweep="vacations", stat="mean")
    rate, gated = means[RATE], means["Q1.discipline"] == "gated"
    vacation_queue = rate / (1 - rate) + 1 + gated * 2 * rate / (1 - rate)
    assert means["value"].tolist() == pytest.approx(vacation_queue.tolist(), abs=1e-12)
    assert store.query("at=inf", stat="cdf")["value"].sum() == 4
    assert "its load is 1.5" in store.query("status=unstable")["message"][0]
    assert store.query(sweep="solve")["queue"].tolist() == ["Süd", "Q2", "Q3", "Q4"]


def test_its_models_still_have_the_same_keys(store, monkeypatch):
    monkeypatch.setattr(caching, "ALGORITHM_VERSION", 1)
    model = qi.load_model(FOLDER / "every_law.toml")
    found = solving.look_up(model, {"stats": "mean"}, store=store, atol=1e-6, rtol=0)
    assert [record["value"] for record in found] == pytest.approx(model.mean_values().waiting_time)
    assert counts(qi.sweep(FOLDER / "sweep.toml", store=store)) == (0, 4, 2, 2)
    assert sorted(sweep["name"] for sweep in store.info()["sweeps"]) == ["solve", "vacations"]


def test_its_values_answer_no_new_request(store):
    """That release could miss an atom and call the value converged."""
    model = qi.load_model(FOLDER / "every_law.toml")
    assert solving.look_up(model, {"stats": "mean"}, store=store, atol=1e-6, rtol=0) is None
    assert counts(qi.sweep(FOLDER / "sweep.toml", store=store)) == (4, 0, 2, 2)
    assert [store.info()[status] for status in ("ok", "unstable", "failed")] == [12, 4, 4]
    assert {run["algorithm"] for run in store.info()["runs"]} == {1, caching.ALGORITHM_VERSION}
