"""How kernels are compiled and cached: every JIT option is decided here.

Kernels are serial and release the GIL, which makes them safe in threads and in forked workers;
Numba's own `parallel=True` is neither.
"""

import functools
import getpass
import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
from numba.core import event

P = ParamSpec("P")
R = TypeVar("R")

# NaN marks a transform that does not exist, and the elementary functions rely on the order of
# their operations, so fast math is limited to fused multiply-adds and ignoring the sign of zero.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
_INTERNAL: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_FIRST_CALL = threading.Lock()


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """A helper that is merged into its callers, so that their loops still vectorise."""
    return cast(Callable[P, R], numba.njit(forceinline=True, **_INTERNAL)(function))


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """A helper that holds loops of its own."""
    return cast(Callable[P, R], numba.njit(**_INTERNAL)(function))


class Kernel(Generic[P, R]):
    """An entry point from Python, compiled on first use and cached on disk."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.dispatcher: Callable[P, R] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self.dispatcher is None:
            with _FIRST_CALL:
                self.dispatcher = self.dispatcher or _load(self.function, args)
        return self.dispatcher(*args, **kwargs)


kernel = Kernel


def _load(function: Callable[P, R], args: tuple[object, ...]) -> Callable[P, R]:
    folder = cache_folder(Path(function.__code__.co_filename).parent)
    dispatcher = numba.njit(**_OPTIONS)(function)
    with ExitStack() as stack:
        if folder is not None:
            # Numba reads this setting only while caching is switched on for a function.
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = usual
            stack.enter_context(_one_at_a_time(folder / f"{function.__name__}.lock"))
        stack.enter_context(event.install_listener("numba:compile", _ANNOUNCER))
        dispatcher.compile(tuple(numba.typeof(arg) for arg in args))
    return cast(Callable[P, R], dispatcher)


@contextmanager
def _one_at_a_time(path: Path) -> Iterator[None]:
    """Of many workers that start together, one compiles and the others load its work."""
    import locket

    with ExitStack() as stack:
        with suppress(OSError):  # a file system without locks: each compiles for itself
            stack.enter_context(locket.lock_file(str(path)))
        yield


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            print("qinvert: compiling kernels; later runs start at once", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass


_ANNOUNCER = _Announcer()


@functools.cache
def cache_folder(sources: Path) -> Path | None:
    """The first writable place for compiled code, or None.

    Numba notices a change to a kernel's own file but not to the files it calls into, so the
    folder is named after the contents of them all: those in `sources`, and those beside this one.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted({*sources.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(source.read_bytes())
    for root in (_chosen_root, _home_root, _temporary_root):
        with suppress(OSError, KeyError, RuntimeError):  # unset, no home, or not writable
            folder = root() / f"kernels-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _chosen_root() -> Path:
    return Path(os.environ["NUMBA_CACHE_DIR"]) / "qinvert"


def _home_root() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qinvert"


def _temporary_root() -> Path:
    root = Path(tempfile.gettempdir()) / f"qinvert-{getpass.getuser()}"
    root.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
        raise PermissionError(f"{root} belongs to another user, whose code must not be loaded")
    return root
