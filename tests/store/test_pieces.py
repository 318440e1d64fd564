"""Damage to one file costs a bounded number of records."""

import random
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest
from stores import QUESTIONS, add, contents, files, held

from qinvert import Store
from qinvert.store import DamagedFileWarning, layout, pieces
from qinvert.store.directory import Directory

MOST = 50


@pytest.fixture
def small_files(monkeypatch):
    monkeypatch.setattr(pieces, "MOST_RECORDS", MOST)


def losses(store, tmp_path, **filters):
    """For each file, the rows that a query loses if it is damaged."""
    whole, lost = len(store.query(**filters)), []
    for file in files(store):
        copy = shutil.copytree(store, tmp_path / file.stem)
        (copy / file.name).write_bytes(b"rubbish")
        with warnings.catch_warnings(action="ignore"):
            lost.append(whole - len(Store(copy).query(**filters)))
    return lost


@pytest.mark.usefixtures("small_files")
def test_neither_a_write_nor_compaction_puts_too_much_into_one_file(tmp_path):
    store, rng, xs = Store(tmp_path / "store"), random.Random(1), []
    for size in [30, *rng.choices(range(1, 5), k=12)]:
        add(store, new := range(len(xs), len(xs) + size))
        xs += new
    assert store.compact() > 0
    assert held(store) == xs
    assert 0 < max(losses(store, tmp_path)) <= MOST
    before = files(store)
    assert (store.compact(), files(store)) == (0, before)


@pytest.mark.usefixtures("small_files")
def test_points_whose_records_are_elsewhere_count_too(tmp_path):
    store, again = add(tmp_path / "store", range(30)), contents(range(30), name="again")
    nothing = replace(again.records.take(np.arange(0)), keys=again.records.keys[:0])
    store._cache.add(replace(again, records=nothing, models={}))
    store.compact()
    assert len(store.query(sweep="again")) == 30 * len(QUESTIONS)
    assert max(losses(store, tmp_path, sweep="again")) <= MOST


def test_compaction_splits_a_large_file_and_a_flipped_bit_is_reported_until_cleared(tmp_path):
    store, count = Store(tmp_path), 17_000
    Directory(tmp_path).publish(layout.encode_file(contents(range(count))))
    assert store.compact() == -1
    assert held(store) == list(range(count))
    file = files(store)[0]
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    with pytest.warns(DamagedFileWarning):
        facts = store.info()
    assert (facts["damaged"], facts["records"]) == ([file.name], count * len(QUESTIONS) // 2)
    assert store.verify() == [file.name]
    shutil.rmtree(tmp_path / "damaged")
    assert store.verify() == store.info()["damaged"] == []
