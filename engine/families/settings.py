"""The parts of a model that can vary, and what each part becomes at given parameter values.

A part is one field of one queue, such as the service time of Q1, or else the route. A setting is a
part at one combination of the values of its parameters. A grid comes back to each setting many
times, so a part builds each setting once and remembers it.

A *row* is one model of a family, and a *column* has one parameter's value in each row. The
*canonical text* is the JSON by which a store knows a model (see `canonical`).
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
        The keywords of `Queue` that it sets. For the route, the one keyword is `route`.
    times : tuple of Law
        The times that it brings into the model.
    structure : hashable
        Everything about it other than its times. Settings of equal structure have their `times`
        in the same places of the model, so their models can be computed together.
    mistake : str
        The reason why the values are invalid, or "" if they are valid.
    """

    text: str
    changes: dict[str, Any]
    times: tuple[Law, ...] = ()
    structure: Hashable = None
    mistake: str = ""


class RowSettings(NamedTuple):
    """The settings of one part in many models: row r has `settings[places[r]]`."""

    settings: list[Setting]
    places: np.ndarray

    def texts(self) -> list[str]:
        """For each row, the part's piece of the canonical text."""
        return list(np.array([each.text for each in self.settings], object)[self.places].tolist())

    def invalid(self) -> np.ndarray:
        """For each row, whether the values of the part's parameters are invalid."""
        return np.asarray(np.array([bool(each.mistake) for each in self.settings])[self.places])

    def structures(self) -> np.ndarray:
        """For each row, a number that is equal for rows whose settings have the same structure."""
        numbers: dict[Hashable, int] = {}
        found = [numbers.setdefault(each.structure, len(numbers)) for each in self.settings]
        return np.asarray(np.array(found)[self.places])


class VaryingPart(ABC):
    """A field of a queue, or the route, with the parameters that set it.

    Attributes
    ----------
    unchanged : str
        Its piece of the canonical text, in the model as it was given.
    parameters : dict
        The parameters that set it, in the order in which they apply. The key of each is the
        position of its column of values.
    cache_size : int
        How many settings it remembers. Beyond that number it forgets all, and starts again.
    """

    def __init__(self, unchanged: str) -> None:
        self.unchanged, self.cache_size = unchanged, 0
        self.parameters: dict[int, Parameter] = {}
        self._settings: dict[str, Setting] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_settings": {}}

    def settings_at(self, columns: Sequence[np.ndarray], rows: np.ndarray) -> RowSettings:
        """Its settings in these rows. A value of None leaves its parameter as the model has it."""
        own = [columns[place][rows] for place in self.parameters]
        first, index = distinct_rows(own, len(rows))
        distinct = zip(*(column[first].tolist() for column in own), strict=True) if own else [()]
        return RowSettings(list(map(self._setting, distinct)), index)

    def _setting(self, values: tuple[Any, ...]) -> Setting:
        """The setting at these values of its `parameters`, from the cache if it is there."""
        key = repr(values)
        setting = self._settings.get(key)
        if setting is None:
            given = list(zip(self.parameters.values(), values, strict=True))
            try:
                setting = self._build([pair for pair in given if pair[1] is not None])
            except ModelError as error:
                text = self.unchanged + refused_text({each.path: value for each, value in given})
                setting = Setting(text, {}, mistake=str(error))
            if len(self._settings) > self.cache_size:
                self._settings = {}
            self._settings[key] = setting
        return setting

    @abstractmethod
    def _build(self, given: Sequence[tuple[Parameter, Any]]) -> Setting:
        """The setting for these parameters and values. Raises `ModelError` if they are invalid."""


def refused_text(values: Mapping[str, Any]) -> str:
    """The piece of canonical text for invalid values, which gives a failed point its own key."""
    return f',"refused":{dump(values)}'


class VaryingField(VaryingPart):
    """The field `name` of `queue`, in a model with so many `stops`.

    `entry` is the table that describes the queue in the model file. For `switchover_to`, `usual`
    has by the name of the next queue the time from which an edit starts if that table has none.
    """

    def __init__(self, name: str, entry: dict[str, Any], queue: Queue, stops: int) -> None:
        super().__init__(field_text(queue, name, stops))
        self.name, self.entry, self.queue, self.stops = name, entry, queue, stops
        self.usual: dict[str, Any] = {}

    def _build(self, given: Sequence[tuple[Parameter, Any]]) -> Setting:
        entry = self.entry
        for parameter, value in given:
            if parameter.to in self.usual:
                entry = entry | {"switchover": self.usual[parameter.to]}
            with located(parameter.path):
                entry = edit(entry, parameter, value)
        with located(f"{self.queue.name}.{self.name}"):
            changes = self._changes(entry)
            queue = replace(self.queue, **changes)
        text, built = field_text(queue, self.name, self.stops), getattr(queue, self.name)
        changes = {key: getattr(queue, key) for key in changes}
        # One time, a table of times by the next queue, or else a field that is all structure.
        if changes and isinstance(built, Law):
            return Setting(text, changes, (built,))
        if changes and isinstance(built, Mapping) and self.name != "arrival_rate":
            return Setting(text, changes, tuple(built.values()), tuple(built))
        return Setting(text, changes, structure=text)

    def _changes(self, entry: dict[str, Any]) -> dict[str, Any]:
        """The keywords of `Queue` for this field, built from the edited `entry`."""
        if self.name != "discipline":
            key, value = QUEUE_KEYS[self.name], entry.get(self.name)
            if key.kind is Kind.SWITCH:
                value = truth(value)  # a parameter gives a switch as "true" or "false"
            return {} if value is None else {self.name: build_value(key, value)}
        discipline = entry.get("discipline", self.queue.discipline)
        # If the discipline varies, the stages apply only where it is multi-stage gated.
        varies = any(parameter.field == "discipline" for parameter in self.parameters.values())
        staged = not varies or discipline == "multi_stage_gated"
        return {"discipline": discipline, "stages": entry.get("stages") if staged else None}


class VaryingRoute(VaryingPart):
    """The route of `system`.

    `entries` are the tables of its stops in the model file, or None if the server visits each queue
    once, in order. A parameter such as "route[2].switchover.mean" edits the switch-over that is in
    force after that stop, whether the stop or its queue gives that time.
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
