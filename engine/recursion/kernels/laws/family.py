"""How the walk calls the kernel of a family of laws: through the address of its code.

So a family is compiled only when a model first has it, and the walk does not depend on any.
"""

from functools import cache
from typing import Any

import numba
import numpy as np

from ....compiled.marks import LawKernel
from ..jit import Linked, array, caller
from ..steps import STEP

_SIGNATURE = array(float), numba.from_dtype(STEP), array(complex)

# call_law(address, (work, step, phases)), for use inside kernels.
call_law = caller(_SIGNATURE)


@cache
def linked(kernel: LawKernel) -> Linked[[np.ndarray, Any, np.ndarray]]:
    """The one compiled form of a function that is marked `law_kernel`."""
    return Linked(kernel.function, _SIGNATURE)


def address_of(kernel: LawKernel) -> int:
    """Where its code begins, in this process alone. Asking for it compiles or loads it."""
    return linked(kernel).address
