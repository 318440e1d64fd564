"""A second process that compiles kernels ahead of their first call.

Numba compiles in one thread at a time, so a second core takes a second process. The two share
nothing but the cache on disk and its locks. If the second fails, the first compiles for itself.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from ..threads import available_cores

_STARTED: list[subprocess.Popen[bytes]] = []


def start_second_process(functions: Sequence[Callable[..., Any]]) -> None:
    """Have some kernels compiled in the background, if there is a core for it.

    A process does so once at most, and ends the second process when it ends itself.

    Parameters
    ----------
    functions : sequence of callable
        The Python functions of kernels with a signature, in the order in which to compile them.
    """
    embedded = not sys.executable or getattr(sys, "frozen", False)
    if _STARTED or not functions or available_cores() < 2 or embedded:
        return
    names = [(function.__module__, function.__name__) for function in functions]
    path = [str(folder) for folder in sys.path]
    code = f"import sys; sys.path[:] = {path!a}; import {__name__} as it; it._compile({names!a})"
    nowhere = subprocess.DEVNULL
    with suppress(OSError):
        command = [sys.executable, "-c", code]
        _STARTED.append(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))
        atexit.register(_end, _STARTED[0], os.getpid())


def _compile(names: Sequence[tuple[str, str]]) -> None:
    """Compile the kernels with these modules and names. The second process runs this."""
    for module, name in names:
        getattr(import_module(module), name).compile_if_free()


def _end(second: subprocess.Popen[bytes], parent: int) -> None:
    if os.getpid() == parent:  # and not a fork of it
        second.kill()
        second.wait()
