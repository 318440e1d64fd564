"""How the walk calls the kernel of a family of laws: through the address of its code.

So a family's kernel is compiled only when a model first has such a law, and the compiled walk does
not depend on any family.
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
    """Return the one `Linked` routine of a function that is marked `law_kernel`."""
    return Linked(kernel.function, _SIGNATURE)


def address_of(kernel: LawKernel) -> int:
    """Compile or load a law's kernel, and return its address, which holds in this process alone."""
    return linked(kernel).address
