"""The one text of a model, however it was typed. Its hash is the model's key in a store.

Stores keep these keys for good: a change to the text makes every stored result a miss.
"""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

from ..files.kinds import dump_value
from ..files.routes import dump_stop
from ..files.times import brief_time
from ..model.cycle import period_names
from ..model.queue import QUEUE_KEYS, Queue
from ..model.stop import Stop
from ..model.system import SWITCHES

# Stores hold texts with these keys in this order. Newer keys follow by the alphabet, so that the
# order of the table plays no part.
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

dump = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


def model_text(
    queues: Sequence[Queue], route: Sequence[Stop] | None = None, *switches: bool
) -> str:
    """A model file in JSON. The arguments are the fields of a `System`."""
    texts = [[field_text(q, field, len(route or queues)) for field in FIELDS] for q in queues]
    rest = route_text(route) + switches_text(compress(SWITCHES, switches))
    return join_queues(map(join_fields, (q.name for q in queues), texts), rest)


def join_queues(texts: Iterable[str], rest: str) -> str:
    return f'{{"queues":[{",".join(texts)}]{rest}}}'


def join_fields(name: str | None, texts: Iterable[str]) -> str:
    return f'{{"name":{dump(name)}{"".join(texts)}}}'


def route_text(route: Sequence[Stop] | None) -> str:
    """Like the text of a field, it begins with its comma, and is empty if there is none."""
    return f',"route":{dump([dump_stop(stop, brief_time) for stop in route])}' if route else ""


def switches_text(names: Iterable[str]) -> str:
    """The switches that are on. The others are left out, as in the texts that stores hold."""
    return "".join(f',"{name}":true' for name in names)


def field_text(queue: Queue, field: str, size: int) -> str:
    """One of `FIELDS` with its value, in a model of `size` stops."""
    if field == "discipline":
        stages = f',"stages":{queue.stages}' if queue.stages else ""
        return f',"discipline":"{queue.discipline}"{stages}'
    if field == "arrival_rate":
        return rates_text(queue.arrival_rate, size)
    value = getattr(queue, field)
    if value == QUEUE_KEYS[field].default:
        return ""
    return f',"{field}":{dump(dump_value(value, brief_time))}'


def rates_text(rates: float | Mapping[str, float], size: int) -> str:
    """The field of a queue's arrival rates, in a model of `size` stops."""
    return f',"arrival_rate":{repr(rates) if type(rates) is float else dump(_rates(rates, size))}'


def _rates(rates: float | Mapping[str, float], size: int) -> float | dict[str, float]:
    """The commonest rate as the default, with the periods that differ from it."""
    if not isinstance(rates, Mapping):
        return rates
    named = dict(rates)
    default = named.pop("default", 0.0)
    if len(named) >= size:  # otherwise the default is the commonest as it is
        named = {period: named.get(period, default) for period in period_names(size)}
        counts = Counter(named.values())
        default = min(counts, key=lambda rate: (-counts[rate], rate))
    others = {period: rate for period, rate in named.items() if rate != default}
    return {"default": default, **others} if others else default
