"""The canonical text of a model: one line of JSON, which is the same however the model was typed.

The hash of this text is the model's key in a store. Stores keep their keys for good, so any change
to the text would make every stored result a cache miss.

The text is joined from pieces: one for each field of each queue, one for the route, and one for the
switches. A family of models rewrites only the pieces that vary. Every piece begins with its own
comma, and a piece that has nothing to say is empty.
"""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

from ..files.kinds import dump_value
from ..files.routes import dump_stop
from ..files.times import brief_time
from ..model.periods import period_names
from ..model.queue import QUEUE_KEYS, Queue
from ..model.stop import Stop
from ..model.system import SWITCHES

# Stored texts have these keys of a queue in this order. Any other keys follow alphabetically, so
# that reordering the table `QUEUE_KEYS` changes no text.
_FIRST = (
    "discipline",
    "service",
    "switchover",
    "arrival_rate",
    "switchover_to",
    "batch",
    "limit",
    "setup",
)
# The keys of a queue that can vary independently. "discipline" includes the number of stages.
FIELDS = (*_FIRST, *sorted(QUEUE_KEYS.keys() - {"name", "stages", *_FIRST}))

# Writes a value as compact JSON with sorted keys.
dump = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


def model_text(
    queues: Sequence[Queue], route: Sequence[Stop] | None = None, *switches: bool
) -> str:
    """The canonical text of a whole model. The arguments are the fields of a `System`."""
    stops = len(route or queues)
    queue_texts = (
        join_fields(queue.name, [field_text(queue, field, stops) for field in FIELDS])
        for queue in queues
    )
    rest = route_text(route) + switches_text(compress(SWITCHES, switches))
    return join_queues(queue_texts, rest)


def join_queues(texts: Iterable[str], rest: str) -> str:
    """A model's text from its queues' `texts` and the `rest`, which is its route and switches."""
    return f'{{"queues":[{",".join(texts)}]{rest}}}'


def join_fields(name: str | None, texts: Iterable[str]) -> str:
    """A queue's text from its name and the pieces for its fields."""
    return f'{{"name":{dump(name)}{"".join(texts)}}}'


def route_text(route: Sequence[Stop] | None) -> str:
    """The piece for the route. It is empty if the model has no route of its own."""
    return f',"route":{dump([dump_stop(stop, brief_time) for stop in route])}' if route else ""


def switches_text(names: Iterable[str]) -> str:
    """The piece for the switches with these `names`, which are on. One that is off is left out."""
    return "".join(f',"{name}":true' for name in names)


def field_text(queue: Queue, field: str, stops: int) -> str:
    """The piece for one of the `FIELDS` of a queue, in a model with so many `stops`.

    An optional field that has its default value gives an empty piece.
    """
    if field == "discipline":
        stages = f',"stages":{queue.stages}' if queue.stages else ""
        return f',"discipline":"{queue.discipline}"{stages}'
    if field == "arrival_rate":
        return rates_text(queue.arrival_rate, stops)
    value = getattr(queue, field)
    if value == QUEUE_KEYS[field].default:
        return ""
    return f',"{field}":{dump(dump_value(value, brief_time))}'


def rates_text(rates: float | Mapping[str, float], stops: int) -> str:
    """The piece for a queue's arrival rates, in a model with so many `stops`."""
    text = repr(rates) if type(rates) is float else dump(_shortest_rates(rates, stops))
    return f',"arrival_rate":{text}'


def _shortest_rates(rates: float | Mapping[str, float], stops: int) -> float | dict[str, float]:
    """The rates with the commonest one as the default, and only the periods that differ from it.

    Of equally common rates the lowest is the default. If no period differs, this is a number.
    """
    if not isinstance(rates, Mapping):
        return rates
    named = dict(rates)
    default = named.pop("default", 0.0)
    # There are 2 * stops periods. If fewer than half are named, the default is the commonest rate.
    if len(named) >= stops:
        named = {period: named.get(period, default) for period in period_names(stops)}
        counts = Counter(named.values())
        default = min(counts, key=lambda rate: (-counts[rate], rate))
    others = {period: rate for period, rate in named.items() if rate != default}
    return {"default": default, **others} if others else default
