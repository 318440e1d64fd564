"""How kernels are compiled: every JIT option is decided here.

Kernels are serial and release the GIL, which makes them safe in threads and in forked workers;
Numba's own `parallel=True` is neither.
"""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from .cache import CodeCache, cache_folder, fingerprint, say_once

P = ParamSpec("P")
R = TypeVar("R")

# NaN marks a transform that does not exist, and the elementary functions rely on the order of
# their operations, so fast math is limited to fused multiply-adds and ignoring the sign of zero.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
# Counting references to arrays would take a fifth of the time, so helpers cannot make arrays.
_INTERNAL = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
_FIRST_CALL = threading.Lock()


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """A helper that is merged into its callers, so that their loops still vectorise."""
    return cast(Callable[P, R], numba.njit(forceinline=True, **_INTERNAL)(function))


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """A helper that holds loops of its own."""
    return cast(Callable[P, R], numba.njit(**_INTERNAL)(function))


def allocating(function: Callable[P, R]) -> Callable[P, R]:
    """A routine that makes arrays for its own use."""
    return cast(Callable[P, R], numba.njit(**_INTERNAL | {"_nrt": True})(function))


class Kernel(Generic[P, R]):
    """An entry point from Python, compiled on first use and cached on disk."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        # Taken at import, since the files may be replaced while this process runs.
        self._sources = fingerprint(function.__module__)
        self.dispatcher: Callable[P, R] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self.dispatcher is None:
            with _FIRST_CALL:
                self.dispatcher = self.dispatcher or _load(self.function, self._sources, args)
        return self.dispatcher(*args, **kwargs)


kernel = Kernel


def _load(function: Callable[P, R], sources: str, args: tuple[object, ...]) -> Callable[P, R]:
    dispatcher = numba.njit(**_OPTIONS)(function)
    signature = tuple(numba.typeof(arg) for arg in args)
    with ExitStack() as stack:
        if folder := cache_folder(sources):
            cache = dispatcher._cache = CodeCache(function, folder)
            stack.enter_context(cache.one_at_a_time(signature, dispatcher.targetctx))
        stack.enter_context(event.install_listener("numba:compile", _Announcer()))
        dispatcher.compile(signature)
    return cast(Callable[P, R], dispatcher)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        say_once("compiling kernels; later runs start at once")

    def on_end(self, _: object) -> None:
        pass


# Numba compiles a routine once more for each literal that it is called with, but not for these.
NO: Any = np.False_
ZERO: Any = np.int64(0)
