"""Stores as each release wrote them, against what that release read from them."""

import json
import shutil
from pathlib import Path

import pytest
from cli import run
from sweeps import counts

import qinvert as qi
from qinvert.workflows.requests import caching

RELEASES = Path(__file__).parent / "releases"
ALGORITHMS = {"6e050fc": 1, "c1d272c": 2}


@pytest.fixture(params=ALGORITHMS)
def release(request):
    return RELEASES / request.param


@pytest.fixture
def store(release, tmp_path):
    return qi.Store(shutil.copytree(release / "store", tmp_path / "store"))


def test_it_opens_whole_before_and_after_compaction(release, store):
    expected = json.loads((release / "records.json").read_text(encoding="utf-8"))
    for _ in range(2):
        found = json.loads(run("query", store.path, "--format", "json").out)
        assert [{name: row[name] for name in expected[0]} for row in found] == expected
        assert {row["algorithm"] for row in found} == {ALGORITHMS[release.name]}
        assert (store.info()["records"], store.verify()) == (len(expected), [])
        store.compact()


def test_it_is_still_a_cache(release, store, monkeypatch):
    monkeypatch.setattr(caching, "ALGORITHM_VERSION", ALGORITHMS[release.name])
    assert counts(qi.sweep(release / "sweep.toml", store=store)) == (0, 6, 4, 0)


def test_its_sweep_gains_a_point_from_its_own_model(store):
    point = {"rate_factor": 1.2, "Q1.service": store.query(sweep="line")["Q1.service"][0]}
    [record] = qi.query(store, point, stat="mean", compute=True, format="records")
    assert "erlang" in record["Q1.service"]
    assert record["value"] == pytest.approx(1 + 0.6 * 1.5 / (2 * 0.4))  # Pollaczek and Khinchine
    assert (record["sweep"], record["atol"]) == ("line", 1e-7)
