"""The periods whose arrivals are in a queue as its visit begins, and integrals over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.cycle import Cycle
from .algebras.base import Quotients


@dataclass(frozen=True)
class Window:
    """Arrays run over these periods, oldest first. The visit serves those of the first 2N."""

    cycle: Cycle
    queue: int

    @property
    def visit(self) -> int:
        return 2 * self.queue

    @property
    def exhaustive(self) -> bool:
        return self.cycle.lags[self.queue] < 0

    @property
    def own_rate(self) -> float:
        """The arrival rate during the queue's own visit."""
        return float(self.cycle.rates[self.queue, self.visit])

    @cached_property
    def periods(self) -> np.ndarray:
        return self.cycle.before(self.visit, 2 * self.cycle.size + self.cycle.lags[self.queue])

    @cached_property
    def rates(self) -> np.ndarray:
        return np.asarray(self.cycle.rates[self.queue, self.periods])

    @cached_property
    def served(self) -> np.ndarray:
        return np.arange(len(self.periods)) < 2 * self.cycle.size

    def integrals(
        self,
        before: np.ndarray,
        after: np.ndarray,
        weights: np.ndarray,
        last: tuple[np.ndarray, np.ndarray] | None,
    ) -> Quotients:
        """The weighted integral over all moments, with marks `before` and `after` that moment.

        Neighbouring periods that agree in all three telescope into one quotient, so constant rates
        need two products whatever N. A second sum holds the quotient with the start and gap in
        `last`, in the direction of the arrivals that the visit serves.
        """
        lasting = self.cycle.lengths[self.periods] > 0
        before, after = before * lasting[:, None], after * lasting[:, None]
        places, rows = np.flatnonzero(lasting), np.column_stack([before, after, weights])[lasting]
        changes = np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1
        runs = [run for run in np.split(places, changes) if len(run) and weights[run[0]]]
        order = np.arange(len(weights))
        starts = [np.where(order[:, None] < run[0], before, after) for run in runs]
        directions = [lasting & (order >= run[0]) & (order <= run[-1]) for run in runs]
        gaps = [before[run[0]] - after[run[0]] for run in runs]
        sums = [[weights[run[0]] for run in runs]] if runs else []
        if last is not None:
            starts.append(last[0])
            directions.append(self.rates * self.served)
            gaps.append(last[1])
            sums = [*([*row, 0.0] for row in sums), [0.0] * len(runs) + [1.0]]
        arrays = (np.array(part, float) for part in (starts, directions, gaps, sums))
        return Quotients(self.visit, *arrays)
