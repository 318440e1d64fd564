"""`solve` through a store: what hits, and what must not."""

import copy
import errno
import json
import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import h5py
import pytest
from random_models import random_model
from stores import files
from sweeps import MM1, counts, mm1

import qinvert as qi
from qinvert.engine.families.canonical import model_text
from qinvert.store import directory, layout
from qinvert.store.files import write_whole
from qinvert.workflows import solving
from qinvert.workflows.clusters.place import Place
from qinvert.workflows.clusters.pool import Pool
from qinvert.workflows.requests import caching
from qinvert.workflows.sweeps import batches, sweeping

OUTPUTS = {"stats": ["mean"], "sf": [1, 5]}
FILE = """
[[queues]]
service = { dist = "gamma", shape = 2.0, mean = 1.0 }
switchover = { dist = "deterministic", value = 1.0 }
arrival_rate = { default = 0.25, V2 = 0.0 }

[[queues]]
discipline = "gated"
service = { dist = "exponential", mean = 0.5 }
switchover = { dist = "erlang", k = 2, mean = 1.0 }
arrival_rate = 0.5
"""


def holds(store, model, outputs=OUTPUTS, **tolerance):
    model = qi.PollingModel.from_dict(model) if isinstance(model, dict) else model
    return solving.look_up(model, outputs, store=qi.Store(store), **tolerance) is not None


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    (folder / "model.toml").write_text(FILE)
    qi.solve(folder / "model.toml", OUTPUTS, store=folder)
    return folder


@pytest.mark.parametrize(
    ("old", "new", "hits"),
    [
        ("1.0", "1", True),
        ("k = 2", "k = 2.0", True),
        ("\n\n", " # a comment\n", True),
        ("shape = 2.0, mean = 1.0", "mean = 1.0, shape = 2.0", True),
        ("shape = 2.0", "scv = 0.5", True),
        ("mean = 0.5", "rate = 2", True),
        ('{ dist = "deterministic", value = 1.0 }', "1", True),
        ("default = 0.25, V2 = 0.0", 's2 = 0.25, V1 = "1/4", S1 = 0.25', True),
        ("V2 = 0.0", "V2 = -0.0", True),
        ("rate = 0.5", "rate = { default = 0.5, V1 = 0.5 }", True),
        ('discipline = "gated"', 'Discipline = "GATED"\nname = "Q2"', True),
        ("rate = 0.5", "rate = 0.5000000000000001", False),
        ("V2 = 0.0", "V1 = 0.0", False),
        ("V2 = 0.0", "V2 = 1e-30", False),
        ("k = 2", "k = 3", False),
        ('"gated"', '"exhaustive"', False),
        ('"gated"', '"multi_stage_gated"', False),
    ],
)
def test_spelling_never_misses_and_a_change_never_hits(filled, tmp_path, old, new, hits):
    assert old in FILE
    (tmp_path / "model.toml").write_text(FILE.replace(old, new))
    assert holds(filled, qi.load_model(tmp_path / "model.toml")) == hits


@pytest.mark.parametrize("seed", range(20))
def test_the_text_behind_a_key_is_the_whole_model(seed):
    model = random_model(seed)
    again = qi.PollingModel.from_dict(json.loads(model_text(model.queues)))
    assert (again.rates == model.rates).all()
    for queue, original in zip(again.queues, model.queues, strict=True):
        assert vars(queue) | {"arrival_rate": 0} == vars(original) | {"arrival_rate": 0}


def test_stored_records_are_those_computed_and_only_new_ones_are_added(tmp_path):
    outputs = [OUTPUTS, {"measure": "cycle_time", "stats": "mean"}]  # which is undefined
    for _ in range(2):
        assert repr(qi.solve(MM1, outputs, store=tmp_path)) == repr(qi.solve(MM1, outputs))
        assert len(files(tmp_path)) == 1
    more = qi.solve(MM1, {"sf": [9, 5.0]}, store=tmp_path)
    expected = [math.exp(-at / 2) / 2 for at in (9, 5)]
    assert [record["value"] for record in more] == pytest.approx(expected, abs=1e-8)
    assert qi.Store(tmp_path).info()["records"] == 5
    [key] = set(qi.query(tmp_path, sweep="solve")["model"])
    assert qi.PollingModel.from_dict(qi.Store(tmp_path).model(key)).load == 0.5


@pytest.mark.parametrize(
    ("atol", "rtol", "hits"),
    [(1e-6, 1e-6, True), (1e-3, 1e-6, True), (1e-7, 1e-6, False), (1e-3, 1e-7, False)],
)
def test_a_tighter_result_serves_a_looser_request_never_the_reverse(tmp_path, atol, rtol, hits):
    qi.solve(MM1, OUTPUTS, store=tmp_path, atol=1e-6, rtol=1e-6)
    assert holds(tmp_path, MM1, atol=atol, rtol=rtol) == hits


def test_a_result_that_missed_its_tolerance_is_judged_by_that_of_the_request(tmp_path):
    def solve(tolerance):
        return qi.solve(MM1, {"sf": 1}, store=tmp_path, atol=tolerance, rtol=0)[0]

    assert not solve(1e-30)["converged"]
    assert solve(1e-30)["message"]
    assert solve(1e-6)["converged"]
    assert len(files(tmp_path)) == 1
    assert not holds(tmp_path, MM1, {"sf": 1}, atol=1e-29, rtol=0)


def test_another_algorithm_never_hits(tmp_path, monkeypatch):
    qi.solve(MM1, OUTPUTS, store=tmp_path)
    assert holds(tmp_path, MM1)
    monkeypatch.setattr(caching, "ALGORITHM_VERSION", caching.ALGORITHM_VERSION + 1)
    assert not holds(tmp_path, MM1)


def test_threads_share_a_store_while_it_is_compacted(tmp_path):
    store = qi.Store(tmp_path)

    def mean_wait(turn):
        model = copy.deepcopy(MM1)
        model["queues"][0]["arrival_rate"] = rate = 0.1 + turn % 8 / 10
        [record] = qi.solve(model, {"stats": "mean"}, store=store)
        if turn % 5 == 0:
            store.compact()
        return record["value"] * (1 - rate) / rate

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(mean_wait, range(40))) == pytest.approx([1] * 40)
    assert store.info()["records"] == 8


@pytest.mark.parametrize("stored", ["auto", "euler", "talbot"])
def test_a_value_never_passes_for_that_of_another_method(tmp_path, stored):
    qi.solve(MM1, OUTPUTS, store=tmp_path, method=stored)
    qi.Store(tmp_path).compact()
    for method in ("auto", "euler", "talbot"):
        assert holds(tmp_path, MM1, method=method) == (method == stored)


def test_each_method_keeps_its_own_values_in_solves_and_sweeps(tmp_path):
    wait = qi.PollingModel.from_dict(MM1).waiting_time()
    methods = {name: wait.evaluate("sf", [3], method=name).value[0] for name in ("euler", "talbot")}
    assert methods["euler"] != methods["talbot"]
    assert list(methods.values()) == pytest.approx([math.exp(-1.5) / 2] * 2, abs=1e-8)
    for method in methods:
        plan = {"name": method, "model": MM1, "grid": {"Q1.arrival_rate": [0.5]}, "method": method}
        assert qi.sweep(plan | {"outputs": {"sf": 3}}, store=tmp_path).computed == 1
    qi.Store(tmp_path).compact()
    for method, value in methods.items():
        assert qi.query(tmp_path, sweep=method)["value"].tolist() == [value]
        assert holds(tmp_path, MM1, {"sf": 3}, method=method)
        assert qi.solve(MM1, {"sf": 3}, method=method)[0]["value"] == value


def test_a_sweep_run_again_by_another_method_is_computed_again(tmp_path):
    plan = {"model": MM1, "grid": {"Q1.arrival_rate": [0.2, 0.5]}, "outputs": {"sf": 3}}
    runs = [qi.sweep(plan | {"method": m}, store=tmp_path) for m in ("auto", "talbot", "auto")]
    assert [tally.computed for tally in runs] == [2, 2, 0]


def test_an_unknown_method_is_refused_before_any_work():
    with pytest.raises(qi.ModelError, match="did you mean 'talbot'"):
        qi.solve(MM1, {"stats": "mean"}, method="talbott")


def test_a_long_request_is_found_again_in_any_order(tmp_path):
    times = [k / 8 for k in range(layout.MOST_PARSED + 1)] + [math.inf]
    first = qi.solve(MM1, {"stats": "mean", "cdf": times}, store=tmp_path)
    again = qi.solve(MM1, {"cdf": times[::-2]}, store=tmp_path)
    assert again == first[:0:-2]
    assert len(files(tmp_path)) == 1
    with h5py.File(files(tmp_path)[0]) as file:
        listed = json.loads(file["questions"][()].tobytes())
    assert listed == [list(record.values())[:4] for record in first]


def test_progress_counts_the_values_that_are_computed(tmp_path):
    qi.solve(MM1, {"sf": 1}, store=tmp_path)
    told, outputs = [], [{"sf": [1, 2, 3]}, {"measure": "queue_length", "pmf": 0}]
    qi.solve(MM1, outputs, store=tmp_path, progress=lambda *counts: told.append(counts))
    assert (told[0], len(told), told[-1]) == ((0, 3), 3, (3, 3))


@pytest.fixture
def full(tmp_path, monkeypatch):
    """A store with two points of a sweep, on a disk that takes no more."""
    qi.sweep(mm1([0.2, 0.4]), store=tmp_path)

    def write(path, *arguments, **options):
        if path.parent == tmp_path:
            raise OSError(errno.EDQUOT, "Disk quota exceeded")
        write_whole(path, *arguments, **options)

    monkeypatch.setattr(directory, "write_whole", write)
    return tmp_path


@pytest.mark.parametrize("shared_out", [False, True])
def test_a_full_store_withholds_no_answer(full, monkeypatch, shared_out):
    monkeypatch.setattr(sweeping, "Place", lambda *_: Place())  # spares the start of workers
    with pytest.warns(UserWarning, match="the results are not stored.*the disk is full"):
        [record] = qi.solve(MM1, {"sf": 2}, store=full, workers=1 if shared_out else None)
    assert record["value"] == pytest.approx(math.exp(-1) / 2)


def test_a_full_store_serves_a_cached_sweep_and_refuses_new_work_at_once(full, monkeypatch):
    monkeypatch.setattr(batches, "answer_part", None)
    with warnings.catch_warnings(action="error"):
        assert counts(qi.sweep(mm1([0.2, 0.4]), store=full)) == (0, 2, 0, 0)
    with pytest.warns(UserWarning, match="queries will not list.* under 'other'.*disk is full"):
        assert counts(qi.sweep(mm1([0.2], name="other"), store=full)) == (0, 1, 0, 0)
    monkeypatch.setattr(Pool, "submit", None)
    with pytest.raises(qi.StoreError, match="the disk is full"):
        qi.sweep(mm1([0.2, 0.3]), store=full)


def test_solve_reports_progress_while_workers_compute(monkeypatch):
    def sweep(plan, *, progress, **_):
        for seconds, left in [(1, None), (2, 6), (3, 27), (6, 2), (8, 0)]:
            progress(qi.Tally("solve", 1, seconds=seconds, seconds_left=left))

    monkeypatch.setattr(sweeping, "sweep", sweep)
    calls = []
    qi.solve(MM1, {"sf": "1..8"}, workers=2, progress=lambda *counts: calls.append(counts))
    assert calls == [(done, 8) for done in (0, 0, 2, 2, 6, 6, 8)]
