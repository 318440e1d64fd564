"""Points that a query has computed, and what a query tells of its records."""

import math

import numpy as np
import pytest
import xarray as xr
from cli import run
from stores import files
from sweeps import MM1, RATE, mm1

import qinvert as qi
from qinvert.engine import ALGORITHM_VERSION

MEAN = "Q1.service.mean"


def mean_waits(service, grid, **keys):
    model = {"queues": [{"service": service, "switchover": 0, "arrival_rate": 0.25}]}
    return {"model": model, "grid": grid, "outputs": {"stats": "mean"}, **keys}


def test_a_point_between_others_is_computed_once_with_the_settings_of_its_sweep(tmp_path):
    qi.sweep(mm1([0.2, 0.4], atol=1e-5, rtol=0, method="talbot"), store=tmp_path)
    found = qi.query(tmp_path, {RATE: [0.3, 0.2 + 1e-12], "at": 5}, compute=True)
    assert found["value"].tolist() == pytest.approx(
        [r * math.exp(5 * r - 5) for r in (0.2, 0.3)], abs=1e-5
    )
    assert (found.attrs["atol"], found.attrs["rtol"]) == (1e-5, 0)
    before = files(tmp_path)
    assert qi.query(tmp_path, f"{RATE}=0.3", compute=True)["at"].tolist() == [1, 5]
    assert files(tmp_path) == before
    again = qi.sweep(mm1([0.2, 0.3, 0.4], atol=1e-5, rtol=0, method="talbot"), store=tmp_path)
    assert (again.cached, len(qi.Store(tmp_path).info()["sweeps"])) == (3, 1)


@pytest.mark.parametrize(
    ("service", "second_moment"),
    [
        ({"dist": "gamma", "mean": 1, "std": 0.5}, 4.25),  # the std stays as the mean varies
        ({"dist": "gamma", "mean": 1, "scv": 0.25}, 5),
        ({"dist": "empirical", "samples": [0.5, 1.5] * 600}, 5),  # a store's text has no samples
    ],
)
def test_the_model_is_the_one_that_was_given(tmp_path, service, second_moment):
    for means in ([1], [1.5]):
        qi.sweep(mean_waits(service, {MEAN: means}), store=tmp_path)
    qi.Store(tmp_path).compact()
    [wait] = qi.query(tmp_path, {MEAN: 2}, compute=True)["value"]
    assert wait == pytest.approx(0.25 * second_moment / (2 * 0.5))


def test_an_earlier_sweep_gains_a_point_and_leaves_the_name_to_the_later(tmp_path):
    for service in (1, 2):
        qi.sweep(mean_waits(service, {RATE: [0.1]}), store=tmp_path)
    _, earlier = qi.query(tmp_path)["sweep"]
    for name, wait in {earlier: 0.25 / 1.5, "sweep": 1, None: 1}.items():
        found = qi.query(tmp_path, {RATE: 0.25}, sweep=name, compute=True)
        assert found["value"][0] == pytest.approx(wait)


def test_words_unstable_points_and_parameters_of_one_value(tmp_path):
    qi.sweep(mean_waits(1, {"Q1.discipline": ["gated"], RATE: [0.1, 0.2]}), store=tmp_path)
    assert qi.query(tmp_path, {RATE: 2}, compute=True)["status"].tolist() == ["unstable"]
    found = qi.query(tmp_path, {RATE: 0.5, "Q1.discipline": "Exhaustive"}, compute=True)
    assert found["value"].tolist() == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("service", "wait"),
    [
        (1, 0.5),
        (0.5, 1 / 12),
        ("0.50", 1 / 12),
        ("1/2", 1 / 12),
        (qi.Exponential(0.5), 1 / 6),
        ({"mean": 1, "dist": "exponential"}, 1),
        ({"dist": "exponential", "mean": np.float32(0.5)}, 1 / 6),
        ('{"mean":0.5,"dist":"exponential"}', 1 / 6),
    ],
)
def test_a_sweep_over_laws_gains_constants_and_laws(tmp_path, service, wait):
    laws = [1, {"dist": "exponential", "mean": 1}]
    qi.sweep(mean_waits(1, {"Q1.service": laws, RATE: [0.1]}), store=tmp_path)
    point = {"Q1.service": service, RATE: 0.5}
    for compute in (True, False):
        assert qi.query(tmp_path, point, compute=compute)["value"].tolist() == pytest.approx([wait])
    assert [sweep["points"] for sweep in qi.Store(tmp_path).info()["sweeps"]] == [3]


def test_what_names_no_point_computes_nothing(tmp_path):
    for name in ("one", "other"):
        qi.sweep(mean_waits(1, {MEAN: [1, 2], RATE: [0.1, 0.2]}, name=name), store=tmp_path)
    before = files(tmp_path)
    for where, sweep, message in [
        ({MEAN: 1.5, RATE: 0.1}, None, "choose one of other, one"),
        ({MEAN: 1.5}, "one", f"exact value of {RATE}"),
        ({MEAN: 1.5, RATE: slice(0, 1)}, "one", f"exact value of {RATE}"),
        ({MEAN: 1.5, RATE: 0.1}, "typo", "no sweep of this name"),
        ({MEAN: 1.5, RATE: -1}, "one", "negative"),
    ]:
        with pytest.raises(ValueError, match=message):
            qi.query(tmp_path, where, sweep=sweep, compute=True)
    with pytest.warns(UserWarning, match="nothing was computed"):
        assert len(qi.query(tmp_path, {MEAN: 1}, sweep="one", compute=True)) == 2
    assert files(tmp_path) == before


def test_the_command_line_gives_the_nearest_values_and_computes(tmp_path):
    qi.sweep(mean_waits(1, {RATE: [0.2, 0.4, 0.8]}), store=tmp_path)
    words = "query", tmp_path, "--where", f"{RATE}=0.5"
    assert "the nearest values are 0.4 and 0.8" in run(*words).err
    printed = run(*words, "--compute")
    assert printed.out.splitlines()[-1].split()[1:6] == ["0.5", "Q1", "waiting_time", "mean", "0.5"]
    assert f"algorithm {ALGORITHM_VERSION}, atol 1e-08, rtol 1e-08" in printed.err


@pytest.mark.parametrize(
    ("where", "told"),
    [
        ("stat=sf", "stat=sf: the chosen sweeps have mean"),
        ("Q1.discipline=exhaustive", "the chosen sweeps have gated"),
        ("value>3", "value>3: the nearest value is 0.5"),
        ("atol<1e-9", "the nearest value is 1e-08"),
    ],
)
def test_an_empty_query_tells_what_its_own_sweep_has(tmp_path, where, told):
    qi.sweep(mean_waits(1, {"Q1.discipline": ["gated"], RATE: [0.5]}, name="one"), store=tmp_path)
    other = mean_waits(1, {"Q1.discipline": ["exhaustive"]}, outputs={"sf": 0.5})
    qi.sweep(other, store=tmp_path)
    with pytest.warns(UserWarning, match=told) as warned:
        assert qi.query(tmp_path, where, sweep="one").empty
    assert len(warned) == 1


def test_version_tolerance_and_unit_reach_tables_datasets_and_exports(tmp_path):
    outputs = {"measure": "lead_time", "stats": "mean"}
    plan = mm1([0.2], model=MM1 | {"time_unit": "h"}, outputs=outputs, atol=1e-4)
    store, told = qi.Store(tmp_path), {"algorithm": ALGORITHM_VERSION, "time_unit": "h"}
    qi.sweep(plan, store=store)
    [record] = store.query(measure="Lead time", format="records")
    assert record.items() >= (told | {"atol": 1e-4, "rtol": 1e-8}).items()
    assert store.query("measure=lead_time", format="xarray").attrs["atol"] == 1e-4
    qi.sweep(plan | {"grid": {RATE: [0.5]}, "atol": 1e-6}, store=store)
    assert run("store", "export", store.path, tmp_path / "x.h5", "--measure", "lead_time").err == ""
    with xr.open_dataset(tmp_path / "x.h5") as exported:
        assert {name: exported.attrs[name] for name in told} == told
        np.testing.assert_allclose(exported["sojourn_time_mean"].values.ravel(), [1.25, 2])
        assert exported["sojourn_time_mean_atol"].values.ravel().tolist() == [1e-4, 1e-6]


def test_single_results_each_keep_their_unit(tmp_path):
    for rate, unit in {0.2: "h", 0.5: "min", 0.8: None}.items():
        model = {"queues": [MM1["queues"][0] | {"arrival_rate": rate}], "time_unit": unit}
        qi.solve(model, {"stats": "mean"}, store=tmp_path)
    found = qi.query(tmp_path, sweep="solve", format="records")
    assert {row["time_unit"]: round(row["value"], 6) for row in found} == {
        "h": 0.25,
        "min": 1,
        None: 4,
    }


def test_a_dataset_of_several_units_gives_the_unit_of_each_value(tmp_path):
    store = qi.Store(tmp_path / "store")
    for rate, unit in {0.2: "h", 0.5: "min", 0.8: None}.items():
        model = {"queues": [MM1["queues"][0] | {"arrival_rate": rate}], "time_unit": unit}
        qi.solve(model, {"stats": "mean"}, store=store)
    store.export(tmp_path / "x.h5")
    with xr.open_dataset(tmp_path / "x.h5") as exported:
        for dataset in (store.query(format="xarray"), exported):
            assert list(dataset.attrs["time_unit"]) == ["", "h", "min"]
            units = dataset["waiting_time_mean_time_unit"].values.ravel()
            means = dataset["waiting_time_mean"].values.ravel().round(6)
            assert dict(zip(units, means, strict=True)) == {"h": 0.25, "min": 1, "": 4}


def test_a_cached_sweep_takes_the_unit_of_its_latest_run(tmp_path):
    for unit in (None, "h", "min"):
        qi.sweep(mm1([0.2, 0.5], model=MM1 | {"time_unit": unit}), store=tmp_path)
        assert qi.query(tmp_path).attrs.get("time_unit") == unit


SHAPE = "Q1.service.shape"
# One law in two spellings. Its wait is 0.25 E[B^2] / (2 (1 - 0.25 E[B])).
KEEPS_MEAN = {"dist": "pareto", "shape": 3, "mean": 1.5}
KEEPS_MINIMUM = {"dist": "pareto", "shape": 3, "minimum": 1}


def pareto_wait(law, shape):
    least = law.get("minimum") or law["mean"] * (shape - 1) / shape
    return 0.125 * least**2 * shape / (shape - 2) / (1 - 0.25 * least * shape / (shape - 1))


@pytest.mark.parametrize("laws", [(KEEPS_MEAN, KEEPS_MINIMUM), (KEEPS_MINIMUM, KEEPS_MEAN)])
def test_two_spellings_of_a_law_are_two_sweeps_if_they_give_other_models(tmp_path, laws):
    for law in (*laws, *laws):
        qi.sweep(mean_waits(law, {SHAPE: [3, 4]}), store=tmp_path)
        found = qi.query(tmp_path, {SHAPE: [3, 4, 5]}, sweep="sweep", compute=True)
        assert found["value"].tolist() == pytest.approx([pareto_wait(law, a) for a in (3, 4, 5)])
    assert len(qi.Store(tmp_path).info()["sweeps"]) == 2


def test_no_point_is_computed_from_a_spelling_that_contradicts_the_stored_points(tmp_path):
    qi.sweep(mean_waits(KEEPS_MEAN, {SHAPE: [3]}), store=tmp_path)
    qi.sweep(mean_waits(KEEPS_MINIMUM, {SHAPE: [4]}), store=tmp_path)
    with pytest.raises(ValueError, match="too little of the model"):
        qi.query(tmp_path, {SHAPE: 5}, compute=True)


def test_a_new_kind_of_law_keeps_the_spread_that_was_given(tmp_path):
    plan = mean_waits({"mean": 1, "scv": 0.25}, {"Q1.service.dist": ["gamma", "weibull"]})
    for _ in range(2):
        qi.sweep(plan, store=tmp_path)
    found = qi.query(tmp_path, "Q1.service.dist=lognormal", compute=True)
    assert found["value"].tolist() == pytest.approx([0.125 * 1.25 / 0.75])
    assert len(qi.Store(tmp_path).info()["sweeps"]) == 1


@pytest.mark.parametrize(
    "grid",
    [
        {"Q1.service": [0.5, {"mean": 1, "scv": 2}], "Q1.service.shift": [0.1], MEAN: [0.3, -1]},
        {"Q1.service.probs": [[0.25, 0.75], [1, 1]], "load": [0.3, 1.2]},
    ],
)
def test_a_sweep_over_several_keys_of_a_law_finds_itself_again(tmp_path, grid):
    plan = mean_waits({"dist": "discrete", "values": [1, 2], "probs": [0.5, 0.5]}, grid)
    tallies = [qi.sweep(plan, store=tmp_path) for _ in range(2)]
    assert tallies[1].cached == tallies[0].computed > 0
    assert len(qi.Store(tmp_path).info()["sweeps"]) == 1
