"""The points of a sweep: a Cartesian product of axes, which is never held in full.

Each entry of a sweep file's `grid` is an axis with one parameter. The file's list of `points` is
one more axis, whose parameters vary together. A point is known by its number, from which its
position on each axis follows.

A value has two forms. A model takes the value itself, which may be a table or a list. A record
shows its label, which is a float or a text.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from random import Random
from typing import Any, Self

import numpy as np

from ...engine.families.columns import column_of
from ...engine.families.parameters import Parameter
from ...engine.families.paths import Finder, finder
from ...engine.files import System, located
from ...engine.files.spelling import fold, table
from ...engine.model import checks
from ...engine.model.errors import ModelError
from .ranges import Range
from .round_off import labels_of, snap_numbers, snap_texts, texts_of, unified

MAX_POINTS = 10**7
MAX_PARAMETERS = 100
# A new plan tries up to this many points, to see whether any of them is a valid model.
SAMPLES = 200


@dataclass(frozen=True)
class Axis:
    """Parameters that vary together, each with its values: a range, a list or an array.

    `as_text` has the paths of parameters whose labels are texts even if all values are numbers.
    """

    parameters: Sequence[Parameter]
    given: Sequence[Range | list[Any] | np.ndarray]
    as_text: Collection[str] = ()

    @property
    def size(self) -> int:
        first = self.given[0]
        return first.size if isinstance(first, Range) else len(first)

    @cached_property
    def labels(self) -> list[np.ndarray]:
        """For each parameter, its values as records show them."""
        labels = []
        for parameter, given in zip(self.parameters, self.given, strict=True):
            label = texts_of if parameter.path in self.as_text else labels_of
            labels.append(given.values() if isinstance(given, Range) else label(given))
        return labels

    @cached_property
    def columns(self) -> list[np.ndarray]:
        """For each parameter, its values as a model takes them."""
        return [
            column_of(given) if isinstance(given, list) and labels.dtype == object else labels
            for given, labels in zip(self.given, self.labels, strict=True)
        ]

    def snapped_to(self, stored: Mapping[str, np.ndarray]) -> "Axis":
        """This axis as `Grid.snapped_to` describes it."""
        values = [
            snap_texts(given, stored[parameter.path])
            if isinstance(given, list) and labels.dtype == object
            else snap_numbers(labels, stored[parameter.path])
            for parameter, given, labels in zip(
                self.parameters, self.given, self.labels, strict=True
            )
        ]
        return Axis(self.parameters, values, self.as_text)


@dataclass(frozen=True)
class Grid:
    """The product of `axes`. Points are numbered from 0, and the last axis varies fastest."""

    axes: Sequence[Axis]

    @classmethod
    def parse(
        cls,
        system: System,
        grid: object = None,
        points: object = None,
        time_unit: str | None = None,
    ) -> Self:
        """From the `grid` table and the `points` list of a sweep over this `system`."""
        find = finder(system)
        with located("points"):
            axes = [] if points is None else [_listed_axis(points, find, time_unit)]
        with located("grid"):
            entries = _flatten({} if grid is None else grid, find)
            axes += [_axis(parameter, values, time_unit) for parameter, values in entries]
        result = cls(axes)
        count = len(result.parameters)
        if count > MAX_PARAMETERS:
            raise ModelError(f"{count} parameters vary; the limit is {MAX_PARAMETERS}")
        for one, other in combinations(result.parameters, 2):
            one.check_beside(other)
        if result.size > MAX_POINTS:
            size = f"{result.size:,}" if result.size < 10**18 else "more than 10^18"
            raise ModelError(f"the grid has {size} points; the limit is {MAX_POINTS:,}")
        return result

    @property
    def size(self) -> int:
        return math.prod(axis.size for axis in self.axes)

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for axis in self.axes for parameter in axis.parameters]

    def snapped_to(self, stored: Mapping[str, np.ndarray]) -> "Grid":
        """This grid, with each value that differs from a stored one only by round-off replaced.

        `stored` has the labels that earlier runs have used, by the path of their parameter.
        """
        return Grid([axis.snapped_to(stored) for axis in self.axes])

    def with_text_labels(self, paths: Collection[str]) -> "Grid":
        """This grid, with texts as the labels of the listed values of the parameters `paths`.

        A sweep over laws shows a constant time as text too. Points that are added to that sweep
        must do the same, even if all of them have constant times.
        """
        return Grid([replace(axis, as_text=paths) for axis in self.axes])

    def samples(self) -> Iterator[list[Any]]:
        """The parameter values at point 0 and at some random points.

        A range contributes only its two ends, so that its values need not be worked out.
        """
        axes = [
            [[given.start, given.stop] if isinstance(given, Range) else given for given in a.given]
            for a in self.axes
        ]
        random = Random(0)
        for sample in range(SAMPLES):
            picks = ((axis, random.randrange(len(axis[0])) if sample else 0) for axis in axes)
            yield [values[place] for axis, place in picks for values in axis]

    def columns(self, points: np.ndarray) -> list[np.ndarray]:
        """For each of `parameters`, its values at `points`."""
        return [own[places] for axis, places in self._places(points) for own in axis.columns]

    def values(self, points: np.ndarray) -> list[tuple[Any, ...]]:
        """For each of `points`, the values of `parameters`."""
        columns = [column.tolist() for column in self.columns(points)]
        return list(zip(*columns, strict=True)) or [()] * len(points)

    def labels(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """For each parameter, its column in the records of `points`."""
        return {
            parameter.path: labels[places]
            for axis, places in self._places(points)
            for parameter, labels in zip(axis.parameters, axis.labels, strict=True)
        }

    def _places(self, points: np.ndarray) -> Iterator[tuple[Axis, np.ndarray]]:
        """Each axis, with the position on that axis of each of `points`."""
        stride = self.size
        for axis in self.axes:
            stride //= axis.size
            yield axis, points // stride % axis.size


def _flatten(data: object, find: Finder, prefix: str = "") -> list[tuple[Parameter, Any]]:
    """The parameters that a table names, each with its value or values.

    TOML reads a path without quotes, such as Q1.service.mean, as nested tables. Their keys are
    joined into a path again. The limit on `prefix` stops a table that contains itself.
    """
    entries = []
    for key, value in table(data).items():
        if isinstance(value, Mapping) and value and not _is_value(value) and len(prefix) < 1000:
            entries += _flatten(value, find, f"{prefix}{key}.")
        else:
            entries.append((find(f"{prefix}{key}"), value))
    return entries


def _is_value(entry: Mapping[Any, Any]) -> bool:
    """Whether a table is a range or a law, and not a further piece of a path."""
    return _is_range(entry) or any(fold(str(key)) == "dist" for key in entry)


def _is_range(entry: object) -> bool:
    return isinstance(entry, Mapping) and any(fold(str(k)) in Range.model_fields for k in entry)


def _axis(parameter: Parameter, values: Any, time_unit: str | None) -> Axis:
    """The axis for one entry of `grid`, whose `values` are a range, a list or a single value."""
    with located(parameter.path):
        if _is_range(values):
            ends = {
                key: parameter.in_unit(value, time_unit)
                for key, value in values.items()
                if fold(str(key)) in ("start", "stop", "step")
            }
            span = Range.parse({**values, **ends})
            parameter.clean(span.start)  # raises if the parameter takes no numbers
            return Axis([parameter], [span])
        several = np.iterable(values) and not isinstance(values, str | Mapping)
        listed = checks.listed(values, "the list", MAX_POINTS) if several else [values]
        return _axis_without_repeats(
            [parameter], [[parameter.clean(value, time_unit)] for value in listed]
        )


def _listed_axis(points: object, find: Finder, time_unit: str | None) -> Axis:
    """The axis for the list `points`, in which every point must set the same parameters."""
    rows: list[dict[Parameter, Any]] = []
    for position, point in enumerate(checks.listed(points, "the list", MAX_POINTS)):
        with located(f"point {position + 1}"):
            rows.append(_listed_point(point, find, time_unit))
            odd = sorted(parameter.path for parameter in rows[-1].keys() ^ rows[0].keys())
            if odd:
                raise ModelError(f"{odd[0]!r} must be in every point or in none")
    return _axis_without_repeats(
        list(rows[0]), [[row[parameter] for parameter in rows[0]] for row in rows]
    )


def _listed_point(point: object, find: Finder, time_unit: str | None) -> dict[Parameter, Any]:
    row = {}
    for parameter, value in _flatten(point, find):
        with located(parameter.path):
            if parameter in row:
                raise ModelError("it is repeated: remove one")
            row[parameter] = parameter.clean(value, time_unit)
    if not row:
        raise ModelError("it is empty: give a value for some parameter")
    return row


def _axis_without_repeats(parameters: list[Parameter], rows: list[list[Any]]) -> Axis:
    """The axis with these rows of values. Rows that are equal up to round-off count once."""
    columns = [unified(column) for column in zip(*rows, strict=True)]
    labels = zip(*(labels_of(column).tolist() for column in columns), strict=True)
    kept = {row: place for place, row in enumerate(labels)}.values()
    return Axis(parameters, [[column[place] for place in kept] for column in columns])
