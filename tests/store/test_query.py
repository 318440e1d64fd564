"""Filters, and the shapes in which records come back."""

import random
from dataclasses import replace

import distributed
import numpy as np
import pytest
import xarray as xr
from stores import QUESTIONS, RUN, add, contents, held

from qinvert import Store
from qinvert.engine.transforms.measures import MEASURE_NAMES
from qinvert.store.arrays import rows_of
from qinvert.store.naming import MEASURE_ALIASES

XS = [0.1, 0.2, 0.1 + 0.2, 0.4, 1e-12, 2e-12]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store")
    add(path, XS[:3])
    return add(path, XS[2:])


@pytest.mark.parametrize(
    ("where", "places"),
    [
        ("x=0.3", [2]),
        (" X == 3/10 ", [2]),
        ("x='0.3'", [2]),
        ("x=0.3001", []),
        ("x=1e-12", [4]),
        ("x=0", []),
        ("x!=0.3", [0, 1, 3, 4, 5]),
        ("x<=0.3", [0, 1, 2, 4, 5]),
        ("x<0.3", [0, 1, 4, 5]),
        ("x>0.3", [3]),
        ("x>=0.3", [2, 3]),
        ("x=0.2..0.3", [1, 2]),
        ("x=1e-12..1E-1", [0, 4, 5]),
        ("x=.2 .. 0.3", [1, 2]),
        (["x>0.1", "x<inf", "x!=0.2"], [2, 3]),
        ({"x": 0.3}, [2]),
        ({"x": np.float32(0.3)}, [2]),
        ({"x": np.array([0.1, 0.3])}, [0, 2]),
        ({"x": slice(0.2, 0.3)}, [1, 2]),
        ({"x": slice(0.3, None)}, [2, 3]),
        ({"x": []}, []),
    ],
)
@pytest.mark.filterwarnings("ignore:no record has")
def test_conditions_on_a_parameter(store, where, places):
    frame = store.query(where)
    assert frame["x"].tolist() == sorted(XS[place] for place in places for _ in QUESTIONS)


def test_conditions_on_the_other_columns(store):
    assert store.query(["x=0.4", "at>=2"], queue="b")["value"].tolist() == [8, 9]
    assert store.query("value>8", measure="WAIT", stat=["sf"])["value"].tolist() == [9]
    assert len(store.query(["converged=yes", "status=ok", "error<1e-8"], sweep="made-up")) == 36
    assert store.query("converged=no").empty
    assert store.query(["x=0.4", "at=1"], queue="A, B")["value"].tolist() == [4, 7]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("x", "needs one of"),
        ("qeue=A", "did you mean 'queue'"),
        ("x=big", "x holds numbers"),
        ("x=0,3", "x holds numbers"),
        ("x=nan", "x holds numbers"),
        ("x=1/0", "x holds numbers"),
        ("x=", "x holds numbers"),
        ("x=__import__('os')", "x holds numbers"),
        ("0.1<x<0.3", "one condition for each"),
        ("x>0.1 and x<0.3", "one condition for each"),
        ("queue<A", "by = or !="),
        ("converged=perhaps", "true or false"),
        ({"x": slice(0, 1, 2)}, "no step"),
    ],
)
def test_a_bad_condition_is_explained(store, where, message):
    with pytest.raises(ValueError, match=message):
        store.query(where)


def test_a_name_that_is_not_there_gives_a_warning_and_no_records(store):
    with pytest.warns(UserWarning, match="did you mean 'wait'"):
        assert store.query(measure="wiat").empty


@pytest.mark.parametrize("format", ["pandas", "records", "xarray"])
def test_nothing_found_is_no_error(store, tmp_path, format):
    with pytest.warns(UserWarning, match="no record has x>5: the nearest value is 0.4"):
        assert len(store.query("x>5", format=format)) == 0
    with pytest.warns(UserWarning, match="holds no results"):
        assert len(Store(tmp_path).query("x>5", format=format)) == 0


@pytest.mark.parametrize(
    ("where", "told"),
    [
        ("x=0.25", "no record has x=0.25: the nearest values are 0.2 and 0.3"),
        ("x=0.31..0.39", "x>=0.31 and x<=0.39: the nearest values are 0.3 and 0.4"),
        (["x=0.2", "at=2.5"], "no record has at=2.5: the nearest values are 2 and 3"),
    ],
)
def test_a_query_that_finds_nothing_names_the_nearest_values(store, where, told):
    with pytest.warns(UserWarning, match=told) as heard:
        assert store.query(where).empty
    assert [warning.filename for warning in heard] == [__file__]


def test_values_that_meet_at_no_point_give_the_nearest_point(tmp_path):
    made = contents([1, 2, 3, 10])
    [points] = made.points
    points = replace(points, parameters={"x": points.parameters["x"], "y": -points.parameters["x"]})
    Store(tmp_path)._cache.add(replace(made, points=[points]))
    with pytest.warns(UserWarning, match="no point has x=1 and y=-3: the nearest has x=2, y=-2"):
        assert Store(tmp_path).query({"x": 1, "y": -3}).empty


def test_export_works_while_a_dask_client_is_open(store, tmp_path):
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=0, processes=False, **options):
        store.export(tmp_path / "all.h5", "x=0.4")
    with xr.open_dataset(tmp_path / "all.h5") as dataset:
        assert dataset["wait_sf"].values.ravel().tolist() == [4, 5, 6, 7, 8, 9]


def test_other_names_of_measures_are_those_of_the_engine():
    assert {alias: MEASURE_NAMES.find(alias) for alias in MEASURE_ALIASES} == MEASURE_ALIASES


def test_records_are_plain_values(store):
    [record] = store.query({"x": 0.4, "at": 1}, queue="A", format="records")
    assert record == {
        **{"sweep": "made_up", "x": 0.4, "queue": "A", "measure": "wait", "stat": "sf", "at": 1.0},
        **{"value": 4.0, "error": 1e-9, "converged": True, "status": "ok", "message": ""},
        **{"algorithm": 1, "atol": 1e-8, "rtol": 1e-8},
    }
    assert {type(cell) for cell in record.values()} == {str, float, bool, int}


def test_of_two_records_the_better_one_is_shown(tmp_path):
    add(tmp_path, [1, 2, 3], error=1e-4, run=RUN._replace(atol=1e-3))
    add(tmp_path, [1], error=1e-9)
    add(tmp_path, [2], error=np.nan, status=2)
    store = add(tmp_path, [3], error=1e-2, run=RUN._replace(algorithm=2))
    assert store.query("at=1", queue="A")["error"].tolist() == [1e-9, 1e-4, 1e-2]


def test_random_files_and_filters_agree_with_a_plain_search(tmp_path):
    rng, xs = random.Random(4), set()
    for _ in range(12):
        some = rng.sample(range(400), rng.randint(1, 300))  # codes of one byte and of two
        xs.update(some)
        store = add(tmp_path, some)
        if rng.random() < 0.3:
            store.compact()
        low, high = sorted(rng.sample(range(400), 2))
        found = store.query([f"x>{low}", f"x<={high}", "at!=2"], queue="B")["value"]
        assert found.tolist() == [10 * x + k for x in sorted(xs) if low < x <= high for k in (3, 5)]
    assert held(tmp_path) == sorted(xs)


def test_sweeps_share_records_and_each_can_be_asked_for(tmp_path):
    add(tmp_path, [1, 2], name="early")
    store = add(tmp_path, [2, 3], name="late", started=2.0)
    assert store.query("at=1", queue="A", sweep="early")["x"].tolist() == [1, 2]
    rows = store.query("at=1", queue="A")[["sweep", "x"]].to_numpy().tolist()
    assert rows == [["late", 2], ["late", 3], ["early", 1]]
    with pytest.raises(ValueError, match="choose one of late, early"):
        store.query(format="xarray")


def test_export_has_labelled_dimensions(store, tmp_path):
    assert store.export(tmp_path / "all.h5", iter(["x>0.15"])) == []
    with xr.open_dataset(tmp_path / "all.h5") as dataset:
        xr.testing.assert_equal(dataset, store.query("x>0.15", format="xarray"))
        assert dataset["wait_sf"].dims == ("x", "queue", "wait_sf_at")
        assert dataset["wait_sf"].sel(x=0.4, queue="B").values.tolist() == [7, 8, 9]
        assert dataset["wait_sf_converged"].dtype == bool


@pytest.mark.filterwarnings("ignore:no record has")
def test_export_names_what_went_wrong_and_leaves_no_file(store, tmp_path):
    with pytest.raises(ValueError, match="no such records"):
        store.export(tmp_path / "none.h5", "x>5")
    with pytest.raises(FileNotFoundError, match=r"missing/all\.h5"):
        store.export(tmp_path / "missing" / "all.h5")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_empty_store_takes_any_name_but_no_malformed_condition(tmp_path):
    assert Store(tmp_path).query("Q9.service.mean<1").empty
    with pytest.raises(ValueError, match="needs one of"):
        Store(tmp_path).query("nonsense")


@pytest.mark.parametrize(("options", "name"), [({}, "*.mean"), ({"engine": "netcdf4"}, "all.mean")])
def test_a_dataset_over_all_queues_is_saved_beside_netcdf4(tmp_path, options, name):
    made = contents([1, 2])
    [points] = made.points
    points = replace(points, parameters={"*.mean": points.parameters["x"]})
    (store := Store(tmp_path))._cache.add(replace(made, points=[points]))
    store.query(format="xarray").sel({"*.mean": [2]}).to_netcdf(tmp_path / "saved.nc", **options)
    with xr.open_dataset(tmp_path / "saved.nc") as saved:
        assert saved["wait_sf"].sel({name: 2, "queue": "A"}).values.tolist() == [20, 21, 22]


def test_a_point_without_records_gets_none_of_another_model():
    """The models that have records may all have codes that fit in a byte, while others do not."""
    rows, points = rows_of(np.array([3, 3], np.uint8), np.array([259, 3]))
    assert (rows.tolist(), points.tolist()) == ([0, 1], [1, 1])
