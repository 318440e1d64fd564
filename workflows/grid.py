"""The points of a sweep: a Cartesian product of lists and ranges, never held in full."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, repeat
from operator import mul
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from ..engine import checks
from ..engine.errors import ModelError
from ..engine.files import located
from ..engine.files.spelling import fold, table
from ..engine.files.values import Integer, Number, Section, keyword
from .parameters import Parameter, find_parameter

MAX_POINTS = 10**7
MAX_PARAMETERS = 100


class Range(Section):
    """From `start` to `stop`, both included: `num` values, or values `step` apart."""

    start: Number
    stop: Number
    num: Integer | None = None
    step: Number | None = None
    scale: Annotated[str, keyword("scale", ["linear", "log", "logarithmic"])] = "linear"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.num is None) == (self.step is None):
            raise ModelError("a range needs either num or step")
        if self.scale != "linear" and (min(self.start, self.stop) <= 0 or self.num is None):
            raise ModelError("a logarithmic range needs num, and start and stop above 0")
        if self.step == 0 or self.size < 1:
            raise ModelError("num must be at least 1, and step must lead from start towards stop")
        return self

    @property
    def size(self) -> int:
        if not self.step:
            return self.num or 0
        return math.floor((self.stop - self.start) / self.step + 1e-9) + 1

    def values(self) -> list[float]:
        """Worked out from the decimals as typed, and rounded once.

        So 0.3 is 0.3, and a longer or finer range has the very same values where they overlap.
        """
        steps = max(self.size - 1, 1)
        if self.scale != "linear":
            with localcontext(prec=40):
                first, last = Decimal(repr(self.start)), Decimal(repr(self.stop))
                ratios = repeat((last / first) ** (Decimal(1) / steps), self.size - 1)
                return [float(value) for value in accumulate(ratios, mul, initial=first)]
        start, stop = Fraction(repr(self.start)), Fraction(repr(self.stop))
        step = Fraction(repr(self.step)) if self.step else (stop - start) / steps
        offset, slope = start.numerator * step.denominator, step.numerator * start.denominator
        below = start.denominator * step.denominator
        return [(offset + k * slope) / below for k in range(self.size)]


@dataclass(frozen=True)
class Axis:
    """Parameters that vary together, each with its values: a range or a list."""

    parameters: Sequence[Parameter]
    given: Sequence[Range | list[Any]]

    @property
    def size(self) -> int:
        first = self.given[0]
        return first.size if isinstance(first, Range) else len(first)

    @cached_property
    def values(self) -> list[list[Any]]:
        return [given.values() if isinstance(given, Range) else given for given in self.given]

    @cached_property
    def labels(self) -> list[np.ndarray]:
        """The values as records show them: all numbers, or else all text."""
        return [_labels(values) for values in self.values]


def _labels(values: list[Any]) -> np.ndarray:
    if all(type(value) is float for value in values):
        return np.array(values)
    return np.array([v if isinstance(v, str) else _text(v) for v in values], dtype=object)


def _text(value: object) -> str:
    return json.dumps(value, sort_keys=True)


@dataclass(frozen=True)
class Grid:
    """The product of `axes`. Points are numbered from 0, and the last axis varies fastest."""

    axes: Sequence[Axis]

    @classmethod
    def parse(cls, names: Sequence[str], grid: object = None, points: object = None) -> Self:
        """From the `grid` table and the `points` list of a sweep over queues with these `names`."""
        with located("points"):
            axes = [] if points is None else [_listed_axis(points, names)]
        with located("grid"):
            entries = _flatten({} if grid is None else grid, names)
            axes += [_axis(parameter, values) for parameter, values in entries]
        result = cls(axes)
        paths = [parameter.path for parameter in result.parameters]
        if len(paths) > MAX_PARAMETERS:
            raise ModelError(f"{len(paths)} parameters vary; the limit is {MAX_PARAMETERS}")
        if twice := [path for path in paths if paths.count(path) > 1]:
            raise ModelError(f"the parameter {twice[0]!r} is repeated: remove one")
        if result.size > MAX_POINTS:
            raise ModelError(f"the grid has {result.size:,} points; the limit is {MAX_POINTS:,}")
        return result

    @property
    def size(self) -> int:
        return math.prod(axis.size for axis in self.axes)

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for axis in self.axes for parameter in axis.parameters]

    def values(self, points: np.ndarray) -> list[tuple[Any, ...]]:
        """For each of `points`, the values of `parameters`."""
        columns = [
            [values[place] for place in places.tolist()]
            for axis, places in self._places(points)
            for values in axis.values
        ]
        return list(zip(*columns, strict=True)) or [()] * len(points)

    def labels(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """For each parameter, its column in the records of `points`."""
        return {
            parameter.path: labels[places]
            for axis, places in self._places(points)
            for parameter, labels in zip(axis.parameters, axis.labels, strict=True)
        }

    def find(self, labels: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        """The inverse of `labels` for `count` points, with -1 for those outside the grid."""
        points = np.zeros(count, np.int64)
        for axis in self.axes:
            own = zip(*(column.tolist() for column in axis.labels), strict=True)
            known = {row: place for place, row in enumerate(own)}
            rows = zip(*(labels[p.path].tolist() for p in axis.parameters), strict=True)
            places = np.fromiter((known.get(row, -1) for row in rows), np.int64, count)
            points = np.where((points < 0) | (places < 0), -1, points * axis.size + places)
        return points

    def _places(self, points: np.ndarray) -> Iterator[tuple[Axis, np.ndarray]]:
        stride = self.size
        for axis in self.axes:
            stride //= axis.size
            yield axis, points // stride % axis.size


def _flatten(data: object, names: Sequence[str], prefix: str = "") -> list[tuple[Parameter, Any]]:
    """TOML reads a path without quotes as tables within tables, which this undoes."""
    entries = []
    for key, value in table(data).items():
        if isinstance(value, Mapping) and value and not _is_value(value) and len(prefix) < 1000:
            entries += _flatten(value, names, f"{prefix}{key}.")
        else:
            entries.append((find_parameter(f"{prefix}{key}", names), value))
    return entries


def _is_value(entry: Mapping[Any, Any]) -> bool:
    return _is_range(entry) or any(fold(str(key)) == "dist" for key in entry)


def _is_range(entry: object) -> bool:
    return isinstance(entry, Mapping) and any(fold(str(k)) in Range.model_fields for k in entry)


def _axis(parameter: Parameter, values: Any) -> Axis:
    with located(parameter.path):
        if _is_range(values):
            span = Range.parse(values)
            parameter.clean(span.start)
            return Axis([parameter], [span])
        several = np.iterable(values) and not isinstance(values, str | Mapping)
        listed = checks.listed(values, "the list", MAX_POINTS) if several else [values]
        return _distinct([parameter], [[parameter.clean(value)] for value in listed])


def _listed_axis(points: object, names: Sequence[str]) -> Axis:
    rows: list[dict[Parameter, Any]] = []
    for position, point in enumerate(checks.listed(points, "the list", MAX_POINTS)):
        with located(f"point {position + 1}"):
            rows.append(_listed_point(point, names))
            if odd := sorted(parameter.path for parameter in rows[-1].keys() ^ rows[0].keys()):
                raise ModelError(f"{odd[0]!r} must be in every point or in none")
    return _distinct(list(rows[0]), [[row[parameter] for parameter in rows[0]] for row in rows])


def _listed_point(point: object, names: Sequence[str]) -> dict[Parameter, Any]:
    row = {}
    for parameter, value in _flatten(point, names):
        with located(parameter.path):
            if parameter in row:
                raise ModelError("it is repeated: remove one")
            row[parameter] = parameter.clean(value)
    if not row:
        raise ModelError("it is empty: give a value for some parameter")
    return row


def _distinct(parameters: list[Parameter], rows: list[list[Any]]) -> Axis:
    distinct = {tuple(v if type(v) is float else _text(v) for v in row): row for row in rows}
    return Axis(parameters, [list(column) for column in zip(*distinct.values(), strict=True)])
