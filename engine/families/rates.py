"""The arrival rates of one queue in many models, set by array operations.

Other fields take few distinct values in a grid, and `settings` builds a `Queue` for each of them.
Rates often differ in every row, as under `rate_factor` or `load`, so that would be too slow here.

A *row* is one model of a family, and a *column* has one parameter's value in each row. The
*canonical text* is the JSON by which a store knows a model (see `canonical`).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model import checks
from ..model.periods import period_names
from .canonical import rates_text
from .columns import distinct_rows
from .edits import edit
from .settings import VaryingField


@dataclass(frozen=True)
class RateTable:
    """One queue's arrival rates: `rates[row, k]` is the rate for `keys[k]` in that row's model.

    The first key is "default", which covers the periods without a key. The others are names of
    periods, such as "V2".
    """

    keys: Sequence[str]
    rates: np.ndarray

    @classmethod
    def of(cls, field: VaryingField, columns: Sequence[np.ndarray], size: int) -> Self:
        """The rates that the field's parameters give in each of `size` rows, valid or not."""
        if any(columns[place].dtype == object for place in field.parameters):
            return cls._of_tables(field, columns, size)
        # `edit` is given whole columns in place of single values, and so sets all rows at once.
        entry = {field.name: field.queue.arrival_rate}
        with np.errstate(all="ignore"):
            for place, parameter in field.parameters.items():
                entry = edit(entry, parameter, columns[place])
        table = _as_table(entry[field.name])
        rates = np.empty((size, len(table)))
        for place, column in enumerate(table.values()):
            rates[:, place] = column + 0.0  # -0.0 becomes 0.0
        return cls(list(table), rates)

    @classmethod
    def _of_tables(cls, field: VaryingField, columns: Sequence[np.ndarray], size: int) -> Self:
        """Like `of`, if some values are whole tables of rates. An invalid row gets NaN."""
        settings, index = field.settings_at(columns, np.arange(size))
        tables = [_as_table(setting.changes.get(field.name, np.nan)) for setting in settings]
        keys = list(dict.fromkeys(key for table in tables for key in table))
        rates = [[table.get(key, table["default"]) for key in keys] for table in tables]
        return cls(keys, np.array(rates)[index])

    def scaled(self, factors: np.ndarray) -> "RateTable":
        """A table in which each row's rates are multiplied by that row's factor."""
        return RateTable(self.keys, self.rates * factors[:, None])

    def invalid(self) -> np.ndarray:
        """For each row, whether `Queue` would refuse one of its rates."""
        workable = (self.rates >= checks.SMALLEST) & (self.rates <= checks.LARGEST)
        return np.asarray(~(workable | (self.rates == 0)).all(axis=1))

    def by_period(self, rows: np.ndarray, stops: int) -> np.ndarray:
        """The rates in `rows`, with a column for each period of a model with so many `stops`."""
        places = {key: place for place, key in enumerate(self.keys)}
        columns = [places.get(period, 0) for period in period_names(stops)]
        return np.asarray(self.rates[rows][:, columns])

    def texts(self, stops: int) -> np.ndarray:
        """For each row, the piece of the canonical text that gives these rates."""
        first, index = distinct_rows(self.rates.T, len(self.rates))
        tables = (dict(zip(self.keys, row, strict=True)) for row in self.rates[first].tolist())
        rates = tables if len(self.keys) > 1 else self.rates[first, 0].tolist()
        return np.asarray(np.array([rates_text(each, stops) for each in rates], object)[index])


def _as_table(rates: float | Mapping[str, float]) -> dict[str, float]:
    return {"default": 0.0, **rates} if isinstance(rates, Mapping) else {"default": rates}
