"""A sweep file, read and checked: which models, which questions, how exactly."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...engine.families.parameters import LOAD
from ...engine.families.template import Template
from ...engine.files import describe, located, parse_system, read_document
from ...engine.files.options import ModelOptions
from ...engine.files.quantities import read_quantities
from ...engine.files.sources import is_frame, read_source
from ...engine.files.spelling import Words
from ...engine.files.text import find_file
from ...engine.model.errors import ModelError
from ...engine.model.keys import MAX_NAME
from ...engine.polling import PollingModel
from ..requests.request import TOLERANCE, Question, Tolerance, list_questions, parse_outputs
from .grid import Grid

# What a table cannot say about its model, so that the sweep must.
_MODEL_OPTIONS = ("time_unit", "hours_per", "skip_empty", "idle_resets", "changeovers")
_KEYS = Words(
    "key", ["name", "model", *_MODEL_OPTIONS, "grid", "points", "outputs", "atol", "rtol", "method"]
)

# Stands for any value of a parameter. It must equal no rate in the model, or the model's text
# would not show which periods follow the parameter. Stores depend on it, so it never changes.
_PROBE = 0.7318240957163529


@dataclass(frozen=True)
class Plan:
    """`names` are those of the queues, and each point gets a record for each of `questions`.

    `model` is the contents of the model's file. A run counts as `started` when it begins, unless
    it only adds points to one that started earlier.
    """

    name: str
    names: tuple[str, ...]
    template: Template
    grid: Grid
    questions: list[Question]
    tolerance: Tolerance
    time_unit: str | None
    model: Mapping[str, Any]
    started: float | None = None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        data = read_document(path)
        with located(os.fspath(path)):
            return cls.parse(data, folder=Path(path).parent, name=Path(path).stem)

    @classmethod
    def parse(cls, data: object, *, folder: Path | None = None, name: str = "sweep") -> Self:
        """A model's file is looked for in `folder`. Without one, the model must stand in `data`."""
        if isinstance(data, Mapping) and "queues" in data and "model" not in data:
            raise ModelError("this is a model, not a sweep: name it in a sweep, as model = FILE")
        given = {key: value for key, value in _KEYS.table(data).items() if value is not None}
        source, model = _model(given.get("model"), folder, _options(given, folder))
        with located(source):
            system = parse_system(model)
        time_unit = model.get("time_unit")
        grid = Grid.parse(system, given.get("grid"), given.get("points"), time_unit)
        names, template = system.names, Template(model, grid.parameters)
        _check_sense(template, grid)
        questions = list_questions(parse_outputs(given.get("outputs"), time_unit), system)
        atol, rtol = given.get("atol", TOLERANCE), given.get("rtol", TOLERANCE)
        tolerance = Tolerance.of(atol, rtol, given.get("method", "auto"), system)
        tolerance.check(questions)
        name = _name(given.get("name", name))
        return cls(name, names, template, grid, questions, tolerance, time_unit, model)

    @property
    def size(self) -> int:
        """The number of points."""
        return self.grid.size

    def family(self) -> list[str]:
        """What two plans share if the same parameter values give the same model in both."""
        labels = self.grid.labels(np.zeros(1, np.int64))
        numeric = {path: column.dtype.kind == "f" for path, column in labels.items()}
        # The load is not probed, as its last digit may depend on the machine.
        probe = [_PROBE if numeric[path] and path != LOAD else None for path in numeric]
        return [self.template.text(probe), *sorted(map(str, numeric.items()))] if numeric else []


def _check_sense(template: Template, grid: Grid) -> None:
    """A senseless point is recorded as failed. If all seem to be, the mistake is in the file."""
    mistakes = []
    for values in grid.samples():
        try:
            template.system(values)
        except ModelError as error:
            mistakes.append(error)
        else:
            return
    raise mistakes[0]


def _options(given: Mapping[str, Any], folder: Path | None) -> ModelOptions:
    """A file of changeovers is looked for in `folder`, as the model's own is."""
    options = {key: given[key] for key in _MODEL_OPTIONS if key in given}
    matrix = options.get("changeovers")
    if isinstance(matrix, str | os.PathLike):
        if folder is None:
            raise ModelError("give changeovers as the queues' switchover_to; no file is read here")
        with suppress(ModelError):  # it may be the name of a sheet
            options["changeovers"] = find_file(matrix, folder)
    return ModelOptions(**options)


def _model(
    model: object, folder: Path | None, options: ModelOptions
) -> tuple[str, Mapping[str, Any]]:
    """Where the model stands, for messages, and the table that describes it."""
    if isinstance(model, PollingModel):
        return "model", read_source(model.to_dict(), options).warned()
    if isinstance(model, Mapping):
        with located("model"):
            return "model", describe(
                read_quantities(model, folder, options.hours_per).warned(), options
            )
    if is_frame(model):
        return "model", describe(model, options)
    if folder is None:
        raise ModelError("model must be a table with the model's queues; no file is read here")
    if not isinstance(model, str | os.PathLike) or not str(model).strip():
        raise ModelError('a sweep needs a model: add a first line such as model = "model.toml"')
    with located("model"):
        path = find_file(model, folder)
    return str(path), describe(path, options)


def _name(name: object) -> str:
    text = str(name).strip() if type(name) in (str, int) else ""
    if not 0 < len(text) <= MAX_NAME or re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise ModelError(f"name must be 1 to {MAX_NAME} characters, with no tab or line break")
    return text
