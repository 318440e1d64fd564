"""A model as the arrays that the event loop reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.batch import Batch
from ..model.queue import MAX_LIMIT, Queue
from ..model.route import Route, Turn
from .draws import Draws, draws_of

NO_GATE = -1


class Batches(NamedTuple):
    """Attributes:
    means: by queue: that of a geometric batch, or 0. Empty if no queue has batches.
    firsts: by queue, and one more: where its entries of `sizes` and `sums` begin.
    sums: the probabilities of a queue's `sizes`, summed up to each.
    """

    means: np.ndarray
    firsts: np.ndarray
    sizes: np.ndarray
    sums: np.ndarray


class Rules(NamedTuple):
    """Attributes:
    rates: by period and queue: the arrival rates, summed up to that queue.
    draws: the service time of each queue, then the switch-over after each stop.
    firsts: by stop, and one more: its first turn.
    queues: by turn: whose it is.
    gates: by turn: the period at whose start its gate closes.
    stages: by turn: how many gates a customer has to pass.
    limits: by queue: the most services in a visit.
    preemptive: by stop.
    idles: there are no switch-over times, so the server of an empty system waits.
    """

    rates: np.ndarray
    draws: Draws
    batches: Batches
    firsts: np.ndarray
    queues: np.ndarray
    gates: np.ndarray
    stages: np.ndarray
    limits: np.ndarray
    preemptive: np.ndarray
    idles: bool


def rules_of(queues: Sequence[Queue], route: Route, rates: np.ndarray) -> Rules:
    return Rules(
        rates=np.ascontiguousarray(rates.T.cumsum(axis=1)),
        draws=draws_of([*(queue.service for queue in queues), *route.switchovers]),
        batches=_batches([queue.batch or Batch() for queue in queues]),
        firsts=np.array(route.firsts),
        queues=route.queues,
        gates=np.array(list(map(_gate, route.turns))),
        stages=np.array([turn.stages for turn in route.turns]),
        limits=np.array([queue.limit or MAX_LIMIT for queue in queues]),
        preemptive=np.array(route.preemptive),
        idles=route.idles,
    )


def _gate(turn: Turn) -> int:
    gates = {"exhaustive": NO_GATE, "globally_gated": 0}
    return (gates | {"gated": turn.visit, "multi_stage_gated": turn.visit})[turn.discipline]


def _batches(batches: list[Batch]) -> Batches:
    batches = batches if set(batches) != {Batch()} else []
    return Batches(
        means=np.array([batch.geometric_mean for batch in batches], float),
        firsts=np.cumsum([0, *(len(batch.values) for batch in batches)]),
        sizes=np.array([size for batch in batches for size in batch.values], np.int64),
        sums=np.array([total for batch in batches for total in np.cumsum(batch.probs)], float),
    )
