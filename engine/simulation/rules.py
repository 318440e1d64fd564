"""A model packed into the arrays that the compiled event loop in `events` reads.

A route is a list of *stops*, and a *turn* is the service of one queue at one stop. Turns are
numbered along the route. The visit at stop k is period 2k, and the switch-over after it is period
2k + 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.batch import Batch
from ..model.queue import MAX_LIMIT, Queue
from ..model.route import Route, times_of
from .draws import Draws, draws_of

# A turn has no gate (exhaustive service), or one that closes as its own visit begins (gated), or
# one that closes as the cycle begins (globally gated).
NO_GATE, OWN_GATE, GLOBAL_GATE = range(3)
_GATES = {"exhaustive": NO_GATE, "globally_gated": GLOBAL_GATE}


class BatchSizes(NamedTuple):
    """The laws of the number of customers who arrive together.

    Attributes
    ----------
    means
        By queue: the mean of a geometric batch size, or 0. Empty if no queue has batches.
    firsts
        By queue, with one more entry at the end: where its part of `sizes` and `sums` begins.
    sizes, sums
        The possible sizes of each queue's batches, and their cumulative probabilities.
    """

    means: np.ndarray
    firsts: np.ndarray
    sizes: np.ndarray
    sums: np.ndarray


class Rules(NamedTuple):
    """Everything that the event loop needs to know of a model.

    Attributes
    ----------
    rates
        By period and queue: the cumulative arrival rates. The last column is the total rate.
    draws
        The laws of the service time of each queue, of the switch-over after each stop, and then of
        the other times that `moves` refers to.
    moves
        By the stop that is left and the one that is reached: the index of that move's time in
        `draws`. Empty unless the server skips.
    batches
        The laws of the batch sizes.
    firsts
        By stop, with one more entry at the end: its first turn.
    queues, gates, stages
        By turn: its queue, its kind of gate, and how many gates a customer has to pass.
    limits
        By queue: the most services in a visit.
    preemptive
        By stop: whether an arrival at a higher queue interrupts a service.
    idles
        Whether there are no switch-over times, so that the server of an empty system waits.
    skip_empty, idle_resets
        As in `PollingModel`.
    """

    rates: np.ndarray
    draws: Draws
    moves: np.ndarray
    batches: BatchSizes
    firsts: np.ndarray
    queues: np.ndarray
    gates: np.ndarray
    stages: np.ndarray
    limits: np.ndarray
    preemptive: np.ndarray
    idles: bool
    skip_empty: bool
    idle_resets: bool


def rules_of(queues: Sequence[Queue], route: Route, rates: np.ndarray) -> Rules:
    """Pack a model whose arrival `rates` are given by queue and period."""
    times, moves = times_of(queues, route)
    return Rules(
        rates=np.ascontiguousarray(rates.T.cumsum(axis=1)),
        draws=draws_of(times),
        moves=moves,
        batches=_batches([queue.batch or Batch() for queue in queues]),
        firsts=np.array(route.firsts),
        queues=route.queues,
        gates=np.array([_GATES.get(turn.discipline, OWN_GATE) for turn in route.turns]),
        stages=np.array([turn.stages for turn in route.turns]),
        limits=np.array([queue.limit or MAX_LIMIT for queue in queues]),
        preemptive=np.array(route.preemptive),
        idles=route.idles,
        skip_empty=route.skip_empty,
        idle_resets=route.idle_resets,
    )


def _batches(batches: list[Batch]) -> BatchSizes:
    batches = batches if set(batches) != {Batch()} else []
    return BatchSizes(
        means=np.array([batch.geometric_mean for batch in batches], float),
        firsts=np.cumsum([0, *(len(batch.values) for batch in batches)]),
        sizes=np.array([size for batch in batches for size in batch.values], np.int64),
        sums=np.array([total for batch in batches for total in np.cumsum(batch.probs)], float),
    )
