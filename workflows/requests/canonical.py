"""The one text of a model, however it was typed. Its hash is the model's key in a store.

Stores keep these keys for good: a change to the text makes every stored result a miss.
"""

import json
from collections import Counter
from collections.abc import Iterable, Mapping

from ...engine.files.times import dump_time
from ...engine.model.cycle import period_names
from ...engine.model.queue import Queue

# The keys of a queue that can vary independently. "discipline" includes the number of stages.
FIELDS = ("discipline", "service", "switchover", "arrival_rate")

dump = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


def model_text(queues: Iterable[Queue]) -> str:
    """A model file in JSON."""
    queues = list(queues)
    texts = [[field_text(queue, field, len(queues)) for field in FIELDS] for queue in queues]
    return join_queues(map(join_fields, (queue.name for queue in queues), texts))


def join_queues(texts: Iterable[str]) -> str:
    return f'{{"queues":[{",".join(texts)}]}}'


def join_fields(name: str | None, texts: Iterable[str]) -> str:
    return f'{{"name":{dump(name)},{",".join(texts)}}}'


def field_text(queue: Queue, field: str, size: int) -> str:
    """One of `FIELDS` with its value, in a model of `size` queues."""
    if field == "discipline":
        stages = f',"stages":{queue.stages}' if queue.stages else ""
        return f'"discipline":"{queue.discipline}"{stages}'
    value = getattr(queue, field)
    return f'"{field}":{dump(_rates(value, size) if field == "arrival_rate" else dump_time(value))}'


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
