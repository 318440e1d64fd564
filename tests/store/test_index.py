"""The index: it spares files, and whatever becomes of it, no answer changes."""

import errno
import random
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest
from stores import QUESTIONS, RUN, add, contents, files, held, text_of

from qinvert import Store
from qinvert.store import DamagedFileWarning, excerpts, layout, outline, pieces, tidying
from qinvert.store.frames import to_frame
from qinvert.store.index import encoding, folder
from qinvert.store.index.pack import Pack
from qinvert.store.keys import KEY, distinct_keys, key_of
from qinvert.store.querying import Filters
from qinvert.store.questions import Questions


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_ENTRIES", 7)
    monkeypatch.setattr(encoding, "BLOCK_POINTS", 5)


@pytest.fixture
def opened(monkeypatch):
    """The names of the data files that are opened."""
    names, begin = [], layout.Reader.__init__

    def note(reader, path, file):
        names.append(path.name)
        begin(reader, path, file)

    monkeypatch.setattr(layout.Reader, "__init__", note)
    return names


def job_array(path, shards=20):
    for shard in range(shards):
        add(path, range(shard, 10 * shards, shards))
    return list(range(10 * shards))


def index_files(path):
    return sorted((path / "index").iterdir())


def test_a_question_opens_only_the_files_with_its_answer(tmp_path, opened):
    job_array(tmp_path)
    assert len(index_files(tmp_path)) < 5
    assert Store(tmp_path).info()["records"] == 200 * len(QUESTIONS)
    assert not opened
    assert set(Store(tmp_path).query("x=77")["x"]) == {77}
    key = key_of(text_of(78))
    [found] = Store(tmp_path)._cache.find(np.array([key], KEY), Questions.of(QUESTIONS), RUN)
    assert found["value"].tolist() == list(range(780, 786))
    assert Store(tmp_path).model(key[:12].decode()) == {"x": 78}
    assert len(opened) == 3


def test_a_lost_index_is_made_again_and_serves_the_next_process(tmp_path, opened):
    xs = job_array(tmp_path)
    shutil.rmtree(tmp_path / "index")
    assert held(tmp_path) == xs
    opened.clear()
    Store(tmp_path).query("x=5")
    assert len(opened) == 1


def test_a_read_only_store_without_an_index_is_read_once(tmp_path, opened, monkeypatch):
    def refuse(path):
        raise OSError(errno.EROFS, "Read-only file system")

    job_array(tmp_path)
    shutil.rmtree(tmp_path / "index")
    monkeypatch.setattr(folder, "make_folder_like_parent", refuse)
    store = Store(tmp_path)
    assert [store.query({"x": x})["value"][0] for x in (3, 4)] == [30, 40]
    assert len(opened) == 22


def test_no_damage_to_the_index_changes_an_answer(tmp_path):
    xs, rng = job_array(tmp_path, 2), random.Random(5)
    Store(tmp_path).compact()
    [file] = index_files(tmp_path)
    sound = file.read_bytes()
    damaged = [b"", bytes(len(sound)), sound[:5], sound[:-1], sound[: len(sound) // 2]]
    for place in rng.sample(range(len(sound)), 40):
        damaged.append(sound[:place] + bytes([sound[place] ^ 4]) + sound[place + 1 :])
    for content in damaged:
        file.write_bytes(content)
        with warnings.catch_warnings(action="error"):
            assert held(tmp_path) == xs


def test_an_index_that_is_doubled_or_out_of_date_adds_and_hides_nothing(tmp_path):
    [gone] = files(add(tmp_path, [1]))
    add(tmp_path, [2, 3])
    for file in index_files(tmp_path):
        shutil.copy(file, file.with_name("0" * 32 + file.name[32:]))
    gone.unlink()
    shutil.copy(*files(add(tmp_path / "elsewhere", [4])), tmp_path)
    facts = Store(tmp_path).info()
    assert held(tmp_path) == [2, 3, 4]
    assert (facts["models"], facts["records"], facts["sweeps"][0]["points"]) == (3, 18, 3)


def test_a_writer_joins_its_files_as_it_goes_and_at_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "MOST_RECORDS", 20 * len(QUESTIONS))
    monkeypatch.setattr(tidying, "_TURNS", ())
    cache = Store(tmp_path)._cache
    for x in range(0, 56, 2):
        cache.add(contents([x, x + 1]))
        assert len(files(tmp_path)) < 14
    cache.settle()
    assert len(files(tmp_path)) == 3
    assert held(tmp_path) == list(range(56))


def test_compaction_drops_only_what_a_newer_algorithm_has_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "MOST_RECORDS", 4 * len(QUESTIONS))  # so that no files are joined
    newer = RUN._replace(algorithm=2, atol=1e-3)
    add(tmp_path, [1, 2, 3, 4])
    add(tmp_path, [5, 6, 7], name="wholly")
    add(tmp_path, [1, 5, 6, 7], run=newer, name="again")
    store = add(tmp_path, [2, 8, 9], run=newer, status=2, error=np.nan, name="again")
    before = store.query()
    store.compact()
    assert store.query().equals(before)
    assert len(store.query(sweep="wholly")) == 3 * len(QUESTIONS)
    old = [
        value
        for records in store._index.directory.scan(layout.Reader.records)
        for value, run in zip(records["value"], records["run"], strict=True)
        if records.runs[run].algorithm == 1
    ]
    assert sorted(old) == [10 * x + k for x in (2, 3, 4) for k in range(len(QUESTIONS))]


@pytest.fixture
def mapped(tmp_path, monkeypatch):
    """One file with a guide, in which x = 7 has not converged."""
    monkeypatch.setattr(excerpts, "FEWEST_RECORDS", 1)
    monkeypatch.setattr(excerpts, "BLOCK_RECORDS", 18)
    made = contents(range(200))
    is_odd = made.records["value"] // 10 == 7
    columns = {**made.records.columns, "converged": ~is_odd, "message": 1 - is_odd}
    records = replace(made.records, messages=["slow", ""], columns=columns)
    Store(tmp_path)._cache.add(replace(made, records=records))
    return Store(tmp_path)


def test_a_few_models_are_read_without_the_rest_of_their_file(mapped, opened):
    whole, rng = mapped.query(format="records"), random.Random(6)
    assert [row["message"] for row in whole[41:43]] == ["", "slow"]
    opened.clear()
    for xs in [[7], *(rng.sample(range(200), 5) for _ in range(30))]:
        assert mapped.query({"x": xs}, format="records") == [r for r in whole if r["x"] in xs]
    assert 0 < len(opened) < 10


def test_damage_to_a_part_that_is_read_alone_is_found(mapped):
    [file] = files(mapped)
    file.write_bytes(file.read_bytes().replace(*(np.float64(v).tobytes() for v in (1234, 1235))))
    with pytest.warns(DamagedFileWarning, match=file.name):
        assert mapped.query("x=123").empty


def test_a_sweep_counts_on_no_file_that_is_damaged_anywhere(tmp_path):
    [file] = files(add(tmp_path, [1, 2]))
    file.write_bytes(file.read_bytes() + b"?")
    keys = np.sort(np.array([key_of(text_of(x)) for x in (1, 2)], KEY))
    with pytest.warns(DamagedFileWarning):
        assert not list(Store(tmp_path)._cache.find(keys, Questions.of(QUESTIONS), RUN))


def test_keys_that_begin_alike_stay_apart():
    keys = np.array([b"a" * 31 + last for last in (b"2", b"1", b"2")], KEY)
    distinct, places = distinct_keys(keys)
    assert (len(distinct), distinct[places].tolist()) == (2, keys.tolist())


def add_at_random(path, rng, truth):
    """Some questions at some points of one of three sweeps, with the word "side" beside x."""
    name, xs = rng.choice("abc"), rng.sample(range(60), rng.randint(1, 15))
    made = contents(xs, name=name, started=ord(name), run=RUN._replace(atol=rng.choice([1, 2])))
    [points] = made.points
    side = np.array(["left" if x % 2 else "right" for x in points.parameters["x"]], object)
    points = replace(points, parameters={"side": side, **points.parameters})
    records = made.records.take(made.records["question"] < rng.choice([6, 6, 6, 4]))
    Store(path)._cache.add(replace(made, records=records, points=[points]))
    truth["values"] |= set(records["value"].tolist())
    truth[name] |= set(xs)


@pytest.mark.filterwarnings("ignore:no record has")
@pytest.mark.parametrize("seed", range(3))
def test_queries_counts_and_pages_agree_with_a_plain_search(tmp_path, monkeypatch, seed):
    for name, small in {"FEW_ROWS": 0, "BLOCK_POINTS": 4, "ROWS_AT_ONCE": 60}.items():
        monkeypatch.setattr(outline, name, small)
    rng, store = random.Random(seed), Store(tmp_path / "store")
    truth = {name: set() for name in ("values", *"abc")}
    for turn in range(6):
        add_at_random(store, rng, truth)
        if turn == 3:
            store.compact()
        facts = store.info()
        assert facts["records"] == len(truth["values"])
        assert facts["models"] == len(truth["a"] | truth["b"] | truth["c"])
        assert all(sweep["points"] == len(truth[sweep["name"]]) for sweep in facts["sweeps"])
        low = rng.randrange(60)
        where, holds = rng.choice(
            [
                ([], lambda value: True),
                ([f"x>={low}"], lambda value, low=low: value >= 10 * low),
                (["side=left", "queue=A"], lambda value: value // 10 % 2 and value % 10 < 3),
                ([f"value<{10 * low + 2}"], lambda value, low=low: value < 10 * low + 2),
            ]
        )
        whole = store.query(where)
        assert sorted(whole["value"]) == sorted(filter(holds, truth["values"]))
        (tmp_path / "outline").write_bytes(outline.draw_outline(store._index, Filters.of(where)))
        add_at_random(store, rng, truth)
        with (tmp_path / "outline").open("rb") as stream:
            fixed = outline.Outline(Pack("", stream, stream.seek(0, 2)))
            pages = [fixed.rows(store._index, k, k + 47) for k in range(0, fixed.total, 47)]
        columns = ["sweep", "side", "x", "queue", "at", "value"]
        rows = [row for page in pages for row in to_frame(page)[columns].to_numpy().tolist()]
        assert rows == whole[columns].to_numpy().tolist()


def test_a_page_opens_only_its_own_files(tmp_path, monkeypatch, opened):
    monkeypatch.setattr(outline, "FEW_ROWS", 0)
    job_array(tmp_path / "store")
    index = Store(tmp_path / "store")._index
    (tmp_path / "outline").write_bytes(outline.draw_outline(index, Filters.of(queue="B")))
    with (tmp_path / "outline").open("rb") as stream:
        fixed = outline.Outline(Pack("", stream, stream.seek(0, 2)))
        assert to_frame(fixed.rows(index, 31, 35))["value"].tolist() == [104, 105, 113, 114]
        assert (fixed.total, len(opened)) == (600, 2)
        (tmp_path / "store" / opened[0]).unlink()
        with pytest.raises(outline.LostRowsError):
            fixed.rows(index, 31, 35)
