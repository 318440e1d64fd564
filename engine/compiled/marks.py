"""Decorators that mark a function as code for Numba, without importing Numba.

A *kernel* is a compiled function, and a *law* is the distribution of a service or switch-over time.
The marks here have nothing to do with those on periods, in the recursion.

Marked code may use what its own file defines, and what it imports from outside `engine.model`.
The cache of compiled code notices a change in just those files.
"""

import functools
import sys
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")


class Role(Enum):
    """How a marked function is compiled. Each role has the decorator of the same name."""

    INLINE = auto()
    ROUTINE = auto()
    ALLOCATING = auto()
    LAW_KERNEL = auto()
    DRAW_KERNEL = auto()


class Marked(Generic[P, R]):
    """A Python function that is compiled when some kernel first needs it.

    Attributes
    ----------
    function : callable
        Its Python code, which is also what a call from Python runs.
    role : Role
        How it is compiled.
    """

    def __init__(self, function: Callable[P, R], role: Role) -> None:
        self.function, self.role = function, role
        # The file may be replaced before the function is compiled, so its text is read now.
        source_text(sys.modules.get(function.__module__))

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.function(*args, **kwargs)


LawKernel = Marked[[np.ndarray, Any, np.ndarray], None]
DrawKernel = Marked[[np.ndarray, "np.random.Generator"], float]

# The law kernels of all the modules that have been imported.
LAW_KERNELS: list[LawKernel] = []


def inline(function: Callable[P, R]) -> Marked[P, R]:
    """Mark a helper that is merged into its callers, so that their loops still vectorise."""
    return Marked(function, Role.INLINE)


def routine(function: Callable[P, R]) -> Marked[P, R]:
    """Mark a helper that holds loops of its own."""
    return Marked(function, Role.ROUTINE)


def allocating(function: Callable[P, R]) -> Marked[P, R]:
    """Mark a routine that makes arrays for its own use."""
    return Marked(function, Role.ALLOCATING)


def law_kernel(function: Callable[[np.ndarray, Any, np.ndarray], None]) -> LawKernel:
    """Mark the function that evaluates the LST of a family of laws, at 64 arguments at a time.

    Parameters
    ----------
    function : callable
        ``function(work, step, phases)``. It reads the register ARGUMENT of `work` (see `lanes`).
        It writes one minus the LST to VALUE, and the derivative of that to SLOPE. Such complements
        keep their relative precision where the argument is small, which is where the infinite
        product spends its time. It may use SCRATCH and the registers from PHASES on. `step` and
        `phases` hold the numbers of the law's `Recipe`.

    Returns
    -------
    Marked
        What a `Recipe` names as its kernel.
    """
    LAW_KERNELS.append(Marked(function, Role.LAW_KERNEL))
    return LAW_KERNELS[-1]


def draw_kernel(function: Callable[[np.ndarray, "np.random.Generator"], float]) -> DrawKernel:
    """Mark the function by which the simulator draws one time from a family of laws.

    Parameters
    ----------
    function : callable
        ``function(numbers, rng)``, where `numbers` are those of the law's `Sampler`.

    Returns
    -------
    Marked
        What a `Sampler` names as its kernel.
    """
    return Marked(function, Role.DRAW_KERNEL)


@functools.cache
def source_text(module: ModuleType | None) -> str | None:
    """The text of a module as it was when first asked for. None if it has no file of its own."""
    try:
        return Path(getattr(module, "__file__", None) or "").read_text(encoding="utf-8")
    except OSError:
        return None
