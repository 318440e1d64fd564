"""The cache of compiled code, on a copy of `jit.py` with a kernel that compiles quickly."""

import os
import shutil
import subprocess
import sys

import pytest

from qinvert.engine.recursion.kernels import jit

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
    folder = tmp_path / "small"
    folder.mkdir()
    shutil.copy(jit.__file__, folder)
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)
    return folder


def run(package, count=1, cache="cache"):
    """The answers of processes that start together, and how many of them compiled."""
    root = package.parent
    environment = {**os.environ, "XDG_CACHE_HOME": str(root / cache), "TMPDIR": str(root)}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", "from small.caller import ask; print(ask())"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    processes = [
        subprocess.Popen(command, cwd=root, env=environment, **pipes) for _ in range(count)
    ]
    answers, notes = zip(*(process.communicate() for process in processes), strict=True)
    return {answer.strip() for answer in answers}, sum("compiling" in note for note in notes)


def test_one_of_many_workers_compiles_and_a_changed_callee_is_noticed(package):
    assert run(package, 4) == ({"1"}, 1)
    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package) == ({"2"}, 1)


def test_neither_the_install_nor_the_home_needs_to_be_writable(package):
    (package.parent / "a file").touch()
    before = sorted(package.iterdir())
    assert run(package, cache="a file") == ({"1"}, 1)
    assert run(package, cache="a file") == ({"1"}, 0)
    assert sorted(package.iterdir()) == before
