"""`Template`: a model with some parameters left open.

A *part* of a model is one field of one queue, or the route. A template works out once which parts
each parameter sets. Given a column of values for each parameter, it then makes the `Members`: one
model for each row of the columns. A *setting* is a part as built for some values (see `settings`),
and the *canonical text* of a model is the JSON whose hash is its key in a store (see `canonical`).
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...inversion.caller import warn_caller
from ..files import System, clean_model, parse_system
from ..files.times import dump_time
from ..model.errors import ModelError
from .columns import column_of
from .edits import edit_order
from .members import Members, ModelParts
from .moves import is_unused, moves_of, no_effect
from .parameters import LOAD, RATE_FACTOR, Parameter
from .settings import VaryingField, VaryingRoute

# How many settings are remembered, in equal shares for the fields that vary. Each takes about 2 kB,
# so this trades memory against building a setting twice: a sweep needs it once for the texts of
# 10,000 points, and again to compute them.
REMEMBERED = 24_000

# The field of the canonical text that a parameter changes, where the two names differ.
_FIELD_OF = {RATE_FACTOR: "arrival_rate", LOAD: "arrival_rate", "stages": "discipline"}


class Template:
    """A model with some parameters left open, which gives the models at their values.

    Parameters
    ----------
    data : mapping
        The contents of a model file. That model may itself be unstable.
    parameters : sequence of Parameter
        What varies, in the order in which values will be given.
    """

    def __init__(self, data: Mapping[str, Any], parameters: Sequence[Parameter]) -> None:
        # Parameters edit the file's tables in `clean`, and `system` has the queues built from them.
        clean, system = clean_model(data), parse_system(data)
        route = VaryingRoute(clean.get("route"), system)
        load_place = None
        fields: dict[tuple[int, str], VaryingField] = {}
        for place, parameter in sorted(enumerate(parameters), key=lambda item: edit_order(item[1])):
            if parameter.stop is not None:  # it belongs to a stop of the route
                route.parameters[place] = parameter
                continue
            name = "switchover_to" if parameter.to else parameter.field
            name = _FIELD_OF.get(name, name)
            queues = range(len(system.queues)) if parameter.queue is None else [parameter.queue]
            for i in queues:
                if (i, name) not in fields:
                    entry, queue = clean["queues"][i], system.queues[i]
                    fields[i, name] = VaryingField(name, entry, queue, system.stops)
                if parameter.to is not None and parameter.steps:
                    fields[i, name].usual[parameter.to] = _usual(clean, system, i, parameter.to)
                if parameter.field == LOAD:
                    # The load depends on all queues, so `Members` applies it after all else.
                    load_place = place
                else:
                    fields[i, name].parameters[place] = parameter
        for part in (*fields.values(), route):
            part.cache_size = REMEMBERED // max(len(fields), 1)
        self._parts = ModelParts(system, fields, route, load_place)
        self._parameters = tuple(parameters)

    @property
    def unchanged(self) -> System:
        """The model as it was given."""
        return self._parts.system

    def members(self, columns: Sequence[np.ndarray]) -> Members:
        """The models at many points, given a column of values for each parameter."""
        return Members(self._parts, columns)

    def text(self, values: Sequence[Any] | None = None) -> str:
        """The canonical text of the model at one point, even if the values are invalid.

        A value of None leaves its parameter as the file has it. Without `values`, this is the text
        of the model as it was given.
        """
        return self._one(values).texts()[0] if values else self._parts.text()

    def system(self, values: Sequence[Any]) -> System:
        """The queues and the route at one point. Raises `ModelError` if a value makes no sense."""
        return self._one(values).system(0)

    def unused_times(self, values: Sequence[Any]) -> list[Parameter]:
        """The parameters that set a set-up or switch-over which the server never takes.

        The answer is the same at all valid points. It is empty if `values` is not one of them.
        """
        times = [
            parameter
            for parameter in self._parameters
            if parameter.field in ("switchover", "setup") and parameter.stop is None
        ]
        if not times:
            return []
        try:
            system = self.system(values)
            return [parameter for parameter in times if is_unused(parameter, system)]
        except ModelError:
            return []

    def warn_of_unused_times(self, values: Sequence[Any]) -> None:
        """Issue a warning for each of the `unused_times`."""
        for parameter in self.unused_times(values):
            warn_caller(no_effect(parameter.path))

    def _one(self, values: Sequence[Any]) -> Members:
        return self.members([column_of([value]) for value in values])


def _usual(clean: Mapping[str, Any], system: System, source: int, to: str) -> Any:
    """The time from the queue `source` to the queue `to`, if `switchover_to` gives none.

    It is spelled as in the model file `clean`, and is None if the model has no such time.
    """
    destination = system.names.index(to)
    setup = clean["queues"][destination].get("setup")
    if setup is not None:
        return setup
    if system.skip_empty:  # a server that skips takes the switch-over into the new stop
        with suppress(ModelError):  # the parameters may supply a time that the model lacks
            pair = source, destination
            time = next((move.time for move in moves_of(system) if move[:2] == pair), None)
            if time is not None and time != system.queues[source].switchover:
                return dump_time(time)
    return clean["queues"][source].get("switchover")
