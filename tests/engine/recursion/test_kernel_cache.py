"""The cache of compiled code, on a copy of its source with a kernel that compiles quickly."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import locket
import pytest
from reference import reference_model

from qinvert.engine.compiled import marks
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
ASK = "from small.kernels.caller import ask; print(ask())"
USUAL = """
from numba import int64
from .jit import Linked, caller, usual_kernel, array

SIGNATURE = (array(float),)
call = caller(SIGNATURE)

def double(x):
    x[0] *= 2

linked = Linked(double, SIGNATURE)

@usual_kernel(int64, array(float), seconds=1)
def first(address, x):
    call(address, (x,))
    return x[0]

@usual_kernel(int64, seconds=2)
def second(n):
    return n + 1
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "small" / "kernels"
    folder.mkdir(parents=True)
    shutil.copy(threads.__file__, folder.parent)
    shutil.copytree(Path(marks.__file__).parent, folder.parent / "compiled")
    for module in (ahead, cache, compiling, jit, jit.polynomial):
        source = Path(module.__file__)
        (folder / source.name).write_text(source.read_text().replace("...compiled", "..compiled"))
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)
    (folder / "usual.py").write_text(USUAL)
    return folder


def start(package, code, cache="cache", **variables):
    root = package.parents[1]
    environment = {**os.environ, "XDG_CACHE_HOME": str(root / cache), "TMPDIR": str(root)}
    environment.pop("NUMBA_CACHE_DIR", None)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.Popen(command, cwd=root, env=environment | variables, **pipes)


def run(package, count=1, cache="cache", before=""):
    """The answers of processes that start together, and how many of them compiled."""
    processes = [start(package, f"{before}\n{ASK}", cache) for _ in range(count)]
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


def test_a_process_that_waits_for_another_counts_as_compiling(package):
    run(package)
    [code] = code_files(package)
    aside = code.rename(code.with_suffix(".aside"))
    watch = """
import threading, time
from small.kernels.caller import ask
from small.kernels.compiling import is_compiling
print(is_compiling())
asking = threading.Thread(target=ask)
asking.start()
while asking.is_alive() and not is_compiling():
    time.sleep(0.01)
print(is_compiling(), flush=True)
asking.join()
print(is_compiling())
"""
    with locket.lock_file(str(code.with_suffix(".lock"))):
        process = start(package, watch)
        assert [process.stdout.readline() for _ in range(2)] == ["False\n", "True\n"]
        aside.rename(code)
    assert process.communicate() == ("False\n", "")


@pytest.mark.parametrize("cores", [1, 2])
def test_a_second_core_compiles_the_usual_kernels_ahead(package, cores):
    code = """
from small.kernels import ahead, usual
print(usual.second(1), [second.wait() for second in ahead._STARTED])
"""
    answer, _ = start(package, code, NUMBA_NUM_THREADS=str(cores)).communicate()
    compiled = [path.name.split("-")[0] for path in code_files(package)]
    assert (answer, compiled) == [("2 []\n", ["second"]), ("2 [0]\n", ["first", "second"])][
        cores - 1
    ]


def test_the_usual_kernels_are_called_with_the_types_that_they_declare():
    """Otherwise the first run would compile them twice."""
    waiting = reference_model("two_queues").waiting_time(0)
    waiting.moment(3), waiting.sf(1.0), waiting.ppf(0.9), waiting.transform(0.5)
    reference_model("benchmark").waiting_time(0).sf([1, 5, 25])  # fits the slow manifold
    assert len(jit._USUAL) >= 3
    for kernel in jit._USUAL:
        assert kernel.dispatcher.signatures == [kernel.signature], kernel.function


@pytest.mark.parametrize(
    "loss",
    [
        "del numba.core.compiler.CompileResult._reduce",
        "del numba.core.codegen.CPUCodegen.magic_tuple, numba.types.CompileResultWAP",
    ],
)
def test_without_a_private_call_of_numba_the_answer_comes_with_a_warning(package, loss):
    code = f"""
import numba, numpy
{loss}
from small.kernels.usual import first, linked
print(first(linked.address, numpy.array([21.0])))
"""
    answer, notes = start(package, code, NUMBA_NUM_THREADS="1").communicate()
    assert (answer, notes.count("warning: the kernels are compiled in every run")) == ("42.0\n", 1)
    assert not code_files(package)


def test_with_the_jit_disabled_the_command_says_so_and_no_more(package):
    model = Path(__file__).parents[3] / "examples" / "two_queues.toml"
    code = f"from qinvert.service.cli import main; main(['solve', {str(model)!r}])"
    process = start(package, code, NUMBA_DISABLE_JIT="1")
    answer, notes = process.communicate()
    assert (process.returncode, answer) == (1, "")
    assert "error: NUMBA_DISABLE_JIT is set" in notes
    assert "Traceback" not in notes


def test_an_empty_cache_variable_counts_as_unset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert cache.cache_folder.__wrapped__("abc") == tmp_path / "home" / "qinvert" / "kernels-abc"
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


@pytest.mark.parametrize("error", [KeyError, OSError])  # the second from Python 3.13 on
def test_a_user_without_a_name_has_a_private_folder(tmp_path, monkeypatch, error):
    monkeypatch.setattr(cache.getpass, "getuser", Mock(side_effect=error))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))
    assert cache.private_folder() == tmp_path / f"qinvert-{os.getuid()}"
