"""How a model prints in a terminal and in a notebook."""

from collections.abc import Mapping, Sequence

from .printout import Table
from .queue import Queue
from .stop import Stop

_HEADER = ("queue", "discipline", "service", "switchover", "arrival_rate")
_OPTIONAL = ("switchover_to", "batch", "limit")  # shown if some queue has them
_MOST_STOPS = 20  # in the title


def model_table(
    queues: Sequence[Queue], stops: Sequence[Stop] | None, load: float, time_unit: str | None
) -> Table:
    size = len(queues)
    title = f"PollingModel with {size} queue{'s' * (size > 1)} at load {load:.6g}"
    title += f", times in {time_unit}" if time_unit else ""
    if stops:
        title += f", on the route {', '.join(map(_stop, stops[:_MOST_STOPS]))}"
        title += ", ..." * (len(stops) > _MOST_STOPS)
    extra = [key for key in _OPTIONAL if any(getattr(queue, key) for queue in queues)]
    rows = ([*_row(queue), *(_shown(getattr(queue, key)) for key in extra)] for queue in queues)
    return Table(title, [*_HEADER, *extra], rows)


def _row(queue: Queue) -> tuple[str, ...]:
    rates = queue.arrival_rate
    return (
        str(queue.name),
        queue.discipline + (f" ({queue.stages})" if queue.stages else ""),
        repr(queue.service),
        _shown(queue.switchover),
        ", ".join(f"{period}: {rate:g}" for period, rate in rates.items())
        if isinstance(rates, Mapping)
        else f"{rates:g}",
    )


def _stop(stop: Stop) -> str:
    notes = [stop.discipline, stop.preemptive and "preemptive"]
    notes = [note for note in (*notes, stop.switchover and f"then {stop.switchover!r}") if note]
    names = " > ".join(name if name.isprintable() else repr(name) for name in stop.serve)
    return names + f" ({', '.join(map(str, notes))})" * bool(notes)


def _shown(value: object) -> str:
    return "-" if value is None else repr(value)
