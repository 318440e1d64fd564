"""`ModelFamily`, the array of models that `PollingModel.vary` returns.

A family holds a `Template`, and an array of values for each parameter. It builds its models only
when they are needed, a chunk at a time, so a large family takes little memory. Private methods name
a model by its flat position, which counts through the family's shape in C order.

A *stack* is a group of models of one structure, which the engine computes together (see `stack`).
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np

from ..files import System, located, parse_system
from ..measured import ChosenMeasure, Measured
from ..model.errors import ModelError, UnstableModelError
from ..model.queue import QueueKey
from .columns import column_of
from .distribution import FamilyDistribution
from .members import Members
from .parameters import Parameter
from .paths import finder
from .stack import Stack
from .template import Template

MAX_MODELS = 10**8

# The number of models in a chunk. A larger chunk shares more work, and takes more memory.
_AT_ONCE = 10_000
# A family of one chunk keeps its stacks, and with them the values of their transforms that
# have been computed. A model takes memory in proportion to stops², so the stacks are kept only
# while size * stops² is within this.
_MOST_KEPT = 10**6
# A new family tries this many evenly spread models. If all of them are invalid, the mistake is
# taken to be in the parameters, and is raised at once.
_SAMPLES = 200


class ModelFamily(Measured[FamilyDistribution]):
    """Models that differ in some parameters, and are computed together.

    `PollingModel.vary` makes one. It has the measures of a `PollingModel`, whose values have the
    axes of the family before those of their points. They are NaN where a model is not `stable`.

    Indexing is that of NumPy. It gives a smaller family, or for one position a `PollingModel`. If
    there is no model at that position, the `ModelError` says why.

    Attributes
    ----------
    shape : tuple of int
        The shape to which the values of the parameters broadcast.
    names : tuple of str
        The names of the queues.
    time_unit : str or None
        As in `PollingModel`.

    Examples
    --------
    >>> import qinvert as qi
    >>> family = qi.PollingModel.mg1(0.5, qi.Exponential(1)).vary({"load": [0.5, 0.8, 1.2]})
    >>> family.stable.tolist()
    [True, True, False]
    >>> family.waiting_time().mean().round(6).tolist()
    [1.0, 4.0, nan]
    >>> family[1].queues[0].arrival_rate
    0.8
    """

    def __init__(
        self,
        template: Template,
        columns: Mapping[str, np.ndarray],
        shape: tuple[int, ...],
        build: Callable[[System], Any],
        time_unit: str | None,
    ) -> None:
        self.shape, self.names, self.time_unit = shape, template.unchanged.names, time_unit
        self._template, self._build = template, build
        self._columns = {path: np.broadcast_to(own, shape) for path, own in columns.items()}

    @classmethod
    def _of(
        cls,
        data: Mapping[str, Any],
        values: Mapping[str, Any],
        build: Callable[[System], Any],
        time_unit: str | None,
    ) -> Self:
        """The family in which the model file's contents `data` take these `values`, by path.

        `build` turns a `System` into a `PollingModel`, which this module cannot import.
        """
        if not isinstance(values, Mapping):
            raise ModelError('vary takes parameters with their values, as in {"load": [0.5, 0.9]}')
        find = finder(parse_system(data))
        parameters = [find(str(path)) for path in values]
        for one, other in combinations(parameters, 2):
            one.check_beside(other)
        columns = {}
        for parameter, given in zip(parameters, values.values(), strict=True):
            with located(parameter.path):
                columns[parameter.path] = _array_of(parameter, given, time_unit)
        family = cls(Template(data, parameters), columns, _common_shape(columns), build, time_unit)
        valid = family._some_valid_values()
        if valid is not None:
            family._template.warn_of_unused_times(valid)
        return family

    @property
    def size(self) -> int:
        """The number of models."""
        return math.prod(self.shape)

    @cached_property
    def stable(self) -> np.ndarray:
        """Where the values make sense and the model has a steady state, in the family's shape."""
        stable = np.zeros(self.size, bool)
        for rows, found in self._one_by_one() if self._is_simulated else self._stacks():
            stable[rows] = not isinstance(found, ModelError)
        return self._shaped(stable)

    @cached_property
    def load(self) -> np.ndarray:
        """The load of each model, also if it is unstable. NaN where the values make no sense."""
        loads = [members.loads() for _, members in self._chunks()]
        return self._shaped(np.concatenate([np.empty(0), *loads]))

    def distribution(self, measure: str, queue: QueueKey | None = None) -> FamilyDistribution:
        """A measure by name, as in `PollingModel.distribution`.

        Parameters
        ----------
        measure : str
            Such as "waiting_time", or "waiting_time@V2" with a period.
        queue : str or int, optional
            A name, or a position from 0.

        Returns
        -------
        FamilyDistribution
            Nothing is computed until it is asked for values.
        """
        chosen = ChosenMeasure.of(measure, queue, self.names, self._template.unchanged.stops)
        return FamilyDistribution(self, measure, chosen)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[position] for position in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        index = index if isinstance(index, tuple) else (index,)
        # With an ellipsis NumPy gives an array even for one position, whose value may be a list.
        index = index if any(each is Ellipsis for each in index) else (*index, ...)
        shape = np.broadcast_to(0, self.shape)[index].shape
        columns = {path: column[index] for path, column in self._columns.items()}
        if shape:
            return ModelFamily(self._template, columns, shape, self._build, self.time_unit)
        members = self._template.members([column.reshape(1) for column in columns.values()])
        return self._build(members.system(0))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_kept"}

    def __repr__(self) -> str:
        return f"<ModelFamily of shape {self.shape}, varying {', '.join(self._columns)}>"

    @property
    def _is_simulated(self) -> bool:
        return bool(self._template.unchanged.why_simulated)

    @property
    def _is_small(self) -> bool:
        """Whether the family may keep its stacks in memory."""
        return self.size <= min(_AT_ONCE, _MOST_KEPT // self._template.unchanged.stops**2)

    def _members(self, rows: np.ndarray) -> Members:
        """The models at these flat positions."""
        return self._template.members([column.flat[rows] for column in self._columns.values()])

    def _chunks(self) -> Iterator[tuple[int, Members]]:
        """All models, a chunk at a time, each chunk with the flat position of its first model."""
        for start in range(0, self.size, _AT_ONCE):
            yield start, self._members(np.arange(start, min(start + _AT_ONCE, self.size)))

    def _stacks(self) -> Iterator[tuple[np.ndarray, Stack | ModelError]]:
        """Groups of flat positions, each with its stack or with the reason for having none.

        Every position is in exactly one group.
        """
        return iter(self._kept) if self._is_small else self._new_stacks()

    @cached_property
    def _kept(self) -> list[tuple[np.ndarray, Stack | ModelError]]:
        return list(self._new_stacks())

    def _new_stacks(self) -> Iterator[tuple[np.ndarray, Stack | ModelError]]:
        for start, members in self._chunks():
            for rows, cycle in members.blocks():
                found = cycle if isinstance(cycle, ModelError) else Stack.of(cycle, self.names)
                yield start + rows, found

    def _one_by_one(self) -> Iterator[tuple[np.ndarray, Any]]:
        """Every flat position, with its `PollingModel` or the reason for having none."""
        for start, members in self._chunks():
            for row in range(members.size):
                try:
                    found = self._build(members.system(row))
                except ModelError as error:
                    found = error
                yield np.array([start + row]), found

    def _some_valid_values(self) -> list[Any] | None:
        """The values of the parameters in one valid model, or None if the family is empty.

        Raises the first model's error if all sampled models are invalid. Unstable is valid.
        """
        positions = np.linspace(0, self.size - 1, min(self.size, _SAMPLES), dtype=int)
        members, mistakes = self._members(positions), []
        for row, position in enumerate(positions.tolist()):
            try:
                self._build(members.system(row))
            except UnstableModelError:
                pass
            except ModelError as error:
                mistakes.append(error)
                continue
            return [column.item(position) for column in self._columns.values()]
        if mistakes:
            raise mistakes[0]
        return None

    def _shaped(self, flat: np.ndarray) -> np.ndarray:
        """A read-only array in the family's shape. It is cached, so users must not change it."""
        flat.flags.writeable = False
        return flat.reshape(self.shape)


def _array_of(parameter: Parameter, given: Any, time_unit: str | None) -> np.ndarray:
    """The values that a user gave for a parameter, as an array of floats or else of objects.

    If one value of the parameter is a list, the last axes of `given` belong to that list, and the
    result does not have them.
    """
    try:
        array = np.asarray(given) if hasattr(given, "dtype") else np.array(given, object)
        if array.dtype == object and all(map(_is_number, array.flat)):
            array = array.astype(float)
    except (OverflowError, ValueError) as error:
        raise ModelError(f"the values make no array: {error}") from None
    if array.dtype.kind in "iuf" and not parameter.depth:
        parameter.clean(1.0)  # refuses numbers where words belong
        return array.astype(float)
    # If the lists have unequal lengths, NumPy has left them as entries and given them no axes.
    ragged = array.size and isinstance(array.flat[0], list | tuple | np.ndarray)
    axes_of_a_value = 0 if ragged else parameter.depth
    shape = array.shape[: max(array.ndim - axes_of_a_value, 0)]
    entries = (array[*index, ...].tolist() for index in np.ndindex(shape))
    return column_of([parameter.clean(entry, time_unit) for entry in entries]).reshape(shape)


def _is_number(entry: object) -> bool:
    return isinstance(entry, float | int) and not isinstance(entry, bool)


def _common_shape(columns: Mapping[str, np.ndarray]) -> tuple[int, ...]:
    """The shape to which the columns broadcast. Raises `ModelError` if none, or if too large."""
    try:
        shape = np.broadcast_shapes(*(column.shape for column in columns.values()))
    except ValueError:
        shapes = " and ".join(f"{path} has {column.shape}" for path, column in columns.items())
        raise ModelError(
            f"the shapes of the values do not broadcast: {shapes}; for all their combinations, "
            "give each parameter an axis of its own, as in values[:, None]"
        ) from None
    if math.prod(shape) > MAX_MODELS:
        raise ModelError(f"the family has {math.prod(shape):,} models; the limit is {MAX_MODELS:,}")
    return shape
