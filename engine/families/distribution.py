"""One measure in all models of a family, with the methods of a single distribution.

The family hands out its models in pieces. A piece is a `Stack` of models that are computed
together, a single `PollingModel`, or a `ModelError` that says why some positions have no model.
`FamilyDistribution` asks each piece for its values, and puts them at the piece's positions.
Positions are flat: they count through the family's shape in C order.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...inversion.arguments import tolerances
from ...inversion.result import Result
from .. import METHODS, SIMULATED, SIMULATION
from ..distribution import Distribution
from ..frozen import Frozen, random_source
from ..measured import ChosenMeasure
from ..model import checks
from ..model.errors import ModelError, UndefinedMeasureError
from ..transforms.measures import MEASURES
from .stack import RowResults

# These words begin the part of a message that reports NaN values. That part causes no warning.
_WITHOUT_VALUES = "models without values: "

# Some flat positions in a family, with their stack, model or distribution, or with a `ModelError`.
_Piece = tuple[np.ndarray, Any]


class _Models(Protocol):
    """What a distribution needs of its `ModelFamily`."""

    shape: tuple[int, ...]
    time_unit: str | None

    @property
    def size(self) -> int: ...

    @property
    def _is_simulated(self) -> bool: ...

    @property
    def _is_small(self) -> bool: ...

    def _stacks(self) -> Iterator[_Piece]: ...

    def _one_by_one(self) -> Iterator[_Piece]: ...


@dataclass(frozen=True, eq=False, repr=False)
class FamilyResult(Result):
    """A `Result` with the axes of a family before those of the points."""

    def _heading(self) -> str:
        return "model" if self.at is None else "model, at"

    def _label(self, index: tuple[Any, ...]) -> str:
        axes = len(index) - (0 if self.at is None else self.at.ndim)
        model = f"[{','.join(map(str, index[:axes]))}]"
        return model if self.at is None else f"{model} {float(self.at[index[axes:]]):.12g}"


class FamilyDistribution(Frozen[np.ndarray]):
    """A time or a count in each model of a family, with the methods of `Distribution`.

    Values have the shape of the family, followed by that of the points. They are NaN, without a
    warning, where a model is unstable, makes no sense, or lacks the measure.

    Probabilities, quantiles and moments take all models at once. Simulated values, `digits`,
    `expect`, `rvs`, `support` and `transform` go model by model.

    Examples
    --------
    >>> import qinvert as qi
    >>> family = qi.PollingModel.mg1(0.5, qi.Exponential(1)).vary({"load": [0.5, 0.9]})
    >>> family.sojourn_time().sf([1, 10]).round(4).tolist()
    [[0.6065, 0.0067], [0.9048, 0.3679]]
    """

    def __init__(self, family: _Models, measure: str, chosen: ChosenMeasure) -> None:
        self._family, self._measure, self._queue = family, measure, chosen.queue
        self.label, self.discrete = chosen.label, MEASURES[chosen.name].discrete
        self.shape, self.time_unit = family.shape, family.time_unit

    def evaluate(
        self,
        stat: str,
        at: ArrayLike | Callable[[Any], Any] | None = None,
        *,
        atol: float | None = None,
        rtol: float | None = None,
        digits: int | None = None,
        method: str = "auto",
    ) -> Result:
        """The method named `stat` at the points `at`, with an error for each value.

        Parameters
        ----------
        stat, at, atol, rtol, digits, method
            As in `Distribution.evaluate`.

        Returns
        -------
        Result
            Its arrays have the shape of the family, followed by that of `at`. Its message names
            the first model that misses the tolerance, and the first that has no values.
        """
        if method not in METHODS:
            raise checks.unknown("method", method, METHODS)
        points = None if at is None or callable(at) else np.array(at)
        is_simulated = method == SIMULATION or self._is_simulated
        if stat == "expect" or digits is not None or is_simulated:
            options: Any = {"atol": atol, "rtol": rtol, "digits": digits, "method": method}
            result = self._collect_results(
                self._of_each_model(),
                lambda one: _as_row(one.evaluate(stat, at, **options)),
                points,
            )
            return result.noting(SIMULATED) if is_simulated else result
        settings = *tolerances(atol, rtol, None), method
        return self._collect_results(
            self._of_each_stack(), lambda stack: stack.by_row(stat, points, *settings), points
        )

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value, each in the shape of the family."""
        ends = self._collect_arrays(lambda one: one.support(), (2,))
        return ends[..., 0], ends[..., 1]

    def transform(self, argument: ArrayLike) -> np.ndarray:
        """`Distribution.transform` of each model. The axes of the family come first.

        Parameters
        ----------
        argument : complex or array_like
            The points, which are the same for all models.
        """
        kind = complex if np.iscomplexobj(argument) else float
        return self._collect_arrays(lambda one: one.transform(argument), np.shape(argument), kind)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random variates of each model, as floats. See `Distribution.rvs`.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the draws from each model. The axes of the family come before it.
        random_state : int, Generator or RandomState, optional
            A seed or a source of random numbers. By default NumPy's global one.
        """
        source = random_source(random_state)
        shape = np.broadcast_shapes(() if size is None else size)
        return self._collect_arrays(lambda one: one.rvs(size, source), shape)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_kept"}

    def __repr__(self) -> str:
        return f"<{self.label}, in a family of shape {self.shape}>"

    @property
    def _is_simulated(self) -> bool:
        return self._family._is_simulated

    def _expectation(
        self, function: Callable[[Any], Any], bounds: tuple[float, float], conditional: bool
    ) -> Result:
        def expect(one: Distribution) -> RowResults:
            return _as_row(one._expectation(function, bounds, conditional))

        return self._collect_results(self._of_each_model(), expect, None)

    def _has_decay_rate(self) -> bool:
        """Whether some model is computed exactly and has no heavy-tailed time."""
        stacks = () if self._is_simulated else (stack for _, stack in self._family._stacks())
        return any(not isinstance(s, ModelError) and not s.recursion.cycle.heavy for s in stacks)

    def _warn(self, stat: str, message: str) -> None:
        """Warn only about values that miss the tolerance, and not about NaN or simulated ones."""
        message = message.removesuffix(SIMULATED).partition(_WITHOUT_VALUES)[0]
        super()._warn(stat, message.rstrip("; "))

    def _of_each_stack(self) -> Iterator[_Piece]:
        """The distribution in each stack. A small family keeps them, with what they computed."""
        return (
            iter(self._kept)
            if self._family._is_small
            else self._distributions_of(self._family._stacks())
        )

    @cached_property
    def _kept(self) -> list[_Piece]:
        return list(self._distributions_of(self._family._stacks()))

    def _of_each_model(self) -> Iterator[_Piece]:
        return self._distributions_of(self._family._one_by_one())

    def _distributions_of(self, pieces: Iterator[_Piece]) -> Iterator[_Piece]:
        """The pieces, with each stack or model replaced by its distribution of this measure.

        A piece that lacks the measure gets the `UndefinedMeasureError` instead. That error is
        raised at the end if no piece has the measure.
        """
        undefined, any_defined = None, False
        for rows, found in pieces:
            if not isinstance(found, ModelError):
                try:
                    found, any_defined = found.distribution(self._measure, self._queue), True
                except UndefinedMeasureError as error:
                    found = undefined = error
            yield rows, found
        if undefined and not any_defined:
            raise undefined

    def _collect_arrays(
        self, find: Callable[[Distribution], Any], shape: tuple[int, ...], kind: type = float
    ) -> np.ndarray:
        """Call `find` on each model's distribution, and join the arrays of `shape` that it gives.

        The axes of the family come first. A model without a distribution gets NaN.
        """
        found: np.ndarray = np.full((self._family.size, *shape), np.nan, kind)
        for rows, one in self._of_each_model():
            if not isinstance(one, ModelError):
                found[rows] = find(one)
        return found.reshape(self.shape + shape)

    def _collect_results(
        self, pieces: Iterator[_Piece], find: Callable[[Any], RowResults], at: np.ndarray | None
    ) -> Result:
        """Call `find` on each piece's distribution, and join the results at the points `at`.

        A position without values gets NaN, with an infinite error.
        """
        points = () if at is None else at.shape
        flat = self._family.size, 1 if at is None else at.size
        value, error = np.full(flat, np.nan), np.full(flat, np.inf)
        converged = np.zeros(flat, bool)
        missed, lacking = _TroubledModels(self.shape), _TroubledModels(self.shape)
        for rows, distribution in pieces:
            try:
                results = (
                    distribution if isinstance(distribution, ModelError) else find(distribution)
                )
            except UndefinedMeasureError as reason:
                results = reason
            if isinstance(results, ModelError):
                lacking.add(rows[0], str(results), len(rows))
                continue
            value = value.astype(results.value.dtype, copy=False)  # mpmath numbers, with digits
            value[rows], error[rows], converged[rows] = results[:3]
            for row, message in results.messages.items():
                missed.add(rows[row], message)
        words = missed.words("models that miss the tolerance: ") + lacking.words(_WITHOUT_VALUES)
        shape = self.shape + points
        arrays = value.reshape(shape), error.reshape(shape), converged.reshape(shape)
        return FamilyResult(*arrays, "; ".join(words), at)


class _TroubledModels:
    """Counts the models of a family that have some trouble, and keeps the message of the first."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._count, self._first = shape, 0, (np.inf, "")

    def add(self, position: int, message: str, count: int = 1) -> None:
        """Note `count` more models, of which the first is at this flat position."""
        self._count += count
        self._first = min(self._first, (position, message))

    def words(self, heading: str) -> list[str]:
        """A list with one phrase for a result's message, or an empty list if no model was noted."""
        if not self._count:
            return []
        index = [int(k) for k in np.unravel_index(int(self._first[0]), self._shape)]
        return [f"{heading}{self._count:,}, such as {index}, where {self._first[1]}"]


def _as_row(result: Result) -> RowResults:
    """The result of a single model as that of a stack with one row."""
    value, error, met = (x.reshape(1, -1) for x in (result.value, result.error, result.converged))
    return RowResults(value, error, met, {} if met.all() else {0: result.message})
