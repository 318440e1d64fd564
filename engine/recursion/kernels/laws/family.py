"""What a family of laws gives the walk: a kernel for its LST, and the numbers that it reads.

A family is one file in this folder, which `recursion.parameters` finds by itself. It holds:

- A function under `@law_kernel`, which reads the register ARGUMENT. It writes one minus the LST to
  VALUE, and the derivative of that to SLOPE. Complements keep their relative precision where the
  argument is small, which is where the infinite product spends its time. The kernel may use
  SCRATCH and the registers from PHASES on.
- A function under `@recipe.register`, which takes the family's form and returns a `Recipe`.

A kernel is compiled when a model first has a time that needs it.
"""

from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import numba
import numpy as np

from ..jit import Linked, array, caller
from ..steps import STEP

LawKernel = Linked[[np.ndarray, Any, np.ndarray]]

_SIGNATURE = array(float), numba.from_dtype(STEP), array(complex)

# call_law(address, (work, step, phases)), for use inside kernels.
call_law = caller(_SIGNATURE)


def law_kernel(function: Callable[[np.ndarray, Any, np.ndarray], None]) -> LawKernel:
    """Decorate the kernel of a family of laws.

    Parameters
    ----------
    function : callable
        ``function(work, step, phases)``, where `step` has the fields `steps.TIME_FIELDS`.

    Returns
    -------
    Linked
        What a `Recipe` names as its kernel.
    """
    return Linked(function, _SIGNATURE)


class Recipe(NamedTuple):
    """How the LST of one time is evaluated.

    Attributes
    ----------
    kernel : Linked
        It finds the mean in `step.unshifted_mean`.
    shape, width : float
        Two numbers of the family's own choosing, for `step.shape` and `step.width`.
    numbers : sequence of ndarray
        Further complex numbers, which follow each other in `phases` from `step.matrix` on.
    from_zero : bool
        The kernel leaves out the time's least value, `step.low`, so the walk must add it.
    rational : bool
        The kernel's formula also holds where the expectation diverges.
    exponential : bool
        The time is exponential, for which the walk has closed forms of its own.
    """

    kernel: LawKernel
    shape: float = 0.0
    width: float = 0.0
    numbers: Sequence[np.ndarray] = ()
    from_zero: bool = True
    rational: bool = False
    exponential: bool = False


@singledispatch
def recipe(form: object) -> Recipe | None:
    """Look up how the kernels evaluate a time.

    Parameters
    ----------
    form : Form
        The time, without a shift.

    Returns
    -------
    Recipe or None
        None if its LST has no closed form, and is summed by the rules of `recursion.rules`.
    """
    return None
