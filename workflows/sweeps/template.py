"""A model with parameters left open, which gives a point's model or its text in microseconds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...engine.files import clean_model, located, parse_queues
from ...engine.files.times import build_time
from ...engine.model.errors import ModelError
from ...engine.model.queue import Queue
from ..requests.canonical import FIELDS, dump, field_text, join_fields, join_queues
from .edits import edit, order
from .parameters import RATE_FACTOR, TIMES, Parameter

# How many settings of fields are remembered, over all the fields that vary.
REMEMBERED = 8192

_FIELD_OF = {RATE_FACTOR: "arrival_rate", "stages": "discipline"}


class Template:
    """`data` is the contents of a model file. As it stands, the model need not be stable."""

    def __init__(self, data: Mapping[str, Any], parameters: Sequence[Parameter]) -> None:
        entries = clean_model(data)["queues"]
        self._queues = parse_queues(data)
        size = len(entries)
        ranked = sorted(enumerate(parameters), key=lambda item: order(item[1]))
        self._varying: dict[int, dict[str, _Field]] = {}
        for place, parameter in ranked:
            name = _FIELD_OF.get(parameter.field, parameter.field)
            for i in range(size) if parameter.queue is None else [parameter.queue]:
                field = _Field(name, entries[i], self._queues[i], size)
                self._varying.setdefault(i, {}).setdefault(name, field).places[place] = parameter
        self._fixed = [{name: field_text(q, name, size) for name in FIELDS} for q in self._queues]
        self._texts = [self._queue_text(i, {}) for i in range(size)]
        self._room = REMEMBERED // (sum(map(len, self._varying.values())) or 1)

    def text(self, values: Sequence[Any] | None = None) -> str:
        """The canonical text of the model at a point, even of a senseless one.

        A value of None leaves its parameter as the file has it.
        """
        texts = self._texts.copy()
        for i, fields in self._varying.items() if values else ():
            changed = {name: f.at(values or (), self._room).text for name, f in fields.items()}
            texts[i] = self._queue_text(i, changed)
        return join_queues(texts)

    def queues(self, values: Sequence[Any]) -> tuple[Queue, ...]:
        """The queues at a point. Raises `ModelError` if a value makes no sense."""
        queues = list(self._queues)
        for i, fields in self._varying.items():
            changes: dict[str, Any] = {}
            for field in fields.values():
                setting = field.at(values, self._room)
                if setting.mistake:
                    raise ModelError(setting.mistake)
                changes |= setting.changes
            queues[i] = setting.queue if len(fields) == 1 else replace(queues[i], **changes)
        return tuple(queues)

    def _queue_text(self, i: int, changed: dict[str, str]) -> str:
        return join_fields(self._queues[i].name, (self._fixed[i] | changed).values())


class _Setting(NamedTuple):
    text: str
    queue: Queue
    changes: dict[str, Any]
    mistake: str = ""


class _Field:
    """A field of one queue that varies. A grid comes back to each setting many times."""

    def __init__(self, name: str, entry: dict[str, Any], queue: Queue, size: int) -> None:
        self.name, self.entry, self.queue, self.size = name, entry, queue, size
        self.places: dict[int, Parameter] = {}
        self._settings: dict[str, _Setting] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_settings": {}}

    def at(self, values: Sequence[Any], room: int) -> _Setting:
        key = repr([values[place] for place in self.places])
        if (setting := self._settings.get(key)) is None:
            if len(self._settings) > room:
                self._settings = {}
            setting = self._settings[key] = self._build(values)
        return setting

    def _edited(self, values: Sequence[Any]) -> dict[str, Any]:
        entry = self.entry
        for place, parameter in self.places.items():
            if values[place] is not None:
                with located(parameter.path):
                    entry = edit(entry, parameter, values[place])
        return entry

    def _build(self, values: Sequence[Any]) -> _Setting:
        try:
            entry = self._edited(values)
            with located(f"{self.queue.name}.{self.name}"):
                changes = self._changes(entry)
                queue = replace(self.queue, **changes)
        except ModelError as error:
            given = {parameter.path: values[place] for place, parameter in self.places.items()}
            text = f'{field_text(self.queue, self.name, self.size)},"refused":{dump(given)}'
            return _Setting(text, self.queue, {}, str(error))
        return _Setting(field_text(queue, self.name, self.size), queue, changes)

    def _changes(self, entry: dict[str, Any]) -> dict[str, Any]:
        if self.name in TIMES:
            return {self.name: build_time(entry[self.name])}
        if self.name == "arrival_rate":
            return {self.name: entry[self.name]}
        discipline = entry.get("discipline", self.queue.discipline)
        # Where the discipline varies, the stages are meant for the one that has them.
        varies = any(parameter.field == "discipline" for parameter in self.places.values())
        staged = not varies or discipline == "multi_stage_gated"
        return {"discipline": discipline, "stages": entry.get("stages") if staged else None}
