"""How a model prints in a terminal and in a notebook."""

from collections.abc import Mapping

from .printout import Printout
from .queue import QUEUE_KEYS, Queue
from .stop import Stop
from .system import System

_HEADER = ("queue", "discipline", "service", "switchover", "arrival_rate")
# The other keys get a column if some queue has them.
_OPTIONAL = [key for key in QUEUE_KEYS if key not in ("name", "stages", *_HEADER)]
_MOST_STOPS = 20  # in the title


def model_table(system: System, load: float, time_unit: str | None) -> Printout:
    """Make a table with a row for each queue. Its title gives the load, the unit and the route."""
    queues, stops = system.queues, system.route
    size = len(queues)
    title = f"PollingModel with {size} queue{'s' * (size > 1)} at load {load:.6g}"
    if time_unit:
        title += f", times in {time_unit}"
    if system.skip_empty:
        title += ", skipping empty queues"
    if system.idle_resets:
        title += ", with a set-up after every idle time"
    if stops:
        title += f", on the route {', '.join(map(_stop, stops[:_MOST_STOPS]))}"
        if len(stops) > _MOST_STOPS:
            title += ", ..."
    extra = [key for key in _OPTIONAL if any(getattr(queue, key) for queue in queues)]
    rows = ([*_row(queue), *(_shown(getattr(queue, key)) for key in extra)] for queue in queues)
    return Printout(title, [*_HEADER, *extra], rows)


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
    """Describe a stop, as in "A > B (gated, preemptive)"."""
    notes = [stop.discipline] if stop.discipline else []
    if stop.preemptive:
        notes.append("preemptive")
    if stop.switchover:
        notes.append(f"then {stop.switchover!r}")
    names = " > ".join(name if name.isprintable() else repr(name) for name in stop.serve)
    return f"{names} ({', '.join(notes)})" if notes else names


def _shown(value: object) -> str:
    return "-" if value is None else repr(value)
