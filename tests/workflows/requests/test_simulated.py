"""Simulated values through `solve`, the store, sweeps and capacity."""

from dataclasses import replace

import numpy as np
import pytest
from skipping import SLEEPER, TWO
from sweeps import EXAMPLES

import qinvert as qi

MEANS = {"stats": "mean"}
MM1 = qi.PollingModel.mg1(0.5, qi.Exponential(1))


def test_limited_service_is_simulated_to_one_per_cent():
    records = qi.solve(EXAMPLES / "limited.toml", MEANS)
    for record, mean in zip(records, (2.97939, 4.24970), strict=True):
        assert abs(record["value"] - mean) <= record["error"] <= 0.01 * record["value"]
        assert (record["method"], record["converged"]) == ("simulation", True)


def test_a_given_tolerance_replaces_the_one_per_cent():
    [loose], [tight] = (qi.solve(SLEEPER, MEANS, atol=atol) for atol in (1.0, 0.03))
    assert tight["error"] <= 0.03 < loose["error"]


def test_a_stored_simulation_never_passes_for_exact(tmp_path):
    settings = {"store": tmp_path, "rtol": 0.05}
    first = qi.solve(MM1, MEANS, method="simulation", **settings)
    [exact] = qi.solve(MM1, MEANS, **settings)
    assert exact["value"] == pytest.approx(1, abs=1e-12)
    assert "method" not in exact
    counts = []
    again = qi.solve(
        MM1, MEANS, method="simulation", progress=lambda _, n: counts.append(n), **settings
    )
    assert again == first
    assert not any(counts)
    stored = qi.query(tmp_path).set_index("sweep")["message"]
    assert ("simulated" in stored["solve-simulation"], stored["solve"]) == (True, "")


def test_a_sweep_keeps_the_switches_and_gives_the_numbers_of_solve(tmp_path):
    model = replace(TWO, idle_resets=True)
    plan = {"model": model, "grid": {"A.setup.mean": [3, 4]}, "outputs": MEANS, "rtol": 0.03}
    assert qi.sweep(plan, store=tmp_path).computed == 2
    frame = qi.query(tmp_path, {"A.setup.mean": 3})
    assert frame["value"].tolist() == [r["value"] for r in qi.solve(model, MEANS, rtol=0.03)]
    assert frame["message"].str.contains("simulated").all()
    counts = []
    qi.solve(model, MEANS, rtol=0.03, store=tmp_path, progress=lambda _, n: counts.append(n))
    assert not any(counts)


def test_densities_are_refused_before_any_work(tmp_path):
    with pytest.raises(qi.ModelError, match="cannot estimate pdf"):
        qi.sweep({"model": TWO, "outputs": {"pdf": 1}}, store=tmp_path)


def test_capacity_by_simulation():
    found = qi.capacity(
        MM1, quantile=0.9, at_most=5, method="simulation", rtol=0.05, start=0.5, stop=1.5
    )
    exact = 2 * (1 - np.log(10) / 5)
    assert found.value <= exact <= found.value + found.error
    assert (found.converged, found.method) == (True, "simulation")
    assert "simulated" in found.message


def test_capacity_of_a_server_that_sleeps():
    # The mean wait is 1 + s (1 + s / 120) / (1 + s / 60) for a constant set-up s.
    found = qi.capacity(SLEEPER, measure="waiting_time", at_most=26, vary="Q1.setup", stop=100)
    assert found.value <= 30 <= found.value + found.error <= 1.01 * found.value
