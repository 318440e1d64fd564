"""A target for a model's queues, and how near they come to it at one value of a parameter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...engine.distribution import Distribution
from ...engine.model.errors import UnstableModelError
from ...engine.polling import PollingModel
from ..sweeps.parameters import Parameter
from ..sweeps.template import Template

# Tolerances, relative to the limit, at which a value is tried before the finest. Far from the
# limit three digits decide, and constant times make each further digit dear.
_ROUGH = (1e-3, 1e-6)
# A root finder keeps its pace while distances to the limit are known to this share of their size.
_CLEAR = 0.02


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

    def model(self, value: float) -> PollingModel:
        queues, route = self.template.system([self.parameter.clean(value)])
        return PollingModel(queues, route=route)

    def distribution(self, model: PollingModel, queue: str) -> Distribution:
        return model.distribution(self.measure, queue if queue in model.names else None)

    def read(self, finest: float, piece: tuple[float, Sequence[str]]) -> list[Reading]:
        """For a value and some queues: each as exactly as it takes, down to `finest`."""
        value, queues = piece
        try:
            model = self.model(value)
        except UnstableModelError:
            return [UNSTABLE] * len(queues)
        return [self._read(self.distribution(model, q), self.limits[q], finest) for q in queues]

    def _read(self, distribution: Distribution, limit: float, finest: float) -> Reading:
        stat, at = self.stat, self.at
        if stat == "quantile" and at is not None:
            # A quantile is within a limit just if the tail there is small enough. That takes one
            # inversion instead of a search, and the tail is smooth where the quantile jumps.
            stat, at, limit = "sf", limit, 1 - at
        scale = min(limit, 1 - limit) if stat == "sf" else limit
        for tolerance in (*(rough for rough in _ROUGH if rough > 10 * finest), finest):
            result = distribution.evaluate(stat, at, atol=tolerance * scale, rtol=0.0)
            ratio, error = float(result.value) / limit, float(result.error) / limit
            if error <= _CLEAR * abs(ratio - 1):
                break
        return Reading(ratio - error, ratio + error) if error < math.inf else UNKNOWN
