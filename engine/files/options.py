"""What a user may say about a model from outside its file, which a table has no place for."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class ModelOptions:
    """The keywords of `load_model`, which are also flags of commands and choices on the page.

    Attributes
    ----------
    time_unit : str, optional
        The unit into which the model is converted once it has been read.
    hours_per : mapping, optional
        The working hours of a "shift", "day" or "week". They override those in the file.
    """

    time_unit: str | None = None
    hours_per: Mapping[str, float] | None = None


NO_OPTIONS = ModelOptions()
