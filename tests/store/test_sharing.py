"""A store that is shared: with a Unix group, with other hosts, and with the user's own h5py."""

import errno
import os
import stat
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import pytest
from stores import add, files, held

from qinvert import Store, StoreError
from qinvert.store import DamagedFileWarning
from qinvert.store.files import make_shared_folder

ANN, BOB, GROUP = 60_001, 60_002, 60_000


@pytest.fixture
def shared():
    """A folder of the group, which has a file of root."""
    if os.geteuid():
        pytest.skip("only root can act as two users")
    with TemporaryDirectory() as folder:
        os.chown(folder, 0, GROUP)
        Path(folder).chmod(0o770)
        held(add(folder, [0]))  # loads the libraries, which other users may not reach
        yield Path(folder)


@contextmanager
def acting_as(user):
    """A member of the group, whose own group is another and whose umask is strict."""
    groups, group, umask = os.getgroups(), os.getegid(), os.umask(0o077)
    os.setgroups([GROUP])
    os.setegid(user)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(group)
        os.setgroups(groups)
        os.umask(umask)


def test_the_group_can_read_what_a_member_adds_and_write_to_their_folders(shared):
    with acting_as(ANN):
        add(shared, [1])
        make_shared_folder(shared / "jobs")
    with acting_as(BOB):
        assert held(shared) == [0, 1]
        (shared / "jobs" / "mine").touch()


def test_a_private_store_stays_private(tmp_path):
    tmp_path.chmod(0o700)
    umask = os.umask(0o077)
    try:
        [file] = files(add(tmp_path, [1]))
    finally:
        os.umask(umask)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_an_unreadable_file_is_named_and_stops_nothing(shared):
    [closed] = files(shared)
    closed.chmod(0o600)
    with acting_as(BOB):
        store = add(add(shared, [1]), [2])
        with pytest.warns(DamagedFileWarning, match=f"{closed.name} cannot be read"):
            seen = held(store), store.verify(), store.info()["unreadable"], store.compact()
    assert seen == ([1, 2], [closed.name], [closed.name], 1)
    assert held(shared) == [0, 1, 2]


def test_under_the_sticky_bit_each_joins_their_own_files(shared):
    shared.chmod(0o1770)
    for user in (ANN, BOB):
        with acting_as(user):
            add(add(shared, [user]), [-user])
    with acting_as(BOB), pytest.warns(UserWarning, match="3 files stay as they are"):
        assert [Store(shared).compact() for _ in range(2)] == [1, 0]
    assert len(files(shared)) == 4
    assert held(shared) == [-BOB, -ANN, 0, ANN, BOB]


def test_files_that_cannot_be_deleted_gain_no_copy(tmp_path, monkeypatch):
    before, unlink = files(add(add(tmp_path, [1]), [2])), Path.unlink

    def refuse(path):
        if path in before:
            raise OSError(errno.EPERM, "Operation not permitted", str(path))
        unlink(path)

    monkeypatch.setattr(Path, "unlink", refuse)
    with pytest.raises(StoreError, match="cannot delete"):
        Store(tmp_path).compact()
    assert files(tmp_path) == before


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_the_user_holds_open_is_read_and_is_no_damage(tmp_path, mode):
    [file] = files(store := add(tmp_path, [1]))
    with h5py.File(file, mode):
        assert (held(store), store.verify()) == ([1], [])
    assert store.verify() == []


def stale(real, times):
    """Fails as NFS does for the first few calls."""
    left = iter(range(times))

    def function(*arguments, **options):
        if next(left, None) is not None:
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return real(*arguments, **options)

    return function


@pytest.mark.parametrize(
    ("owner", "name"), [(h5py, "File"), (Path, "open"), (Path, "unlink"), (os, "listdir")]
)
def test_a_stale_handle_is_looked_up_again(tmp_path, monkeypatch, owner, name):
    store = add(add(tmp_path, [1]), [2])
    monkeypatch.setattr(owner, name, stale(getattr(owner, name), 1))
    assert store.compact() == 1
    assert held(store) == [1, 2]


def test_a_file_that_stays_stale_is_not_left_out_in_silence(tmp_path, monkeypatch):
    [file] = files(store := add(tmp_path, [1]))
    monkeypatch.setattr(Path, "open", stale(Path.open, 2))
    with pytest.warns(DamagedFileWarning, match="cannot be read"):
        assert store.verify() == [file.name]


def test_an_export_is_synced_before_it_appears(tmp_path, monkeypatch):
    store, export, seen = add(tmp_path / "store", [1]), tmp_path / "export.h5", []
    monkeypatch.setattr(os, "fsync", lambda _: seen.append(export.exists()))
    store.export(export)
    assert seen == [False, True]
