"""Random times for the simulator, drawn from the laws as the user gave them.

Each law has a `Sampler`: a compiled *kernel* that draws one time, and the numbers that the kernel
reads. `draws_of` packs the samplers of a model into arrays. The event loop calls a kernel through
the address of its machine code, so a new law needs no change to the loop.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numba
import numpy as np

from ..compiled.marks import DrawKernel, inline
from ..compiled.variates import draw_gamma, draw_uniform
from ..model.laws import Law
from ..recursion.kernels.jit import Linked, array, caller

_SIGNATURE = array(float), numba.typeof(np.random.default_rng(0))
_call_kernel = caller(_SIGNATURE, numba.float64)

# A call through an address adds a fifth to the time of an event. So the kernels of the commonest
# laws are part of the event loop, and these codes stand for their addresses.
_GAMMA, _UNIFORM = -1, -2
_IN_THE_LOOP: dict[DrawKernel, int] = {draw_gamma: _GAMMA, draw_uniform: _UNIFORM}


class Draws(NamedTuple):
    """Some laws as arrays. Addresses hold in one process only, so never pickle these.

    Attributes
    ----------
    kernels : ndarray
        By law: the address of the kernel that draws from it.
    spans : ndarray
        By law: where its part of `numbers` begins, and where it ends.
    shifts : ndarray
        By law: the constant that is added to each draw.
    numbers : ndarray
        The parameters of all laws, one after the other.
    """

    kernels: np.ndarray
    spans: np.ndarray
    shifts: np.ndarray
    numbers: np.ndarray


def draws_of(times: Sequence[Law]) -> Draws:
    """Pack these laws, in their order. A law that is repeated has its numbers only once."""
    samplers = {law: law.sampler() for law in dict.fromkeys(times)}
    spans, end = {}, 0
    for law, sampler in samplers.items():
        spans[law] = end, end + len(sampler.numbers)
        end += len(sampler.numbers)
    return Draws(
        kernels=np.array([_address(samplers[law].kernel) for law in times], np.int64),
        spans=np.array([spans[law] for law in times], np.int64),
        shifts=np.array([samplers[law].least + law.shift for law in times]),
        numbers=np.concatenate([sampler.numbers for sampler in samplers.values()], dtype=float),
    )


@inline
def draw(draws: Draws, index: int, rng: np.random.Generator) -> float:
    """One time from the law at `index`."""
    numbers = draws.numbers[draws.spans[index, 0] : draws.spans[index, 1]]
    kernel, shift = draws.kernels[index], float(draws.shifts[index])
    if kernel == _GAMMA:
        return shift + draw_gamma(numbers, rng)
    if kernel == _UNIFORM:
        return shift + draw_uniform(numbers, rng)
    return shift + float(_call_kernel(kernel, (numbers, rng)))


def _address(kernel: DrawKernel) -> int:
    """Return the address of a kernel's code, or the negative code of one that is in the loop."""
    return _IN_THE_LOOP.get(kernel) or _linked(kernel).address


@cache
def _linked(kernel: DrawKernel) -> Linked[[np.ndarray, np.random.Generator]]:
    return Linked(kernel.function, _SIGNATURE, numba.float64)
