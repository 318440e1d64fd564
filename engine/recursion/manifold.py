"""The slow manifold, which makes the cost of a product nearly independent of the load.

The recursion walks backwards through the cycles, and its state u = 1 - z falls towards 0. After a
few cycles u lies on a curve through 0 along the Perron vector of the branching process. It then
creeps along that curve for some 1 / (1 - load) cycles more.

A point of the curve is known by its *position* y, the sum of u weighted by the mean queue lengths.
So on the curve, the logarithm L of the rest of the product is a function of y alone, and

    L(y) = log(factor of the next cycle) + L(next y).

That equation is linear in L, so L is fitted by least squares, once for a model. A walk that has
reached the curve can then stop. In the heavy-traffic limit, L is the logarithm of a gamma LST.
`kernels.closing` gives the correction terms, and checks the equation again wherever it uses L.

This module decides whether a fit is worth its cost, and `kernels.fitting` makes the fit. *Growth*
is about 1 / (1 - load), and a *block* is the 64 nodes that a kernel walks together.

A *row* is one model of a family. The *product* is E[exp(-Σ mark * length of period)], and each
cycle of a walk adds a factor to it; see `product`.
"""

import math
from collections.abc import Callable

import numpy as np

from ..compiled.lanes import LANES
from ..model.cycle import Cycle
from ..model.rows import ByRow, column
from .kernels.closing import MANIFOLD_SIZE
from .kernels.fitting import PAIRS, fit_traces
from .kernels.steps import Program

# A trial walk records its first cycle, and the cycles at the two ends of each equation.
TRACED_CYCLES = PAIRS + 2

# The next constants decide whether a fit is tried and kept. They cannot make a result wrong, since
# the kernels test the fit again wherever they use it.

# With less growth than this, a walk is over by the time that it reaches the manifold.
_LEAST_GROWTH = 2.0
# A cycle with so many periods costs more, so that a fit pays from a lower growth on.
_MANY_PERIODS, _LEAST_GROWTH_OF_MANY = 100, 1.3
# The numbers of cycles in which a trial walk may reach the manifold. They are tried in turn.
_SETTLING = (8, 12, 18, 27, 40, 80, 160, 320, 640)
# The trial walks mark each visit with an imaginary number, in units of one over its mean work. The
# sizes of these numbers form a geometric sequence. It begins at _SMALLEST_MARK over the number of
# arrivals in a cycle (or over the growth, if that is larger), and ends at _LARGEST_MARK.
_SMALLEST_MARK, _LARGEST_MARK = 0.02, 2.0
_EXPONENTS = np.linspace(0, 1, LANES)
# This is just above the round-off in a cycle of five queues. It grows as the root of their number.
_CYCLE_ROUND_OFF = 4e-15

# The next constants weigh a fit against the cycles that it saves. The unit of cost is one step of
# one block, for an exponential time.
_COST_OF_FIT = 1200  # the cost of the least squares, which are often done twice
_CYCLES_OF_FIT = 35  # the cycles that the trial walks take
_OTHER_STEP = 3.0  # the typical cost of a step with another law
_CYCLES_TO_MANIFOLD = 14  # the cycles that a walk takes even with a manifold


def manifold_tolerance(cycle: Cycle) -> ByRow:
    """Give the relative error within which a manifold must predict a cycle.

    Parameters
    ----------
    cycle : Cycle
        The model.

    Returns
    -------
    float or ndarray
        By row: the tolerance, or 0 if the load is so light that the model never gets a manifold.
    """
    least_growth = _LEAST_GROWTH if cycle.periods < _MANY_PERIODS else _LEAST_GROWTH_OF_MANY
    tolerance = 2 * _CYCLE_ROUND_OFF * math.sqrt(max(1, cycle.periods / 10))
    return tolerance * (cycle.growth >= least_growth)


def manifold_pays(
    cycle: Cycle, program: Program, dispersion: ByRow, truncation: float, blocks: int
) -> np.ndarray:
    """Tell whether calls like the one at hand save more by the manifold than its fit costs.

    The answer ignores whether a fit is there already. So a result depends on its own call alone,
    and not on earlier requests, nor on the order in which threads have run.

    Parameters
    ----------
    cycle : Cycle
        The model.
    program : Program
        Its steps.
    dispersion : float or ndarray
        The bound of `remainder.py`.
    truncation : float
        The relative error that the call may leave by ending a product.
    blocks : int
        How many blocks of nodes the call walks in each row.

    Returns
    -------
    ndarray of bool
        By row.
    """
    # The state falls by a factor of about e in growth / 3 cycles, until the means close the walk.
    last_state = truncation + (truncation / (1 + dispersion)) ** 0.5
    saved = -np.log(last_state) * cycle.growth / 3 - _CYCLES_TO_MANIFOLD
    exponential = program.steps["exponential"].sum(axis=-1)
    cost_of_cycle = exponential + _OTHER_STEP * (program.steps.shape[-1] - exponential)
    walks = blocks * cycle.periods / 2  # a request makes about one such call for each stop
    gain = (walks * saved - _CYCLES_OF_FIT) * cost_of_cycle
    return np.asarray((gain > _COST_OF_FIT) & (manifold_tolerance(cycle) > 0))


def fit_manifolds(
    cycle: Cycle,
    rows: np.ndarray,
    walk: Callable[[np.ndarray, np.ndarray, np.ndarray, int], np.ndarray],
) -> np.ndarray:
    """Fit the manifolds of some rows, each after as few cycles as will do.

    Parameters
    ----------
    cycle : Cycle
        The models.
    rows : ndarray
        The numbers of the rows; a single model is row 0.
    walk : callable
        ``walk(marks, s, rows, cycles)`` gives the trace of `kernels.product.products`.

    Returns
    -------
    ndarray
        For each of `rows` the numbers that `kernels.closing` reads, or zeros if none was found.
    """
    marks = np.zeros(cycle.lengths.shape)
    works = cycle.route.by_stop(cycle.work_means[..., cycle.route.queues], -1)
    np.divide(1, works, out=marks[..., ::2], where=works > 0)
    # The marks must reach positions much nearer to 0 than the singularity of L is, since only
    # L(0) = 0 fixes the constant in L. That singularity comes nearer as the queues get longer.
    arrivals_seen = cycle.arrivals.sum(axis=-1) * (1 + cycle.excess / cycle.mean)
    smallest = column(_SMALLEST_MARK / np.maximum(cycle.growth, arrivals_seen))
    s = 1j * smallest * (_LARGEST_MARK / smallest) ** _EXPONENTS
    # Half of the tolerance is for the fit, and the other half for the nodes that use it.
    tolerance = float(np.max(manifold_tolerance(cycle))) / 2
    stages = float(1 + max(0, cycle.route.lags.max()) / cycle.periods)
    growth = np.array(cycle.growth, ndmin=1)[rows]
    manifolds, left = np.zeros((len(rows), MANIFOLD_SIZE)), np.arange(len(rows))
    for settling in _SETTLING:
        trace = walk(marks, s, rows[left], settling + PAIRS + 1)
        again = np.empty(len(left), bool)
        fit_traces(trace, left, growth, tolerance, stages, manifolds, again)
        left = left[again]
        if not len(left):
            break
    return manifolds
