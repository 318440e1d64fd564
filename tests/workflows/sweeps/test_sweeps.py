"""Sweeps in the calling thread: what is computed, and what is not computed again."""

import threading

import numpy as np
import pytest
import xarray as xr
from stores import files
from sweeps import EXAMPLES, MM1, RATE, counts, even_rates, mm1, rates_in, stored_rates

import qinvert as qi
from qinvert.store import DamagedFileWarning
from qinvert.store.directory import Directory
from qinvert.workflows.clusters import pool
from qinvert.workflows.sweeps import backlog, batches, ledger
from qinvert.workflows.sweeps.plan import Plan


@pytest.fixture(autouse=True)
def _stay_in_this_thread(monkeypatch):
    monkeypatch.setattr(pool, "SECONDS_FOR_A_WORKER", np.inf)


@pytest.fixture
def asked(monkeypatch):
    """The number of values that each call of the engine asks of each model."""
    sizes, answer_part = [], batches.answer_part

    def counting(stack, part, tolerance):
        sizes.extend([len(part.rows)] * stack.size)
        return answer_part(stack, part, tolerance)

    monkeypatch.setattr(batches, "answer_part", counting)
    return sizes


def test_only_what_is_missing_is_computed(tmp_path, asked):
    def run(plan):
        asked.clear()
        return *counts(qi.sweep(plan, store=tmp_path)), sum(asked)

    assert run(mm1(even_rates(5))) == (5, 0, 0, 0, 10)
    before = files(tmp_path)
    assert run(mm1(even_rates(5))) == (0, 5, 0, 0, 0)
    assert files(tmp_path) == before
    assert run(mm1(even_rates(9))) == (4, 5, 0, 0, 8)
    assert run(mm1(even_rates(9), outputs={"sf": [5, 7]})) == (9, 0, 0, 0, 9)
    assert stored_rates(tmp_path) == [k / 10 for k in range(1, 10)]
    assert len(qi.query(tmp_path)) == 27


def test_results_are_shared_with_other_sweeps_and_with_solve(tmp_path, asked):
    qi.solve(MM1, {"sf": [1, 5]}, store=tmp_path)
    assert counts(qi.sweep(mm1([0.25, 0.5]), store=tmp_path)) == (1, 1, 0, 0)
    by_factor = mm1(None, name="factors", grid={"rate_factor": [0.5, 1]})
    assert counts(qi.sweep(by_factor, store=tmp_path)) == (0, 2, 0, 0)
    assert qi.query(tmp_path, "at=1", sweep="factors")["rate_factor"].tolist() == [0.5, 1]
    assert stored_rates(tmp_path, sweep="sweep") == [0.25, 0.5]


def test_a_changed_model_is_computed_anew_and_the_old_results_stay(tmp_path):
    def plan(mean):
        model = qi.PollingModel.mg1(0.5, qi.Exponential(mean))
        return mm1([0.5], model=model, outputs={"stats": "mean"})

    for mean, wait, computed in [(1, 1, 1), (0.5, 1 / 6, 1), (1, 1, 0)]:
        assert qi.sweep(plan(mean), store=tmp_path).computed == computed
        assert qi.query(tmp_path, sweep="sweep")["value"].tolist() == pytest.approx([wait])
    latest, earlier = qi.query(tmp_path)["sweep"]
    assert (latest, earlier[:6]) == ("sweep", "sweep@")
    assert qi.Store(tmp_path).export(tmp_path / "all.h5") == [latest, earlier]
    with xr.open_datatree(tmp_path / "all.h5") as tree:
        assert tree[earlier]["waiting_time_mean"].item() == pytest.approx(1 / 6)


def test_models_that_agree_at_one_value_of_a_parameter_are_not_confused(tmp_path):
    for rates in (1.0, {"default": 1.0, "S1": 1.0}):
        model = {"queues": [{"service": 0.5, "switchover": 1, "arrival_rate": rates}]}
        plan = {"model": model, "grid": {f"{RATE}.default": [0.5]}, "outputs": {"stats": "mean"}}
        assert counts(qi.sweep(plan, store=tmp_path)) == (1, 0, 0, 0)


def test_a_tighter_sweep_serves_a_looser_one_and_not_the_reverse(tmp_path):
    for atol, computed in [(1e-4, 1), (1e-7, 1), (1e-5, 0), (1e-7, 0)]:
        assert qi.sweep(mm1([0.5, 2], atol=atol), store=tmp_path).computed == computed


def test_unstable_and_failed_points_keep_their_reasons_and_failed_ones_are_tried_again(
    tmp_path, monkeypatch, asked
):
    answer_part = batches.answer_part

    def faulty(stack, *arguments):
        return 1 / 0 if 0.25 in rates_in(stack) else answer_part(stack, *arguments)

    plan = mm1([0.25, 0.5, 1, 1.5, -1])
    with monkeypatch.context() as patch:
        patch.setattr(batches, "answer_part", faulty)
        tally = qi.sweep(plan, store=tmp_path)
    assert counts(tally) == (1, 0, 2, 2)
    assert tally.failure == "ZeroDivisionError: division by zero"
    rows = qi.query(tmp_path, "at=1").set_index(RATE)
    assert rows["status"].tolist() == ["failed", "failed", "ok", "unstable", "unstable"]
    assert "negative" in rows["message"][-1]
    assert "its load is 1.5" in rows["message"][1.5]
    assert rows["value"].isna().tolist() == (~rows["converged"]).tolist()
    assert counts(qi.sweep(plan, store=tmp_path)) == (1, 1, 2, 1)
    assert stored_rates(tmp_path) == [0.25, 0.5]


def test_an_undefined_measure_is_flagged_and_not_tried_again(tmp_path):
    for expected in [(2, 0, 0, 0), (0, 2, 0, 0)]:
        tally = qi.sweep(mm1([0, 0.5]), store=tmp_path)
        assert (counts(tally), tally.flagged) == (expected, 1)
    assert "nobody arrives" in qi.query(tmp_path, "converged=no")["message"][0]


def test_the_points_of_a_damaged_file_are_computed_again(tmp_path):
    qi.sweep(mm1([0.1, 0.2]), store=tmp_path)
    for file in files(tmp_path):
        file.write_bytes(file.read_bytes()[:-1] + b"?")
    qi.sweep(mm1([0.3], name="other", grid={"rate_factor": [0.6]}), store=tmp_path / "other")
    qi.Store(tmp_path).merge(tmp_path / "other")
    with pytest.warns(DamagedFileWarning):
        assert counts(qi.sweep(mm1([0.1, 0.2, 0.3]), store=tmp_path)) == (2, 1, 0, 0)
    assert stored_rates(tmp_path, sweep="sweep") == [0.1, 0.2, 0.3]


def test_shards_share_out_every_point_once(tmp_path):
    tallies = [
        qi.sweep(mm1(even_rates(8)), store=tmp_path, shard=k) for k in ("1/3", " 2 / 3", (3, 3))
    ]
    assert [counts(tally) for tally in tallies] == [(3, 0, 0, 0), (3, 0, 0, 0), (2, 0, 0, 0)]
    assert len(stored_rates(tmp_path)) == 8
    assert qi.sweep(mm1(even_rates(8)), store=tmp_path, shard="9/9").finished


def test_chunks_and_batches_of_any_size_give_the_same(tmp_path, monkeypatch, asked):
    monkeypatch.setattr(backlog, "CHUNK_POINTS", 3)
    monkeypatch.setattr(ledger, "PART_VALUES", 2)
    monkeypatch.setattr(batches, "MOST_SECONDS", 0)  # every batch hands most of its work back
    monkeypatch.setattr(ledger, "SAVE_SECONDS", 0)
    qi.sweep(mm1([0.2, 0.4, 0.5, 0.6]), store=tmp_path)
    tally = qi.sweep(mm1(even_rates(9), outputs={"sf": [1, 2, 3, 4, 5]}), store=tmp_path)
    assert counts(tally) == (9, 0, 0, 0)
    assert (sum(asked), max(asked)) == (45, 2)
    assert len(stored_rates(tmp_path)) == 9
    assert len(qi.query(tmp_path)) == 45


def test_a_large_request_lists_its_questions_once_and_keeps_their_order(tmp_path, monkeypatch):
    monkeypatch.setattr(ledger, "PART_VALUES", 2)
    monkeypatch.setattr(batches, "MOST_SECONDS", 0)
    monkeypatch.setattr(ledger, "SAVE_SECONDS", 0)
    times = [9, 8, 1, 2, 7, 6, 3, 4, 5, 10]
    qi.sweep({"model": MM1, "outputs": {"sf": times}}, store=tmp_path)
    listed = Directory(tmp_path).scan(lambda reader: len(reader.questions))
    assert sorted(listed) == [2, 2, 2, 2, 10]
    for _ in range(2):
        found = qi.query(tmp_path)
        assert found["at"].tolist() == times
        np.testing.assert_allclose(found["value"], np.exp(-found["at"] / 2) / 2, atol=1e-8)
        qi.Store(tmp_path).compact()


def test_a_parameter_may_hold_numbers_in_one_sweep_and_laws_in_another(tmp_path):
    for name, values in {"constants": [0.5, 1], "laws": [qi.Erlang(2, 1)]}.items():
        qi.sweep(mm1(None, name=name, grid={"Q1.service": values}), store=tmp_path)
    assert set(qi.query(tmp_path, "Q1.service<1", sweep="constants")["Q1.service"]) == {0.5}
    assert qi.Store(tmp_path).export(tmp_path / "all.h5") == ["laws", "constants"]


def test_a_stopped_sweep_keeps_what_it_counted_and_goes_on_from_there(tmp_path, monkeypatch):
    stop, seen, answer_part = threading.Event(), [], batches.answer_part
    monkeypatch.setattr(batches, "answer_part", lambda *given: stop.set() or answer_part(*given))
    tally = qi.sweep(mm1(even_rates(9)), store=tmp_path, progress=seen.append, stop=stop)
    assert seen[-1] == tally
    assert 0 < len(stored_rates(tmp_path)) == tally.computed < 9
    rest = qi.sweep(mm1(even_rates(9)), store=tmp_path)
    assert counts(rest) == (9 - tally.computed, tally.computed, 0, 0)


def test_an_interrupt_saves_what_is_finished(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qi.sweep(mm1(even_rates(9)), store=tmp_path, progress=interrupt)
    assert stored_rates(tmp_path) == [0.1]


def backlog_of(points, store):
    plan = Plan.parse(mm1(even_rates(points)))
    books = ledger.Ledger(plan, qi.Store(store)._cache, points)
    return backlog.Backlog(plan, books, range(points))


def test_loading_a_kernel_late_is_not_taken_for_a_long_sweep(tmp_path):
    work = backlog_of(100, tmp_path)
    for seconds in (0.001, 5, 0.001, 5):
        work.learn(2 * len(work.take(workers=1)), seconds)
        assert work.seconds < 1


def test_batches_take_about_a_second_and_shrink_at_the_end(tmp_path):
    work, sizes = backlog_of(3000, tmp_path), []
    while jobs := work.take(workers=2):
        sizes.append(len(jobs))
        work.learn(2 * len(jobs), seconds=len(jobs) / 128)
    assert sum(sizes) == 3000
    assert np.median(sizes[:20]) == max(sizes) == 128
    assert sizes[-2] < 16


def test_every_record_of_a_grid_is_what_solve_gives(tmp_path):
    model = qi.load_model(EXAMPLES / "two_queues.toml").to_dict()
    outputs = [{"queues": ["Q2", "any"], "stats": "mean", "sf": [np.inf, 2]}]
    outputs.append({"measure": "queue_length@V1", "pmf": [0, 3]})
    grid = {"Q1.discipline": ["gated", "exhaustive"], "Q2.arrival_rate.V1": [0.1, 0.7]}
    qi.sweep({"model": model, "grid": grid, "outputs": outputs}, store=tmp_path)
    for discipline in grid["Q1.discipline"]:
        for rate in grid["Q2.arrival_rate.V1"]:
            model["queues"][0]["discipline"] = discipline
            model["queues"][1]["arrival_rate"] = {"default": 0.5, "V1": rate}
            point = {"Q1.discipline": discipline, "Q2.arrival_rate.V1": rate}
            found = qi.query(tmp_path, point, format="records")
            expected = qi.solve(model, outputs)
            for one, other in zip(found, expected, strict=True):
                assert all(one[key] == other[key] for key in other.keys() - {"value", "error"})
                assert abs(one["value"] - other["value"]) <= one["error"] + other["error"]
    dataset = qi.query(tmp_path, format="xarray")
    cell = dataset["queue_length_V1_pmf"].sel(point | {"queue": "Q2", "queue_length_V1_pmf_at": 3})
    assert cell.item() == found[-1]["value"]
    with pytest.warns(UserWarning, match="did you mean 'gated'"):
        assert qi.query(tmp_path, "Q1.discipline=gatd").empty


@pytest.mark.parametrize("name", ["a/b", "=1+1", "x<=y", "Süd.Ost", 'a"b\nc', "01"])
def test_a_queue_may_have_any_name(tmp_path, name):
    model = {"queues": [MM1["queues"][0] | {"name": name}]}
    path = f"{name}.arrival_rate"
    qi.sweep(mm1(None, model=model, grid={path: [0.25, 0.5]}), store=tmp_path)
    found = qi.query(tmp_path, [f"{path}>0.3", f"queue='{name}'"])
    assert found[["queue", path]].to_numpy().tolist() == [[name, 0.5]] * 2
    qi.Store(tmp_path).export(tmp_path / "all.h5")
    with xr.open_dataset(tmp_path / "all.h5") as dataset:
        assert dataset["queue"].values.tolist() == [name]
        assert dataset["waiting_time_sf"].shape == (2, 1, 2)


def test_a_point_of_a_given_load_is_the_model_that_results(tmp_path):
    plan = mm1(None, grid={"load": [0.25, 0.75, 1, -1], "rate_factor": [1, 2]})
    assert counts(qi.sweep(plan, store=tmp_path)) == (4, 0, 2, 2)
    found = qi.query(tmp_path, ["at=1", "rate_factor=2", "status=ok"])
    np.testing.assert_allclose(found["value"], found["load"] * np.exp(found["load"] - 1), atol=1e-8)
    assert counts(qi.sweep(mm1([0.25, 0.75], name="rates"), store=tmp_path)) == (0, 2, 0, 0)
    [value] = qi.query(
        tmp_path, {"load": 0.5, "rate_factor": 1, "at": 1}, sweep="sweep", compute=True
    )["value"]
    assert value == pytest.approx(0.5 * np.exp(-0.5))


def test_an_exception_in_a_large_block_spoils_only_its_own_point(tmp_path, monkeypatch):
    answer_part = batches.answer_part

    def faulty(stack, *arguments):
        return 1 / 0 if 0.5 in rates_in(stack) else answer_part(stack, *arguments)

    monkeypatch.setattr(batches, "answer_part", faulty)
    assert counts(qi.sweep(mm1(even_rates(401)), store=tmp_path)) == (400, 0, 0, 1)
    assert len(stored_rates(tmp_path)) == 400
