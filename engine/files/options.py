"""Settings that a user gives beside a model file, since a table has no place for them."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class ModelOptions:
    """The keywords of `load_model`, which are also flags of commands and choices on the page.

    Attributes
    ----------
    time_unit : str, optional
        The unit into which the model is converted once it has been read.
    hours_per : mapping, optional
        The working hours of a "shift", "day" or "week". They override those in the file.
    skip_empty, idle_resets : bool, optional
        As in `PollingModel`. They override those in the file.
    changeovers : str, path, bytes or DataFrame, optional
        A from-to matrix of switch-over times: a sheet of the model's workbook, or a file.
    """

    time_unit: str | None = None
    hours_per: Mapping[str, float] | None = None
    skip_empty: bool | None = None
    idle_resets: bool | None = None
    changeovers: object = None

    @property
    def is_empty(self) -> bool:
        return all(value is None for value in vars(self).values())


NO_OPTIONS = ModelOptions()
