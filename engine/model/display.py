"""How a model prints in a terminal and in a notebook."""

from collections.abc import Mapping, Sequence

from .printout import Table
from .queue import Queue

_HEADER = ("queue", "discipline", "service", "switchover", "arrival_rate")


def model_table(queues: Sequence[Queue], load: float, time_unit: str | None) -> Table:
    size = len(queues)
    title = f"PollingModel with {size} queue{'s' * (size > 1)} at load {load:.6g}"
    title += f", times in {time_unit}" if time_unit else ""
    return Table(title, _HEADER, map(_row, queues))


def _row(queue: Queue) -> tuple[str, ...]:
    rates = queue.arrival_rate
    return (
        str(queue.name),
        queue.discipline + (f" ({queue.stages})" if queue.stages else ""),
        repr(queue.service),
        repr(queue.switchover),
        ", ".join(f"{period}: {rate:g}" for period, rate in rates.items())
        if isinstance(rates, Mapping)
        else f"{rates:g}",
    )
