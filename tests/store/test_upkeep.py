"""Damage, full disks, newer formats, compaction and merging."""

import errno
import os
import random
import warnings
from pathlib import Path

import pytest
from stores import QUESTIONS, RUN, add, files, held

from qinvert import Store, StoreError
from qinvert.store import DamagedFileWarning, layout, pieces, tidying
from qinvert.store.directory import Directory


def two_files(path):
    """The second one, which holds x = 2."""
    [first] = files(add(path, [1]))
    [second] = set(files(add(path, [2]))) - {first}
    return second


@pytest.mark.parametrize("keep", [0, 7, 0.5, -1])
def test_a_cut_file_is_named_and_set_aside(tmp_path, keep):
    file = two_files(tmp_path)
    content = file.read_bytes()
    file.write_bytes(content[: int(keep * len(content)) if keep == 0.5 else keep])
    with pytest.warns(DamagedFileWarning, match=file.name):
        assert held(tmp_path) == [1]
    assert (tmp_path / "damaged" / file.name).exists()
    assert Store(tmp_path).info()["damaged"] == [file.name]
    assert held(tmp_path) == [1]


def test_a_flipped_bit_never_gives_a_wrong_value_and_verify_always_finds_it(tmp_path):
    file, rng = two_files(tmp_path), random.Random(3)
    sound = file.read_bytes()
    used = [place for place, byte in enumerate(sound) if byte]
    for place in rng.sample(used, 120):
        content = bytearray(sound)
        content[place] ^= 1 << rng.randrange(8)
        file.write_bytes(content)
        with warnings.catch_warnings(action="ignore", category=DamagedFileWarning):
            assert held(tmp_path) == ([1, 2] if file.exists() else [1])
            file.write_bytes(content)
            assert Store(tmp_path).verify() == [file.name]


def test_compaction_does_not_give_damage_a_good_checksum(tmp_path):
    file = two_files(tmp_path)
    file.write_bytes(file.read_bytes() + b"\0")
    add(tmp_path, [3])
    with pytest.warns(DamagedFileWarning):
        assert Store(tmp_path).compact() == 1
    assert held(tmp_path) == [1, 3]


def test_damage_in_a_read_only_store_is_passed_over(tmp_path, monkeypatch):
    two_files(tmp_path).write_bytes(b"rubbish")
    monkeypatch.setattr(Path, "replace", fails(errno.EROFS))
    with pytest.warns(DamagedFileWarning, match="passed over"):
        assert held(tmp_path) == [1]


def fails(number):
    def function(*_):
        raise OSError(number, os.strerror(number))

    return function


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_is_named_and_harms_nothing(tmp_path, monkeypatch, number):
    two_files(tmp_path)
    before = sorted(tmp_path.iterdir())
    monkeypatch.setattr(os, "fsync", fails(number))
    with pytest.raises(StoreError, match="the disk is full"):
        add(tmp_path, [3])
    with pytest.raises(StoreError, match="the disk is full"):
        Store(tmp_path).compact()
    assert sorted(tmp_path.iterdir()) == before
    assert held(tmp_path) == [1, 2]


def test_a_file_is_synced_before_its_rename_and_the_directory_after(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda _: seen.append(len(files(tmp_path))))
    add(tmp_path, [1])
    assert seen == [0, 1]


@pytest.mark.parametrize("action", ["query", "info", "verify", "compact"])
def test_a_newer_format_is_refused_and_left_alone(tmp_path, monkeypatch, action):
    add(tmp_path, [1])
    with monkeypatch.context() as patch:
        patch.setattr(layout, "FORMAT_VERSION", layout.FORMAT_VERSION + 1)
        add(tmp_path, [2])
    before = files(tmp_path)
    with pytest.raises(StoreError, match=r"format 2, which is newer.*upgrade"):
        getattr(Store(tmp_path), action)()
    assert files(tmp_path) == before


def test_compaction_keeps_each_tolerance_and_drops_repeats_and_mended_failures(tmp_path):
    add(tmp_path, [1, 2], status=2, error=float("nan"), converged=False)
    add(tmp_path, [1, 2])
    add(tmp_path, [2, 3])
    store = add(tmp_path, [3], run=RUN._replace(atol=1e-3), error=1e-4)
    before = store.query()
    assert store.compact() == 3
    assert store.query().equals(before)
    [records] = Directory(tmp_path).scan(layout.Reader.records)
    assert len(records) == 4 * len(QUESTIONS)
    assert store.compact() == 0


def test_compaction_bounds_the_size_of_what_it_joins(tmp_path, monkeypatch):
    for x in range(0, 2000, 100):
        add(tmp_path, range(x, x + 100))
    monkeypatch.setattr(pieces, "JOINED_BYTES", 130_000)
    Store(tmp_path).compact()
    assert 1 < len(files(tmp_path)) < 10
    assert held(tmp_path) == list(range(2000))


def test_compaction_removes_only_old_unfinished_files(tmp_path):
    store = add(tmp_path, [1])
    old, young, foreign = (tmp_path / name for name in (".unfinished-a", ".unfinished-b", "my.h5"))
    for path in (old, young, foreign):
        path.write_text("something")
    os.utime(old, (0, 0))
    os.utime(foreign, (0, 0))
    store.compact()
    assert [path.exists() for path in (old, young, foreign)] == [False, True, True]
    assert held(tmp_path) == [1]


def test_small_files_do_not_pile_up(tmp_path, monkeypatch):
    monkeypatch.setattr(tidying, "MANY_SMALL_FILES", 4)
    for x in range(1000):
        add(tmp_path, [x])._cache.settle()
        if len(files(tmp_path)) == 1 and x:
            break
    assert x < 999
    assert held(tmp_path) == list(range(x + 1))


def test_a_reader_goes_on_to_the_file_that_replaced_those_it_listed(tmp_path, monkeypatch):
    for x in range(3):
        add(tmp_path, [x])
    records = layout.Reader.records

    def compact_first(reader, *buffers):
        monkeypatch.setattr(layout.Reader, "records", records)
        assert Store(tmp_path).compact() == 2
        return records(reader, *buffers)

    monkeypatch.setattr(layout.Reader, "records", compact_first)
    assert held(tmp_path) == [0, 1, 2]


def test_merge_adds_what_is_lacking_and_leaves_the_sources(tmp_path):
    one, other = add(tmp_path / "one", [1, 2]), add(tmp_path / "other", [2, 3])
    store = Store(tmp_path / "new" / "store")
    assert store.merge(one, other.path) == 2
    assert store.merge(one, other, store) == 0
    assert (held(store), held(one), held(other)) == ([1, 2, 3], [1, 2], [2, 3])
    assert store.info()["records"] == 3 * len(QUESTIONS)


def test_a_missing_store_is_not_made_by_reading_it(tmp_path):
    store = Store(tmp_path / "typo")
    for action in (store.query, store.info, store.verify, store.compact):
        with pytest.raises(FileNotFoundError, match="no store here"):
            action()
    with pytest.raises(FileNotFoundError, match="no store here"):
        Store(tmp_path / "target").merge(store)
    assert not list(tmp_path.iterdir())
