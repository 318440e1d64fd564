"""The names of the periods of a route, and the arrival rates in each of them.

A route with N stops has 2N periods: the visit V1, the switch-over S1 after it, the visit V2, and so
on. Arrays over periods follow that order. The rates are the λ_i^(P) of Section 2 of the paper.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from . import checks
from .errors import ModelError
from .queue import Queue


def period_names(stops: int) -> tuple[str, ...]:
    """Return "V1", "S1", "V2", ... for a route with so many stops."""
    return tuple(f"{kind}{j + 1}" for j in range(stops) for kind in "VS")


def period_index(period: str, names: Sequence[str]) -> int:
    """Return the position of a period among `names`, ignoring its case and surrounding spaces."""
    name = str(period).strip().upper()
    if name not in names:
        raise checks.unknown("period", period, names)
    return names.index(name)


def rate_matrix(queues: Sequence[Queue], stops: int) -> np.ndarray:
    """Return the arrival rate at each queue (row) during each period (column)."""
    columns = {name: p for p, name in enumerate(period_names(stops))}
    rates = np.empty((len(queues), len(columns)))
    for row, queue in zip(rates, queues, strict=True):
        given = queue.arrival_rate
        table = dict(given) if isinstance(given, Mapping) else {"default": given}
        row[:] = table.pop("default", 0.0)
        for period, rate in table.items():
            if period not in columns:
                error = checks.unknown("period", period, [*columns, "default"])
                raise ModelError(f"arrival_rate of {queue.name!r}: {error}")
            row[columns[period]] = rate
    rates.flags.writeable = False
    return rates
