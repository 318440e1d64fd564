"""A model with parameters left open, which gives a point's model or its text in microseconds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..files import System, clean_model, located, parse_system
from ..files.models import build_field
from ..files.routes import build_stop, truth
from ..files.times import dump_time
from ..model.errors import ModelError
from ..model.queue import Queue
from ..model.route import Route
from ..model.stop import checked_route
from .canonical import (
    FIELDS,
    dump,
    field_text,
    join_fields,
    join_queues,
    route_text,
    skipping_text,
)
from .edits import edit, order
from .parameters import RATE_FACTOR, Parameter

# How many settings of fields are remembered, over all the fields that vary.
REMEMBERED = 8192

_FIELD_OF = {RATE_FACTOR: "arrival_rate", "stages": "discipline"}


class Template:
    """`data` is the contents of a model file. As it stands, the model need not be stable."""

    def __init__(self, data: Mapping[str, Any], parameters: Sequence[Parameter]) -> None:
        clean, system = clean_model(data), parse_system(data)
        self._queues, size = system.queues, system.stops
        self._skipping = system.skip_empty, system.idle_resets
        self._route = _Route(clean.get("route"), system)
        self._varying: dict[int, dict[str, _Field]] = {}
        for place, parameter in sorted(enumerate(parameters), key=lambda item: order(item[1])):
            if parameter.stop is not None:
                self._route.places[place] = parameter
                continue
            name = "switchover_to" if parameter.to else parameter.field
            name = _FIELD_OF.get(name, name)
            for i in range(len(self._queues)) if parameter.queue is None else [parameter.queue]:
                field = _Field(name, clean["queues"][i], self._queues[i], size)
                self._varying.setdefault(i, {}).setdefault(name, field).places[place] = parameter
        self._fixed = [{name: field_text(q, name, size) for name in FIELDS} for q in self._queues]
        self._texts = [self._queue_text(i, {}) for i in range(len(self._queues))]
        self._room = REMEMBERED // (1 + sum(map(len, self._varying.values())))

    def text(self, values: Sequence[Any] | None = None) -> str:
        """The canonical text of the model at a point, even of a senseless one.

        A value of None leaves its parameter as the file has it.
        """
        texts, route = self._texts.copy(), self._route.unchanged
        for i, fields in self._varying.items() if values else ():
            changed = {name: f.at(values or (), self._room).text for name, f in fields.items()}
            texts[i] = self._queue_text(i, changed)
        if values and self._route.places:
            route = self._route.at(values, self._room).text
        return join_queues(texts, route + skipping_text(*self._skipping))

    def system(self, values: Sequence[Any]) -> System:
        """The queues and the route at a point. Raises `ModelError` if a value makes no sense."""
        queues = list(self._queues)
        for i, fields in self._varying.items():
            changes: dict[str, Any] = {}
            for field in fields.values():
                setting = field.sensible(values, self._room)
                changes |= setting.changes
            queues[i] = setting.built if len(fields) == 1 else replace(queues[i], **changes)
        route = self._route.sensible(values, self._room).built
        return System(tuple(queues), route, *self._skipping)

    def _queue_text(self, i: int, changed: dict[str, str]) -> str:
        return join_fields(self._queues[i].name, (self._fixed[i] | changed).values())


class _Setting(NamedTuple):
    """`built` is a queue with these `changes`, or a route."""

    text: str
    built: Any
    changes: dict[str, Any]
    mistake: str = ""


class _Varying(ABC):
    """A part of the model that varies. A grid comes back to each setting many times."""

    def __init__(self, unchanged: str) -> None:
        self.unchanged = unchanged  # its text
        self.places: dict[int, Parameter] = {}
        self._settings: dict[str, _Setting] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_settings": {}}

    def at(self, values: Sequence[Any], room: int) -> _Setting:
        key = repr([values[place] for place in self.places])
        if (setting := self._settings.get(key)) is None:
            if len(self._settings) > room:
                self._settings = {}
            given = [(parameter, values[place]) for place, parameter in self.places.items()]
            try:
                setting = self._build([pair for pair in given if pair[1] is not None])
            except ModelError as error:
                refused = dump({parameter.path: value for parameter, value in given})
                setting = _Setting(f'{self.unchanged},"refused":{refused}', None, {}, str(error))
            self._settings[key] = setting
        return setting

    def sensible(self, values: Sequence[Any], room: int) -> _Setting:
        if (setting := self.at(values, room)).mistake:
            raise ModelError(setting.mistake)
        return setting

    @abstractmethod
    def _build(self, given: Sequence[tuple[Parameter, Any]]) -> _Setting: ...


class _Field(_Varying):
    """A field of one queue."""

    def __init__(self, name: str, entry: dict[str, Any], queue: Queue, size: int) -> None:
        super().__init__(field_text(queue, name, size))
        self.name, self.entry, self.queue, self.size = name, entry, queue, size

    def _build(self, given: Sequence[tuple[Parameter, Any]]) -> _Setting:
        entry = self.entry
        for parameter, value in given:
            with located(parameter.path):
                entry = edit(entry, parameter, value)
        with located(f"{self.queue.name}.{self.name}"):
            changes = self._changes(entry)
            queue = replace(self.queue, **changes)
        return _Setting(field_text(queue, self.name, self.size), queue, changes)

    def _changes(self, entry: dict[str, Any]) -> dict[str, Any]:
        if self.name != "discipline":
            value = entry.get(self.name)
            return {} if value is None else {self.name: build_field(self.name, value)}
        discipline = entry.get("discipline", self.queue.discipline)
        # Where the discipline varies, the stages are meant for the one that has them.
        varies = any(parameter.field == "discipline" for parameter in self.places.values())
        staged = not varies or discipline == "multi_stage_gated"
        return {"discipline": discipline, "stages": entry.get("stages") if staged else None}


class _Route(_Varying):
    """A part of a stop's switch-over is that of the one in force there, whoever's it is."""

    def __init__(self, entries: list[dict[str, Any]] | None, system: System) -> None:
        super().__init__(route_text(system.route))
        self.entries, self.system = entries, system

    def _build(self, given: Sequence[tuple[Parameter, Any]]) -> _Setting:
        if not given:
            return _Setting(self.unchanged, self.system.route, {})
        entries = list(self.entries or ({"serve": name} for name in self.system.names))
        in_force = Route.of(*self.system).switchovers
        for parameter, value in given:
            place = parameter.stop or 0
            if parameter.steps:
                entries[place] = {"switchover": dump_time(in_force[place])} | entries[place]
            with located(parameter.path):
                entries[place] = edit(entries[place], parameter, truth(value))
        stops = [build_stop(entry, place) for place, entry in enumerate(entries)]
        route = checked_route(stops, self.system.queues)
        return _Setting(route_text(route), route, {})
