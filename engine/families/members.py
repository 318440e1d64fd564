"""From columns of parameter values to models: as texts, as blocks of arrays, or one by one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from ..files import System
from ..model.cycle import rate_matrix
from ..model.ensemble import Block, Ensemble
from ..model.errors import ModelError
from ..model.forms import Form, VaryingForm
from ..model.laws import Law
from ..model.route import Route
from .canonical import FIELDS, field_text, join_fields, join_queues, switches_text
from .columns import alike_rows
from .edits import scale_rates
from .parameters import LOAD
from .rates import RateTable
from .settings import Choice, VaryingField, VaryingPart, VaryingRoute, refused_text

# An ensemble holds at most so many rates, which bounds the memory where models have many queues.
MOST_RATES = 2**21

_RATES = "arrival_rate"
_GAP = "\0"  # marks the place of a varying piece in a text, where JSON never puts it


@dataclass(frozen=True)
class Parts:
    """A `system` with its parts that vary, and the position of the column of loads, if any.

    `fields` are by the position of their queue and their name.
    """

    system: System
    fields: Mapping[tuple[int, str], VaryingField]
    route: VaryingRoute
    load: int | None

    @cached_property
    def frame(self) -> tuple[list[str], list[VaryingPart]]:
        """The fixed pieces of the canonical text, and the parts whose texts stand between them."""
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
        fixed, parts = self.frame
        return "".join(map(str.__add__, fixed, [*(part.unchanged for part in parts), ""]))


class Members:
    """The models of a template at the rows of some columns.

    Python does work for each distinct setting of a part, and NumPy does the work for each row.
    A row whose values make no sense, or that is unstable, spoils only itself.
    """

    def __init__(self, parts: Parts, columns: Sequence[np.ndarray]) -> None:
        self._parts, self._columns = parts, columns
        self.size = len(columns[0]) if columns else 1

    def texts(self) -> list[str]:
        """By row: the canonical text of the model that results, even of a senseless one."""
        fixed, parts = self._parts.frame
        pieces: list[Any] = [repeat(fixed[0])]
        for part, following in zip(parts, fixed[1:], strict=True):
            pieces += [self._texts_of(part), repeat(following)]
        texts = list(map("".join, zip(*pieces, strict=False)))
        for row in np.flatnonzero(np.isnan(self._factors) & ~self._senseless).tolist():
            texts[row] = texts[row][:-1] + refused_text({LOAD: self._load_at(row)}) + "}"
        return texts

    def system(self, row: int) -> System:
        """The model in one row. Raises `ModelError` if its values make no sense."""
        system = self._before_load(row)
        if self._parts.load is None:
            return system
        factor = float(self._factors[row])
        if np.isnan(factor):
            Route.of(*system)  # which may be what makes no sense
            raise _load_error(self._load_at(row))
        scaled = (
            replace(queue, arrival_rate=scale_rates(queue.arrival_rate, factor))
            for queue in system.queues
        )
        return system._replace(queues=tuple(scaled))

    def loads(self) -> np.ndarray:
        """By row: the load, also where it is 1 or more, and NaN where the values make no sense."""
        return self._loads(self._tables, self._senseless | np.isnan(self._factors))

    def blocks(self) -> Iterator[Block]:
        """Every row once, in blocks that share a structure, or with the reason for having none."""
        senseless = self._senseless | np.isnan(self._factors)
        for row in np.flatnonzero(senseless).tolist():
            try:
                self.system(row)
            except ModelError as error:
                yield Block(np.array([row]), error.with_traceback(None))
        for rows, ensemble in self._ensembles(self._tables, senseless):
            if isinstance(ensemble, ModelError):
                yield Block(rows, ensemble)
            else:
                yield from (Block(rows[own], cycle) for own, cycle in ensemble.blocks())

    @cached_property
    def _choices(self) -> dict[VaryingPart, Choice]:
        """The settings of each part other than the arrival rates."""
        rows = np.arange(self.size)
        fields = (field for field in self._parts.fields.values() if field.name != _RATES)
        return {part: part.choice(self._columns, rows) for part in (*fields, self._parts.route)}

    @cached_property
    def _tables_before_load(self) -> dict[VaryingPart, RateTable]:
        fields = (field for field in self._parts.fields.values() if field.name == _RATES)
        return {field: RateTable.of(field, self._columns, self.size) for field in fields}

    @cached_property
    def _senseless(self) -> np.ndarray:
        """By row: whether a value other than the load makes no sense."""
        found = [choice.senseless() for choice in self._choices.values()]
        found += [table.senseless() for table in self._tables_before_load.values()]
        return np.asarray(np.any(found, axis=0))

    @cached_property
    def _factors(self) -> np.ndarray:
        """By row: what the rates are multiplied by to give the load, or NaN if no factor does."""
        factors = np.ones(self.size)
        if self._parts.load is None or self._columns[self._parts.load].dtype == object:
            return factors
        wanted = self._columns[self._parts.load] + 0.0
        loads = self._loads(self._tables_before_load, self._senseless)
        with np.errstate(all="ignore"):
            np.divide(wanted, loads, out=factors, where=wanted != loads)
            for table in self._tables_before_load.values():
                factors[table.scaled(factors).senseless()] = np.nan
        return factors

    @cached_property
    def _tables(self) -> dict[VaryingPart, RateTable]:
        factors = np.nan_to_num(self._factors, nan=1.0)
        return {part: table.scaled(factors) for part, table in self._tables_before_load.items()}

    def _load_at(self, row: int) -> float:
        return float(self._columns[self._parts.load or 0][row])

    def _texts_of(self, part: VaryingPart) -> list[str]:
        if part in self._choices:
            return self._choices[part].texts()
        table = self._tables[part]
        texts, refused = table.texts(self._parts.system.stops), np.flatnonzero(table.senseless())
        if len(refused):
            texts[refused] = part.choice(self._columns, refused).texts()
        return list(texts.tolist())

    def _changes(self, part: VaryingPart, row: int) -> dict[str, Any]:
        if part in self._choices:
            setting = self._choices[part].settings[self._choices[part].places[row]]
        else:
            [setting] = part.choice(self._columns, np.array([row])).settings
        if setting.mistake:
            raise ModelError(setting.mistake)
        return dict(setting.changes)

    def _before_load(self, row: int, *, rates: bool = True) -> System:
        """The model in one row, but for `load`. Without `rates` it keeps those that were given."""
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
        loads = np.full(self.size, np.nan)
        for rows, ensemble in self._ensembles(tables, skipped):
            if isinstance(ensemble, Ensemble):
                loads[rows] = ensemble.loads()
        return loads

    def _ensembles(
        self, tables: Mapping[VaryingPart, RateTable], skipped: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Ensemble | ModelError]]:
        """The rows that are not `skipped`, in groups with one route, disciplines and batches."""
        kept = np.flatnonzero(~skipped)
        structures = [choice.structures()[kept] for choice in self._choices.values()]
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
        """The times in `rows` that stand where the row `first` has these `laws`.

        Which time a stop's switch-over is follows from several keys. Each setting builds its own
        laws, so the identity of the law that `Route` has chosen tells which part it came from.
        """
        origins = {
            id(law): (choice, place)
            for choice in self._choices.values()
            for place, law in enumerate(choice.settings[choice.places[first]].times)
        }
        return [_form(*origins[id(law)], rows) if id(law) in origins else law.form for law in laws]


def _form(choice: Choice, place: int, rows: np.ndarray) -> Form:
    used, index = np.unique(choice.places[rows], return_inverse=True)
    forms = [choice.settings[k].times[place].form for k in used.tolist()]
    return VaryingForm(forms, index) if len(forms) > 1 else forms[0]


def _load_error(load: float) -> ModelError:
    if not 0 <= load < np.inf:
        return ModelError(f"load must be a finite number that is not negative, but is {load:g}")
    return ModelError(
        f"no factor on the arrival rates gives the load {load:g}: the model's own load is 0, "
        "or too far from that"
    )
