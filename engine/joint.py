"""Joint distributions of queue lengths (Sections 3.1 and 4.1 of Boon, van Wijk, Adan and Boxma).

There are two: the lengths of all queues as a period begins, and the customers whom a departure
leaves in its queue, counted by their period of arrival. Both generating functions come from the
infinite product of `recursion`, which takes w = 1 - z instead of z, so that it keeps its digits
near z = 1.
"""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..inversion.caller import warn_caller
from ..inversion.result import AccuracyWarning, Result
from .compiled.elementary import EPSILON
from .distribution import Distribution
from .model.errors import ModelError, UndefinedMeasureError
from .model.periods import period_index
from .model.queue import QueueKey, queue_index
from .recursion.product import Recursion
from .transforms.algebras.inexact import Inexact, InexactAlgebra
from .transforms.batches import batch_complement
from .transforms.counts import held
from .transforms.departures import left_behind
from .transforms.measures import require_switchovers

MAX_JOINT_LENGTH = 500  # the samples of a joint pmf grow with the product of the two lengths
MAX_SUBTYPE_QUEUES = 100  # the most stops for `departure_pgf`, which has a variable for each period
_ALIASING = 1e-11  # the aliasing error of a joint pmf; a smaller one magnifies the round-off more
_POINTS_PER_COUNT = 6  # nodes on a circle for each count; more are slower, with less round-off


class Model(Protocol):
    """What a joint distribution asks of its `PollingModel`."""

    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def periods(self) -> tuple[str, ...]: ...
    def queue_length_at_start(self, queue: QueueKey, period: str) -> Distribution: ...


@dataclass(frozen=True, repr=False)
class JointQueueLength:
    """The joint distribution of all queue lengths at the moment when a period begins.

    `PollingModel.joint_queue_length` returns it. Its generating function satisfies the laws of
    motion, equations (3.1) and (3.2) of the paper.

    Attributes
    ----------
    model : PollingModel
        The model whose queues these are.
    period : str
        The period that begins, such as "V1" or "S2".

    Examples
    --------
    >>> import qinvert as qi
    >>> joint = qi.load_model("examples/two_queues.toml").joint_queue_length("V1")
    >>> joint.mean()
    array([1. , 0.5])
    >>> print(f"{joint.pmf('Q1', 'Q2', 0, 0):.4f}")
    0.3333
    """

    model: Model
    period: str
    _recursion: Recursion = field(compare=False)

    def __post_init__(self) -> None:
        require_switchovers(self._recursion.cycle)

    def transform(self, z: ArrayLike) -> Any:
        """The joint generating function, E[z_1^L_1 ... z_N^L_N].

        Parameters
        ----------
        z : array_like
            Real or complex points. The last axis runs over the queues.

        Returns
        -------
        scalar or ndarray
            One value for each point; complex if `z` is.
        """
        size = len(self.model.names)
        given, w = _complements(z, size, "queue")
        return _shaped(self._pgf(list(range(size)), w).value, given)

    def mean(self) -> np.ndarray:
        """The mean length of each queue, as an array."""
        return self._moments()[0]

    def cov(self) -> np.ndarray:
        """The covariance matrix of the queue lengths."""
        return self._moments()[1]

    def marginal(self, queue: QueueKey) -> Distribution:
        """The distribution of the length of one queue, at the same moment.

        Parameters
        ----------
        queue : str or int
            The queue's name, or its index from 0.

        Returns
        -------
        Distribution
            The same as `model.queue_length_at_start(queue, period)`.
        """
        return self.model.queue_length_at_start(queue, self.period)

    def pmf(self, first: QueueKey, second: QueueKey, n1: ArrayLike, n2: ArrayLike) -> Any:
        """The probability that one queue holds `n1` customers and another `n2`.

        Parameters
        ----------
        first, second : str or int
            Two different queues, by name or by index from 0.
        n1, n2 : array_like
            Numbers of customers, up to 500. The two are broadcast together.

        Returns
        -------
        float or ndarray
            The probabilities. If one misses its tolerance, an `AccuracyWarning` says so.
        """
        result = self.evaluate_pmf(first, second, n1, n2)
        if not np.all(result.converged):
            warn_caller(f"joint pmf: {result.message}", AccuracyWarning)
        return np.asarray(result.value)[()]

    def evaluate_pmf(
        self, first: QueueKey, second: QueueKey, n1: ArrayLike, n2: ArrayLike
    ) -> Result:
        """`pmf` with its errors, by the lattice-Poisson rule in two dimensions.

        Parameters
        ----------
        first, second : str or int
            Two different queues, by name or by index from 0.
        n1, n2 : array_like
            Numbers of customers, up to 500. The two are broadcast together.

        Returns
        -------
        Result
            The probabilities, each with its error and whether that is within the tolerance of 1e-8.
        """
        queues = [queue_index(queue, self.model.names) for queue in (first, second)]
        if queues[0] == queues[1]:
            raise ValueError("joint probabilities need two different queues; for one, see marginal")
        counts = np.array(np.broadcast_arrays(n1, n2), float)
        if not (counts <= MAX_JOINT_LENGTH).all():
            raise ValueError(f"joint probabilities need numbers up to {MAX_JOINT_LENGTH}")
        possible = ((counts >= 0) & (counts == np.floor(counts))).all(axis=0)
        i, j = np.where(possible, counts, 0).astype(int)
        rows, columns = (_POINTS_PER_COUNT * (int(n.max(initial=0)) + 1) for n in (i, j))
        # On these circles every alias is damped by _ALIASING, and the aliases sum to at most 1.
        # The nodes are z = exp(-s). The probabilities are real, so half of one circle is enough.
        s1 = (-np.log(_ALIASING) + 2j * np.pi * np.arange(rows)) / rows
        s2 = (-np.log(_ALIASING) + 2j * np.pi * np.arange(columns // 2 + 1)) / columns
        w = -np.expm1(-np.array(np.meshgrid(s1, s2, indexing="ij")))
        pgf = self._pgf(queues, w.reshape(2, -1))
        table = np.fft.irfft2(pgf.value.reshape(w.shape[1:]), (rows, columns))
        growth = np.exp(i * s1[0].real + j * s2[0].real)
        values = (table[i, j] * growth).clip(0, 1)
        errors = _ALIASING + self._recursion.bias + growth * (pgf.error.mean() + 4 * EPSILON)
        return Result.judged(values * possible, errors * possible, 1e-8, 1e-8)

    def _pgf(self, queues: list[int], w: np.ndarray) -> Inexact:
        """The joint PGF of some queues at z = 1 - w. `w` is by queue in `queues`, and by node."""
        period = period_index(self.period, self.model.periods)
        cycle, algebra = self._recursion.cycle, InexactAlgebra(self._recursion)
        arrivals = [
            batch_complement(algebra, cycle.batches[queue], Inexact.rounded(row))
            for queue, row in zip(queues, w, strict=True)
        ]
        return 1 - algebra.product(period, held(cycle, queues, period), arrivals)

    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The means and the covariance matrix, which come from the mean value analysis."""
        from .means.values import queue_length_covariance

        return queue_length_covariance(
            self._recursion.cycle, period_index(self.period, self.model.periods)
        )

    def __repr__(self) -> str:
        means = np.array2string(self.mean(), precision=6)
        return f"<joint queue length as {self.period} begins: means {means}>"


def departure_pgf(recursion: Recursion, queue: int, z: ArrayLike) -> Any:
    """The joint PGF of those whom a departure leaves in its queue, by their period of arrival.

    This is equation (4.2) of the paper. The last axis of `z` runs over the periods.
    """
    cycle = recursion.cycle
    if not cycle.arrivals[queue]:
        raise UndefinedMeasureError("nobody departs from a queue that nobody joins")
    if cycle.periods > 2 * MAX_SUBTYPE_QUEUES:
        raise ModelError(f"departure_pgf is limited to {MAX_SUBTYPE_QUEUES} queues or stops")
    given, w = _complements(z, cycle.periods, "period")
    with np.errstate(all="ignore"):
        pgf = left_behind(
            cycle, queue, InexactAlgebra(recursion), [Inexact.rounded(row) for row in w]
        )
    return _shaped(pgf.value, given)


def _complements(z: ArrayLike, size: int, what: str) -> tuple[np.ndarray, np.ndarray]:
    """`z` as an array, and 1 - z by variable and node.

    The last axis of `z` must have `size` entries, one for each `what`: a queue or a period.
    """
    given = np.asarray(z)
    if given.shape[-1:] != (size,):
        raise ValueError(f"the last axis of z needs {size} entries, one for each {what}")
    return given, 1 - given.astype(complex).reshape(-1, size).T


def _shaped(values: np.ndarray, given: np.ndarray) -> Any:
    """The values in the shape of the points `given`, and real unless those are complex."""
    return (values if np.iscomplexobj(given) else values.real).reshape(given.shape[:-1])[()]
