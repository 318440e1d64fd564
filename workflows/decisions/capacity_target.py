"""A target for a model's queues, and how near they come to it at one value of a parameter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...engine import SIMULATION
from ...engine.distribution import Distribution
from ...engine.families.parameters import Parameter
from ...engine.families.template import Template
from ...engine.model.errors import UnstableModelError
from ...engine.polling import PollingModel

# Tolerances, relative to the limit, at which a value is tried before the finest. Far from the
# limit three digits decide, and constant times make each further digit dear.
_ROUGH = (1e-3, 1e-6)
# A root finder keeps its pace while distances to the limit are known to this share of their size.
_CLEAR = 0.02
# A simulation pays four times over for each halving of that share, and more steps are cheaper.
_CLEAR_IN_SIMULATION = 0.5


class Reading(NamedTuple):
    """A statistic divided by its limit lies between `low` and `high`."""

    low: float
    high: float

    @property
    def meets(self) -> bool:
        """Whether the target is met beyond doubt. A reading may neither meet nor miss."""
        return self.high <= 1

    @property
    def misses(self) -> bool:
        return self.low > 1

    @property
    def excess(self) -> float:
        """From -1 to 1, and 0 at the limit: unlike the ratio, it is finite at instability."""
        return 1 - 2 / (1 + max((self.low + self.high) / 2, 0.0))


UNSTABLE = Reading(math.inf, math.inf)
UNKNOWN = Reading(0.0, math.inf)


@dataclass(frozen=True)
class Target:
    """The statistic `stat` of `measure`, at the point `at`, must not exceed a queue's limit."""

    template: Template
    parameter: Parameter
    measure: str
    stat: str
    at: float | None
    limits: Mapping[str, float]
    method: str = "auto"
    time_unit: str | None = None

    @property
    def simulated(self) -> bool:
        return self.method == SIMULATION

    def model(self, value: float) -> PollingModel:
        return PollingModel._of(self.template.system([self.parameter.clean(value)]))

    def distribution(self, model: PollingModel, queue: str) -> Distribution:
        return model.distribution(self.measure, queue if queue in model.names else None)

    def read(self, finest: float, piece: tuple[float, Sequence[str]]) -> list[Reading]:
        """For a value and some queues: each as exactly as it takes, down to `finest`."""
        value, queues = piece
        try:
            model = self.model(value)
        except UnstableModelError:
            return [UNSTABLE] * len(queues)
        if self.simulated:
            return self._simulate(model, queues, finest)
        return [self._read(self.distribution(model, q), self.limits[q], finest) for q in queues]

    def _simulate(self, model: PollingModel, queues: Sequence[str], finest: float) -> list[Reading]:
        """One run, until each interval is clear of its limit or as narrow as `finest`."""
        from ...engine.simulation.distribution import simulated
        from ...engine.simulation.sequential import run_until_good

        def allowed(limit: float, value: np.ndarray) -> np.ndarray:
            return np.asarray(np.fmax(finest * limit, _CLEAR_IN_SIMULATION * abs(value - limit)))

        queries, limits = [], []
        for queue in queues:
            stat, at, limit = self._question(self.limits[queue])
            distribution = simulated(self.distribution(model, queue))
            queries.append(distribution.query(stat, at, partial(allowed, limit)))
            limits.append(limit)
        found = zip(run_until_good(queries), limits, strict=True)
        return [
            Reading(float(one.low[0]) / limit, float(one.high[0]) / limit)
            if one.reliable[0]
            else UNKNOWN
            for one, limit in found
        ]

    def _question(self, limit: float) -> tuple[str, float | None, float]:
        """The statistic to evaluate, its point, and the limit on it.

        A quantile is within a limit just if the tail there is small enough. That takes one
        inversion instead of a search, and the tail is smooth where the quantile jumps.
        """
        if self.stat == "quantile" and self.at is not None:
            return "sf", limit, 1 - self.at
        return self.stat, self.at, limit

    def _read(self, distribution: Distribution, limit: float, finest: float) -> Reading:
        stat, at, limit = self._question(limit)
        scale = min(limit, 1 - limit) if stat == "sf" else limit
        for tolerance in (*(rough for rough in _ROUGH if rough > 10 * finest), finest):
            result = distribution.evaluate(
                stat, at, atol=tolerance * scale, rtol=0.0, method=self.method
            )
            ratio, error = float(result.value) / limit, float(result.error) / limit
            if error <= _CLEAR * abs(ratio - 1):
                break
        return Reading(ratio - error, ratio + error) if error < math.inf else UNKNOWN
