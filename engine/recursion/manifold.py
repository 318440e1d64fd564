"""The slow manifold, which makes the cost of a product nearly independent of the load.

After a few cycles the state lies on a curve through 0 along the Perron vector, and creeps along it
for some 1 / (1 - load) cycles more. There the log L of the rest of the product is a function of
the position y alone, and L(y) = log(factor of the next cycle) + L(next y). That equation is linear
in L, so L is fitted by least squares, once for a model. In the heavy-traffic limit it is the log of
a gamma LST; `kernels.closing` gives the correction terms, and checks the equation again wherever
it uses the fit.
"""

import math
from collections.abc import Callable

import numpy as np

from ..model.cycle import Cycle
from .kernels.closing import Accuracy
from .kernels.lanes import LANES
from .kernels.steps import Program

NO_MANIFOLD = np.empty(0)

# These decide whether a fit is tried and kept. The kernels test it again wherever they use it.
_LEAST_GROWTH = 2.0  # below, a walk is over by the time that it reaches the manifold
_MANY_PERIODS, _LEAST_GROWTH_OF_MANY = 100, 1.3  # from so many on, cycles are dearer
_DEGREE = 10  # empirical: of the polynomial beside the three singular terms
_SETTLING = (8, 12, 18, 27, 40, 80, 160, 320, 640)  # cycles to reach the manifold, tried in turn
_PAIRS = 3  # cycles whose equations are used
_MARKS = (0.02, 2.0)  # over the crowd, and in full: the walks begin with imaginary marks between
_SHARES = np.linspace(0, 1, LANES)
_CYCLE_ROUND_OFF = 4e-15  # just above that of a cycle of five queues; it grows as their root
_DIED_AWAY = 1e-13  # of the position: the product then ends soon enough without help
_LARGEST_FACTOR = 0.7  # one minus a cycle's factor; nearer to 1, its logarithm may wrap around
_FARTHEST_POLE = 4.0  # radii; beyond, the polynomial does as well as a pole
_RANK_CUT = 1e-14  # singular values below this share of the largest are round-off

# These weigh a fit against the cycles that it saves. Costs are in exponential steps of one block.
_COST_OF_FIT, _CYCLES_OF_FIT = 8000, 35  # its least squares, often done twice; its trial walks
_OTHER_STEP = 3.0  # the typical cost of a step with another law
_CYCLES_TO_MANIFOLD = 12  # a walk takes so many even with it
_CALLS_A_STOP = 2  # a request makes about so many calls of one size, which share the fit


def manifold_tolerance(cycle: Cycle) -> float:
    """Give the relative error within which a manifold must predict a cycle.

    Parameters
    ----------
    cycle : Cycle
        The model.

    Returns
    -------
    float
        The tolerance, or 0 if the load is so light that the model never gets a manifold.
    """
    if cycle.growth < (_LEAST_GROWTH if cycle.periods < _MANY_PERIODS else _LEAST_GROWTH_OF_MANY):
        return 0.0
    return 2 * _CYCLE_ROUND_OFF * math.sqrt(max(1, cycle.periods / 10))


def manifold_pays(cycle: Cycle, program: Program, accuracy: Accuracy, blocks: int) -> bool:
    """Tell whether calls like the one at hand save more by the manifold than its fit costs.

    The answer ignores whether a fit is there already. So a result depends on its own call alone,
    and not on earlier requests, nor on the order in which threads have run.

    Parameters
    ----------
    cycle : Cycle
        The model.
    program : Program
        Its steps.
    accuracy : Accuracy
        That of the call.
    blocks : int
        How many blocks of nodes the call walks.

    Returns
    -------
    bool
    """
    if not manifold_tolerance(cycle):
        return False
    # The state falls by a factor of about e in growth / 2 cycles, until the means close the walk.
    last_state = max(
        accuracy.truncation, math.sqrt(accuracy.truncation / (1 + accuracy.dispersion))
    )
    saved = -math.log(last_state) * cycle.growth / 2 - _CYCLES_TO_MANIFOLD
    exponential = np.count_nonzero(program.steps["exponential"])
    cost_of_cycle = exponential + _OTHER_STEP * (len(program.steps) - exponential)
    walks = blocks * _CALLS_A_STOP * cycle.periods / 2
    return bool((walks * saved - _CYCLES_OF_FIT) * cost_of_cycle > _COST_OF_FIT)


def fit_manifold(
    cycle: Cycle, walk: Callable[[np.ndarray, np.ndarray, int], np.ndarray]
) -> np.ndarray:
    """`walk(marks, s, cycles)` gives one minus the factor, and the position, of each cycle."""
    tolerance = manifold_tolerance(cycle) / 2  # the other half is for the nodes that use the fit
    if not tolerance:
        return NO_MANIFOLD
    marks = np.zeros(cycle.periods)
    works = cycle.route.by_stop(cycle.work_means[cycle.route.queues])
    np.divide(1, works, out=marks[::2], where=works > 0)
    # The fit must reach well below the pole, since L(0) = 0 is all that fixes its constant.
    crowd = cycle.arrivals.sum() * (1 + cycle.excess / cycle.mean)
    smallest = _MARKS[0] / max(cycle.growth, crowd)
    s = 1j * smallest * (_MARKS[1] / smallest) ** _SHARES
    for settling in _SETTLING:
        trace = walk(marks, s, settling + _PAIRS + 1)
        if np.abs(trace[-1, 1]).max() <= _DIED_AWAY * np.abs(trace[0, 1]).max():
            break
        y, later = trace[settling:-1, 1].ravel(), trace[settling + 1 :, 1].ravel()
        factors = trace[settling + 1 :, 0].ravel()
        usable = (np.abs(factors) < _LARGEST_FACTOR) & (y != 0) & (later != 0)
        if usable.reshape(_PAIRS, -1).sum(axis=1).min() > 2 * _DEGREE:
            manifold = _fit(y[usable], later[usable], _log1p(-factors[usable]), tolerance, cycle)
            if len(manifold):
                return manifold
    return NO_MANIFOLD


def _fit(
    y: np.ndarray, later: np.ndarray, logs: np.ndarray, tolerance: float, cycle: Cycle
) -> np.ndarray:
    radius = np.abs(y).max()
    pole = _pole(y / radius, later / radius) * radius
    here, there = _terms(y, pole, radius), _terms(later, pole, radius)
    size = np.abs(pole * here[:, 0])  # about |L(y)|
    coefficients = _least_squares((here - there) / size[:, None], logs / size)
    rest = here @ coefficients
    # Large coefficients that cancel would leave round-off that the residual need not show.
    round_off = 2.0**-53 * (np.abs(here) @ np.abs(coefficients))
    residual = ((np.abs(rest - there @ coefficients - logs) + round_off) / np.abs(rest)).max()
    # At 0 the slope is known to be -1, which tests the fit where it has no data.
    slope = (coefficients[0] + coefficients[1]) / pole + coefficients[-1] / radius
    if not (residual <= tolerance and abs(slope + 1) < tolerance * cycle.growth):
        return NO_MANIFOLD
    # On an attracting curve every cycle takes its share. Where customers move in step some cycles
    # take none, and the equations of a single one have a solution that is not L.
    stages = 1 + max(0, cycle.route.lags.max()) / cycle.periods
    pace = 1 / (4 * stages * cycle.growth)
    if (np.abs(logs) < pace * np.abs(rest)).any():
        return NO_MANIFOLD
    return np.concatenate([[pole, radius, 2 * tolerance, pace], coefficients])


def _pole(y: np.ndarray, later: np.ndarray) -> float:
    """L is singular where a cycle leaves the position unchanged: minus the nearest such y."""
    polynomial = _least_squares(np.vander(y, 7), y / later - 1)
    root = -polynomial[-1] / polynomial[-2]
    for _ in range(4):  # Newton's steps from the root of its linear part
        root -= np.polyval(polynomial, root) / np.polyval(np.polyder(polynomial), root)
    return float(-root) if -_FARTHEST_POLE < root < 0 else _FARTHEST_POLE


def _terms(y: np.ndarray, pole: float, radius: float) -> np.ndarray:
    w = y / (y + pole)
    return np.column_stack([_log1p(y / pole), w, w * w, np.vander(y / radius, _DEGREE + 1)[:, :-1]])


def _least_squares(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Real coefficients for complex equations, refined once to get down to round-off."""
    matrix = np.concatenate([terms.real, terms.imag])
    right = np.concatenate([values.real, values.imag])
    norms = np.abs(matrix).max(axis=0) + np.finfo(float).tiny
    left, singular, back = np.linalg.svd(matrix / norms, full_matrices=False)
    solution = np.zeros(len(norms))
    kept = singular > _RANK_CUT * singular[0]
    for _ in range(2):
        solution += (
            ((right - matrix @ solution) @ left[:, kept] / singular[kept]) @ back[kept] / norms
        )
    return solution


def _log1p(z: np.ndarray) -> np.ndarray:
    """NumPy's own loses the real part's precision for small complex numbers."""
    x, y = z.real, z.imag
    return np.asarray(0.5 * np.log1p(x * (2 + x) + y * y) + 1j * np.arctan2(y, 1 + x))
