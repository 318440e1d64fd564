"""The parts of a model that can vary, and what each becomes at some values of its parameters.

A grid comes back to each setting of a part many times, so each is built and written only once.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..files import System, located
from ..files.kinds import build_value, truth
from ..files.routes import build_stop
from ..files.times import dump_time
from ..model.errors import ModelError
from ..model.keys import Kind
from ..model.laws import Law
from ..model.queue import QUEUE_KEYS, Queue
from ..model.route import Route
from ..model.stop import checked_route
from .canonical import dump, field_text, route_text
from .columns import distinct_rows
from .edits import edit
from .parameters import Parameter


class Setting(NamedTuple):
    """A part of a model at some values of its parameters.

    Attributes
    ----------
    text : str
        Its piece of the model's canonical text.
    changes : dict
        The keywords of `Queue` that it sets, or else the `route`.
    times : tuple of Law
        The times that it brings into the model.
    structure : hashable
        All else that it brings. Settings that agree in it have their `times` in the same places.
    mistake : str
        Why the values make no sense, if they do not.
    """

    text: str
    changes: dict[str, Any]
    times: tuple[Law, ...] = ()
    structure: Hashable = None
    mistake: str = ""


class Choice(NamedTuple):
    """The settings of one part in many models: row r has `settings[places[r]]`."""

    settings: list[Setting]
    places: np.ndarray

    def texts(self) -> list[str]:
        """By row: the part's piece of the canonical text."""
        return list(np.array([each.text for each in self.settings], object)[self.places].tolist())

    def senseless(self) -> np.ndarray:
        """By row: whether its values make no sense."""
        return np.asarray(np.array([bool(each.mistake) for each in self.settings])[self.places])

    def structures(self) -> np.ndarray:
        """By row: a number for its structure."""
        numbers: dict[Hashable, int] = {}
        found = [numbers.setdefault(each.structure, len(numbers)) for each in self.settings]
        return np.asarray(np.array(found)[self.places])


class VaryingPart(ABC):
    """A field of a queue, or the route.

    Attributes
    ----------
    unchanged : str
        Its text as the model has it.
    parameters : dict
        Those that set it, in the order in which they apply, by the position of their column.
    room : int
        How many settings it remembers.
    """

    def __init__(self, unchanged: str) -> None:
        self.unchanged, self.room = unchanged, 0
        self.parameters: dict[int, Parameter] = {}
        self._settings: dict[str, Setting] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_settings": {}}

    def choice(self, columns: Sequence[np.ndarray], rows: np.ndarray) -> Choice:
        """Its settings in these rows. A value of None leaves its parameter as the model has it."""
        own = [columns[place][rows] for place in self.parameters]
        first, index = distinct_rows(own, len(rows))
        distinct = zip(*(column[first].tolist() for column in own), strict=True) if own else [()]
        return Choice(list(map(self._setting, distinct)), index)

    def _setting(self, values: tuple[Any, ...]) -> Setting:
        key = repr(values)
        setting = self._settings.get(key)
        if setting is None:
            given = list(zip(self.parameters.values(), values, strict=True))
            try:
                setting = self._build([pair for pair in given if pair[1] is not None])
            except ModelError as error:
                text = self.unchanged + refused_text({each.path: value for each, value in given})
                setting = Setting(text, {}, mistake=str(error))
            if len(self._settings) > self.room:
                self._settings = {}
            self._settings[key] = setting
        return setting

    @abstractmethod
    def _build(self, given: Sequence[tuple[Parameter, Any]]) -> Setting: ...


def refused_text(values: Mapping[str, Any]) -> str:
    """What stands in a model's text for values that make no sense, so that it too has a key."""
    return f',"refused":{dump(values)}'


class VaryingField(VaryingPart):
    """The field `name` of a queue, which `entry` describes, in a model of so many `stops`."""

    def __init__(self, name: str, entry: dict[str, Any], queue: Queue, stops: int) -> None:
        super().__init__(field_text(queue, name, stops))
        self.name, self.entry, self.queue, self.stops = name, entry, queue, stops

    def _build(self, given: Sequence[tuple[Parameter, Any]]) -> Setting:
        entry = self.entry
        for parameter, value in given:
            with located(parameter.path):
                entry = edit(entry, parameter, value)
        with located(f"{self.queue.name}.{self.name}"):
            changes = self._changes(entry)
            queue = replace(self.queue, **changes)
        text, built = field_text(queue, self.name, self.stops), getattr(queue, self.name)
        changes = {key: getattr(queue, key) for key in changes}
        if changes and isinstance(built, Law):
            return Setting(text, changes, (built,))
        if changes and isinstance(built, Mapping) and self.name != "arrival_rate":
            return Setting(text, changes, tuple(built.values()), tuple(built))
        return Setting(text, changes, structure=text)

    def _changes(self, entry: dict[str, Any]) -> dict[str, Any]:
        if self.name != "discipline":
            key, value = QUEUE_KEYS[self.name], entry.get(self.name)
            if key.kind is Kind.SWITCH:
                value = truth(value)  # as a parameter, it is a word
            return {} if value is None else {self.name: build_value(key, value)}
        discipline = entry.get("discipline", self.queue.discipline)
        # Where the discipline varies, the stages are meant for the one that has them.
        varies = any(parameter.field == "discipline" for parameter in self.parameters.values())
        staged = not varies or discipline == "multi_stage_gated"
        return {"discipline": discipline, "stages": entry.get("stages") if staged else None}


class VaryingRoute(VaryingPart):
    """The route of `system`, whose stops `entries` describe unless it is the plain one.

    A part of a stop's switch-over is that of the one in force there, whoever's it is.
    """

    def __init__(self, entries: list[dict[str, Any]] | None, system: System) -> None:
        super().__init__(route_text(system.route))
        self.entries, self.system = entries, system

    def _build(self, given: Sequence[tuple[Parameter, Any]]) -> Setting:
        if not given:
            return Setting(self.unchanged, {"route": self.system.route})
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
        times = tuple(stop.switchover for stop in stops if stop.switchover)
        structure = tuple((replace(stop, switchover=None), not stop.switchover) for stop in stops)
        return Setting(route_text(route), {"route": route}, times, structure)
