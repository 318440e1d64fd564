"""The cache of compiled code, on a copy of its source with a kernel that compiles quickly."""

import os
import shutil
import subprocess
import sys
from importlib import import_module

import locket
import pytest

from qinvert.engine.recursion import threads
from qinvert.engine.recursion.kernels import ahead, cache, compiling, jit

CALLEE = "from .jit import inline\n\n@inline\ndef number():\n    return {}\n"
CALLER = """
from .callee import number
from .jit import kernel

@kernel
def ask():
    return number()
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "small" / "kernels"
    folder.mkdir(parents=True)
    shutil.copy(threads.__file__, folder.parent)
    for module in (ahead, cache, compiling, jit):
        shutil.copy(module.__file__, folder)
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)
    return folder


def run(package, count=1, cache="cache", before=""):
    """The answers of processes that start together, and how many of them compiled."""
    root = package.parents[1]
    environment = {**os.environ, "XDG_CACHE_HOME": str(root / cache), "TMPDIR": str(root)}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [
        sys.executable,
        "-B",
        "-c",
        f"{before}\nfrom small.kernels.caller import ask; print(ask())",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    processes = [
        subprocess.Popen(command, cwd=root, env=environment, **pipes) for _ in range(count)
    ]
    answers, notes = zip(*(process.communicate() for process in processes), strict=True)
    return {answer.strip() for answer in answers}, sum("compiling" in note for note in notes)


def test_one_of_many_workers_compiles_and_a_changed_callee_is_noticed(package):
    assert run(package, 3) == ({"1"}, 1)
    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package) == ({"2"}, 1)


@pytest.mark.parametrize(
    "line",
    [
        "from .far.near import (\n    N,\n)",
        "from .far import near\nN = near.N",
        "import small.kernels.far.near\nN = small.kernels.far.near.N",
    ],
)
def test_the_key_covers_a_constant_from_another_folder_and_no_file_that_is_not_imported(
    package, line
):
    (package / "far").mkdir()
    (package / "far" / "near.py").write_text("from ..constants import N")
    (package / "callee.py").write_text(f"{line}\n{CALLEE.format('N')}")

    def key(constant, other):
        (package / "constants.py").write_text(f"N = {constant}")
        (package / "other.py").write_text(f"M = {other}")
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(package.parents[1])
            patch.setattr(sys, "dont_write_bytecode", True)
            try:
                return import_module("small.kernels.caller").ask._sources
            finally:
                for name in [name for name in sys.modules if name.split(".")[0] == "small"]:
                    del sys.modules[name]

    assert key(1, 1) == key(1, 2) != key(2, 2)


def test_code_is_not_kept_under_the_key_of_files_that_were_replaced_after_the_import(package):
    write = f"open('small/kernels/callee.py', 'w').write({CALLEE.format(2)!r})"
    upgrade = f"import small.kernels.caller; {write}"
    assert run(package, before=upgrade) == ({"1"}, 1)
    assert run(package) == ({"2"}, 1)


def test_neither_the_install_nor_the_home_needs_to_be_writable(package):
    (package.parents[1] / "a file").touch()
    before = sorted(package.iterdir())
    assert run(package, cache="a file") == ({"1"}, 1)
    assert run(package, cache="a file") == ({"1"}, 0)
    assert sorted(package.iterdir()) == before


def code_files(package):
    return sorted(package.parents[1].rglob("*.code"))


def test_damaged_code_is_compiled_again(package):
    run(package)
    [file] = code_files(package)
    sound = file.read_bytes()
    flipped = bytearray(sound)
    flipped[sound.index(b"ask") + 500] ^= 1
    for content in (sound[: len(sound) // 2], flipped):
        file.write_bytes(content)
        assert run(package) == ({"1"}, 1)
    assert run(package) == ({"1"}, 0)


def test_a_full_disk_withholds_no_answer(package):
    small_files = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(package, before=small_files) == ({"1"}, 1)
    assert [path.suffix for path in package.parents[1].rglob("kernels-*/*")] == [".lock"]


def test_each_processor_has_a_file_of_its_own_and_a_stuck_lock_is_given_up(package, monkeypatch):
    run(package)
    [own] = code_files(package)
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CPU_NAME", "generic")
        assert run(package) == ({"1"}, 1)
    assert len(code_files(package)) == 2
    own.unlink()
    impatient = "import small.kernels.cache; small.kernels.cache.PATIENCE_SECONDS = 0.1"
    with locket.lock_file(str(own.with_suffix(".lock"))):
        assert run(package, before=impatient) == ({"1"}, 1)
