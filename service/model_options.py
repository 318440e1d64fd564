"""The options that say how to read a model, which every command that takes a model has."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import ModelArgument

if TYPE_CHECKING:
    from ..engine.files.text import Reading
    from ..engine.polling import PollingModel

UnitOption = Annotated[
    str | None,
    typer.Option(metavar="U", help="The unit of results and of bare points: s, min, h, d, ..."),
]
HoursPerOption = Annotated[
    list[str] | None,
    typer.Option(metavar="SPAN=HOURS", help="Working hours of a shift, day or week: week=80."),
]
SkipEmptyOption = Annotated[
    bool | None,
    typer.Option(
        "--skip-empty/--no-skip-empty",
        help="The server skips empty queues. Such a model is simulated.",
        show_default=False,
    ),
]
IdleResetsOption = Annotated[
    bool | None,
    typer.Option(
        "--idle-resets/--no-idle-resets",
        help="With --skip-empty: every idle time is followed by a set-up.",
        show_default=False,
    ),
]
ChangeoversOption = Annotated[
    str | None,
    typer.Option(metavar="M", help="A from-to matrix of set-up times: a file, or a sheet's name."),
]


@dataclass(frozen=True)
class ModelFile:
    """The `path` of a model, with the `keywords` of `load_model` that the options stand for."""

    path: Path
    keywords: Mapping[str, Any]

    def load(self) -> "PollingModel":
        """The model, which must be stable."""
        from ..engine.polling import load_model

        return load_model(self.path, **self.keywords)

    def read(self) -> "Reading":
        """Read the model without building it, so that it need not be stable.

        The reader's warnings are held back until the caller asks the result for `warned()`.
        """
        from ..engine.files import ModelOptions, located, parse_system
        from ..engine.files.sources import read_source

        reading = read_source(self.path, ModelOptions(**self.keywords))
        with located(self.path):
            parse_system(reading.description)
        return reading


def _model_file(
    model: ModelArgument,
    unit: UnitOption = None,
    hours_per: HoursPerOption = None,
    skip_empty: SkipEmptyOption = None,
    idle_resets: IdleResetsOption = None,
    changeovers: ChangeoversOption = None,
) -> ModelFile:
    """An option that is added here appears in every command that reads a model."""
    from ..engine.files.calendar import parse_hours

    units = {"time_unit": unit, "hours_per": parse_hours(hours_per or ())}
    setups = {"skip_empty": skip_empty, "idle_resets": idle_resets, "changeovers": changeovers}
    return ModelFile(model, units | setups)


def reads_model(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the first parameter of a command, a `ModelFile`, into MODEL and its options."""
    argument, *options = inspect.signature(_model_file).parameters.values()
    _, *own = inspect.signature(command).parameters.values()
    parameters = [argument, *own, *options]

    @wraps(command)
    def with_options(**given: Any) -> None:
        model = _model_file(**{each.name: given.pop(each.name) for each in (argument, *options)})
        command(model, **given)

    # These two are what Typer makes its options from.
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options
