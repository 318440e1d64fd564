"""From columns of parameter values to models, with one model for each row.

`Members` gives the models in three forms: as canonical texts, from which a store makes its keys; as
blocks of arrays, which the engine computes together; and one by one, as a `System`.

A part is a piece of a model that can vary: one field of one queue, or the route. A setting is what
a part becomes at some values of its parameters (see `settings`). Arrival rates are treated apart,
as arrays (see `rates`). The parameter `load` is applied last, as a factor on all rates of a row.

A row is invalid if its values describe no model, as with a negative mean. An unstable model is
valid.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from ..files import System
from ..model.ensemble import Block, Ensemble
from ..model.errors import ModelError
from ..model.forms import Form, VaryingForm
from ..model.laws import Law
from ..model.periods import rate_matrix
from ..model.route import Route
from .canonical import FIELDS, field_text, join_fields, join_queues, switches_text
from .columns import alike_rows
from .edits import scale_rates
from .parameters import LOAD
from .rates import RateTable
from .settings import RowSettings, VaryingField, VaryingPart, VaryingRoute, refused_text

# An ensemble holds at most this many rates. That bounds the memory for models with many queues.
MOST_RATES = 2**21

_RATES = "arrival_rate"
_GAP = "\0"  # marks the place of a varying piece in a text; JSON never contains this character


@dataclass(frozen=True)
class ModelParts:
    """A model, and the parts of it that vary.

    Attributes
    ----------
    system : System
        The model as it was given.
    fields : mapping
        The fields that vary, by the position of their queue and the name of the field.
    route : VaryingRoute
        The route. It is here even if no parameter sets it.
    load : int or None
        The position of the column of loads, if the load is a parameter.
    """

    system: System
    fields: Mapping[tuple[int, str], VaryingField]
    route: VaryingRoute
    load: int | None

    @cached_property
    def text_frame(self) -> tuple[list[str], list[VaryingPart]]:
        """The n + 1 fixed pieces of the canonical text, and the n parts that go between them."""
        queues, stops, fields = self.system.queues, self.system.stops, self.fields
        texts = (
            [_GAP if (i, name) in fields else field_text(queue, name, stops) for name in FIELDS]
            for i, queue in enumerate(queues)
        )
        rest = _GAP + switches_text(self.system.switches)
        whole = join_queues(map(join_fields, self.system.names, texts), rest)
        in_order = sorted(fields, key=lambda key: (key[0], FIELDS.index(key[1])))
        return whole.split(_GAP), [*(fields[key] for key in in_order), self.route]

    def text(self) -> str:
        """The canonical text of the model as it was given."""
        fixed, parts = self.text_frame
        varying = [*(part.unchanged for part in parts), ""]
        return "".join(before + piece for before, piece in zip(fixed, varying, strict=True))


class Members:
    """The models of a template, one for each row of `columns`, which are by parameter.

    Python code runs once for each distinct setting of a part, and NumPy does the work for each row.
    A row that is invalid or unstable does not affect the other rows.
    """

    def __init__(self, parts: ModelParts, columns: Sequence[np.ndarray]) -> None:
        self._parts, self._columns = parts, columns
        self.size = len(columns[0]) if columns else 1

    def texts(self) -> list[str]:
        """The canonical text of each row's model. An invalid row has a text too, and so a key."""
        fixed, parts = self._parts.text_frame
        pieces: list[Any] = [repeat(fixed[0])]
        for part, following in zip(parts, fixed[1:], strict=True):
            pieces += [self._texts_of(part), repeat(following)]
        texts = list(map("".join, zip(*pieces, strict=False)))
        load_is_unreachable = np.isnan(self._load_factors) & ~self._invalid
        for row in np.flatnonzero(load_is_unreachable).tolist():
            texts[row] = texts[row][:-1] + refused_text({LOAD: self._load_at(row)}) + "}"
        return texts

    def system(self, row: int) -> System:
        """The model in one row. Raises `ModelError` if its values make no sense."""
        system = self._before_load(row)
        if self._parts.load is None:
            return system
        factor = float(self._load_factors[row])
        if np.isnan(factor):
            Route.of(*system)  # an invalid route has no load either, and raises its own error
            raise _load_error(self._load_at(row))
        scaled = (
            replace(queue, arrival_rate=scale_rates(queue.arrival_rate, factor))
            for queue in system.queues
        )
        return system._replace(queues=tuple(scaled))

    def loads(self) -> np.ndarray:
        """The load of each row, also where it is 1 or more. It is NaN for an invalid row."""
        return self._loads(self._rate_tables, self._invalid | np.isnan(self._load_factors))

    def blocks(self) -> Iterator[Block]:
        """The rows in blocks, each with a `Cycle` for all its models or with a `ModelError`.

        The models of a block share a structure. Every row is in exactly one block.
        """
        invalid = self._invalid | np.isnan(self._load_factors)
        for row in np.flatnonzero(invalid).tolist():
            try:
                self.system(row)
            except ModelError as error:
                yield Block(np.array([row]), error.with_traceback(None))
        for rows, ensemble in self._ensembles(self._rate_tables, invalid):
            if isinstance(ensemble, ModelError):
                yield Block(rows, ensemble)
            else:
                yield from (Block(rows[own], cycle) for own, cycle in ensemble.blocks())

    @cached_property
    def _row_settings(self) -> dict[VaryingPart, RowSettings]:
        """The settings in all rows, for each part other than the arrival rates."""
        rows = np.arange(self.size)
        fields = (field for field in self._parts.fields.values() if field.name != _RATES)
        return {
            part: part.settings_at(self._columns, rows) for part in (*fields, self._parts.route)
        }

    @cached_property
    def _rate_tables_before_load(self) -> dict[VaryingPart, RateTable]:
        """The rates in all rows, for each queue whose rates vary, before `load` scales them."""
        fields = (field for field in self._parts.fields.values() if field.name == _RATES)
        return {field: RateTable.of(field, self._columns, self.size) for field in fields}

    @cached_property
    def _invalid(self) -> np.ndarray:
        """For each row, whether some value other than the load is invalid."""
        found = [by_row.invalid() for by_row in self._row_settings.values()]
        found += [table.invalid() for table in self._rate_tables_before_load.values()]
        return np.asarray(np.any(found, axis=0))

    @cached_property
    def _load_factors(self) -> np.ndarray:
        """For each row, the factor on all rates that gives the wanted load, or NaN if none does.

        The load is proportional to a common factor on the rates, so one division finds it.
        """
        factors = np.ones(self.size)
        # A column of objects holds None, which leaves the load as the model has it.
        if self._parts.load is None or self._columns[self._parts.load].dtype == object:
            return factors
        wanted = self._columns[self._parts.load] + 0.0  # -0.0 becomes 0.0
        loads = self._loads(self._rate_tables_before_load, self._invalid)
        with np.errstate(all="ignore"):
            np.divide(wanted, loads, out=factors, where=wanted != loads)
            for table in self._rate_tables_before_load.values():
                factors[table.scaled(factors).invalid()] = np.nan
        return factors

    @cached_property
    def _rate_tables(self) -> dict[VaryingPart, RateTable]:
        """The final rates. A row whose load cannot be reached keeps its rates unscaled."""
        factors = np.nan_to_num(self._load_factors, nan=1.0)
        return {
            part: table.scaled(factors) for part, table in self._rate_tables_before_load.items()
        }

    def _load_at(self, row: int) -> float:
        return float(self._columns[self._parts.load or 0][row])

    def _texts_of(self, part: VaryingPart) -> list[str]:
        """For each row, the piece of the canonical text that belongs to `part`."""
        if part in self._row_settings:
            return self._row_settings[part].texts()
        table = self._rate_tables[part]
        texts, refused = table.texts(self._parts.system.stops), np.flatnonzero(table.invalid())
        if len(refused):
            texts[refused] = part.settings_at(self._columns, refused).texts()
        return list(texts.tolist())

    def _changes(self, part: VaryingPart, row: int) -> dict[str, Any]:
        """The keywords that `part` sets in one row. Raises `ModelError` if they are invalid."""
        if part in self._row_settings:
            by_row = self._row_settings[part]
            setting = by_row.settings[by_row.places[row]]
        else:
            [setting] = part.settings_at(self._columns, np.array([row])).settings
        if setting.mistake:
            raise ModelError(setting.mistake)
        return dict(setting.changes)

    def _before_load(self, row: int, *, rates: bool = True) -> System:
        """The model in one row, before `load` scales its rates.

        If `rates` is false, the model keeps the arrival rates of the template.
        """
        changes: dict[int, dict[str, Any]] = {}
        for (i, name), field in self._parts.fields.items():
            if rates or name != _RATES:
                changes.setdefault(i, {}).update(self._changes(field, row))
        given = self._parts.system
        queues = [
            replace(q, **changes[i]) if i in changes else q for i, q in enumerate(given.queues)
        ]
        return given._replace(queues=tuple(queues), **self._changes(self._parts.route, row))

    def _loads(self, tables: Mapping[VaryingPart, RateTable], skipped: np.ndarray) -> np.ndarray:
        """The load of each row at the rates in `tables`. It is NaN where `skipped` is true."""
        loads = np.full(self.size, np.nan)
        for rows, ensemble in self._ensembles(tables, skipped):
            if isinstance(ensemble, Ensemble):
                loads[rows] = ensemble.loads()
        return loads

    def _ensembles(
        self, tables: Mapping[VaryingPart, RateTable], skipped: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Ensemble | ModelError]]:
        """The rows that are not `skipped`, in groups that share a route, disciplines and batches.

        Each group comes with its models as an `Ensemble` of arrays, or with the error of its route.
        The first row of a group supplies what all its rows share.
        """
        kept = np.flatnonzero(~skipped)
        structures = [by_row.structures()[kept] for by_row in self._row_settings.values()]
        for group in alike_rows(structures, len(kept)):
            rows = kept[group]
            system = self._before_load(rows[0], rates=False)
            try:
                route = Route.of(*system)
            except ModelError as error:
                yield rows, error.with_traceback(None)
                continue
            given = rate_matrix(system.queues, system.stops)
            size = max(1, MOST_RATES // given.size)
            for some in np.split(rows, range(size, len(rows), size)):
                rates = np.tile(given, (len(some), 1, 1))
                for (i, _), field in self._parts.fields.items():
                    if field in tables:
                        rates[:, i] = tables[field].by_period(some, system.stops)
                services = self._forms([queue.service for queue in system.queues], rows[0], some)
                switchovers = self._forms(route.switchovers, rows[0], some)
                batches = [queue.batch for queue in system.queues]
                yield some, Ensemble(system.names, route, rates, services, batches, switchovers)

    def _forms(self, laws: Sequence[Law], first: int, rows: np.ndarray) -> list[Form]:
        """For each of `laws`, which are times of the row `first`, the form of that time in `rows`.

        Several keys can give the switch-over of a stop, and `Route` chooses among them. Each
        setting builds its own law objects, so the identity of the chosen law tells which part it
        came from. A law that came from no part is the same in all rows.
        """
        origins = {
            id(law): (by_row, place)
            for by_row in self._row_settings.values()
            for place, law in enumerate(by_row.settings[by_row.places[first]].times)
        }
        return [_form(*origins[id(law)], rows) if id(law) in origins else law.form for law in laws]


def _form(by_row: RowSettings, place: int, rows: np.ndarray) -> Form:
    """The form in `rows` of the time that has position `place` among a setting's `times`."""
    used, index = np.unique(by_row.places[rows], return_inverse=True)
    forms = [by_row.settings[k].times[place].form for k in used.tolist()]
    return VaryingForm(forms, index) if len(forms) > 1 else forms[0]


def _load_error(load: float) -> ModelError:
    if not 0 <= load < np.inf:
        return ModelError(f"load must be a finite number that is not negative, but is {load:g}")
    return ModelError(
        f"no factor on the arrival rates gives the load {load:g}: the model's own load is 0, "
        "or too far from that"
    )
