"""`Plan`: a sweep file that has been read and checked.

A plan says which models are computed, which questions are asked of each, and how exactly. Making a
plan computes nothing and opens no store.
"""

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

# Options for reading the model. A CSV file or a spreadsheet cannot hold them, so the sweep does.
_MODEL_OPTIONS = ("time_unit", "hours_per", "skip_empty", "idle_resets", "changeovers")
_KEYS = Words(
    "key", ["name", "model", *_MODEL_OPTIONS, "grid", "points", "outputs", "atol", "rtol", "method"]
)

# `Plan.family` gives this value to every numeric parameter. It must equal no rate in the model, or
# the model's text would not show which periods follow the parameter. The ids of stored sweeps
# depend on it, so it must never change.
_PROBE = 0.7318240957163529


@dataclass(frozen=True)
class Plan:
    """Everything that a run of a sweep needs to know.

    Attributes
    ----------
    name : str
        The name of the sweep in queries.
    names : tuple of str
        The names of the queues.
    template, grid
        The model with its parameters left open, and the values that they take.
    questions : list
        Each point gets a record for each of these.
    tolerance, time_unit
        How exactly the values are computed, and the model's unit of time, if it has one.
    model : mapping
        The contents of the model's file.
    started : float or None
        The start time to store, in seconds since 1970. None stands for the start of the run. It is
        set only for a plan that adds points to an earlier run.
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
        """The plan in a sweep file. Its default name is that of the file, without the ending."""
        data = read_document(path)
        with located(os.fspath(path)):
            return cls.parse(data, folder=Path(path).parent, name=Path(path).stem)

    @classmethod
    def parse(cls, data: object, *, folder: Path | None = None, name: str = "sweep") -> Self:
        """The plan for the contents of a sweep file. Raises `ModelError` for a mistake in them.

        A model's file is looked for in `folder`. Without a folder no file is read, and `data` must
        contain the model itself.
        """
        if isinstance(data, Mapping) and "queues" in data and "model" not in data:
            raise ModelError("this is a model, not a sweep: name it in a sweep, as model = FILE")
        given = {key: value for key, value in _KEYS.table(data).items() if value is not None}
        source, model = _model(given.get("model"), folder, _options(given, folder))
        with located(source):
            system = parse_system(model)
        time_unit = model.get("time_unit")
        grid = Grid.parse(system, given.get("grid"), given.get("points"), time_unit)
        names, template = system.names, Template(model, grid.parameters)
        template.warn_of_unused_times(_some_valid_point(template, grid))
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
        """Texts that identify how this plan turns parameter values into models.

        They are equal for two plans if equal values give equal models in both, and so go into the
        sweep's id. The first is the model's text with `_PROBE` for the numeric parameters. The
        others name each parameter, and say whether it is numeric. The list is empty if nothing
        varies.
        """
        labels = self.grid.labels(np.zeros(1, np.int64))
        numeric = {path: column.dtype.kind == "f" for path, column in labels.items()}
        # The load is not probed, as its last digit may depend on the machine.
        probe = [_PROBE if numeric[path] and path != LOAD else None for path in numeric]
        return [self.template.text(probe), *sorted(map(str, numeric.items()))] if numeric else []


def _some_valid_point(template: Template, grid: Grid) -> list[Any]:
    """The values at a valid point. Raises the first point's error if no sampled point is valid.

    A run records an invalid point as failed. But if all are invalid, the mistake is in the file.
    """
    mistakes = []
    for values in grid.samples():
        try:
            template.system(values)
        except ModelError as error:
            mistakes.append(error)
        else:
            return values
    raise mistakes[0]


def _options(given: Mapping[str, Any], folder: Path | None) -> ModelOptions:
    """The options for reading the model. A file of changeovers is looked for in `folder`."""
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
    """The place of the model as error messages name it, and the contents of the model's file."""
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
