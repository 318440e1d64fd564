"""A user's callable as a function of arrays, however it was written; and its round-off.

The inverters evaluate a transform at many complex points, called nodes. A user's transform may take
only single numbers or only arrays, and may return a number or an array for each node. A few trial
calls tell which.

Its accuracy is unknown too, since a formula may cancel. So it is measured: on a tiny circle an
analytic function has no negative powers, and whatever shows of those is round-off.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import real_only
from .arrays import EPS, Complexes, Reals
from .result import Result

_CIRCLE = np.exp(2j * np.pi * (np.arange(9) + 0.3) / 9)  # no two share a real or imaginary part
# Picks the powers -1 and -2 on a circle, which an analytic function lacks and round-off has.
_NEGATIVE_POWERS = np.array([_CIRCLE, _CIRCLE**2]).T / 3
# The radius of those circles, over the distance to the nearest singularity. On a larger one, the
# function's own seventh power would pass for the power -2; on a smaller one, roundings are alike.
_RADIUS = 2.0**-10
_MOST_KEPT = 2**24  # entries of a vector-valued function's values, which take 270 MB
_NO_VALUE = ArithmeticError, np.linalg.LinAlgError


class UserFunction:
    """Evaluates a callable at many nodes, and keeps the values of a vector-valued one.

    The callable gets whole arrays if that gives what it gives for single numbers, and one Python
    complex at a time otherwise. An arithmetic exception or a singular matrix counts as NaN.

    Attributes:
        shape: That of one value; () unless the transform is vector-valued.
        real_only: It drops all of the imaginary part, so that its values count as NaN.
    """

    def __init__(self, function: Callable[[Any], Any], trial: complex) -> None:
        """Try `function` at a few nodes near `trial`, where it should be finite."""
        self._function, self._trial = function, trial
        self._axis: int | None = None  # along which the nodes run in the value of an array
        self._nodes = np.empty(0, complex)
        self.shape: tuple[int, ...] = ()
        single = self._learn_shape(trial)
        # The number of trial nodes differs from every axis of a value, to tell the axes apart.
        count = next(n for n in range(3, 99) if n not in self.shape)
        nodes = np.full(count, trial)
        nodes[1:] = trial.conjugate(), *(trial * (1 + 0.01 * k) for k in range(1, count - 1))
        values = self._learn_axis(nodes, single)
        self.real_only = real_only.are_real(values)
        if _differ(values[0], values[1].conj(), 1e-3):
            raise ValueError(
                "the transform is not that of a real function: its values at conjugate points "
                "are not conjugate; invert the real and the imaginary part one at a time"
            )
        self._values = np.empty((0, values.shape[1]), complex)

    def components(self) -> list[Callable[[Complexes], Complexes]]:
        """One function of 1-D arrays for each entry of the value."""
        if self.real_only:
            return [lambda nodes: nodes * np.nan] * math.prod(self.shape)
        if not self.shape:
            return [lambda nodes: self._evaluate(nodes)[:, 0]]

        def component(index: int) -> Callable[[Complexes], Complexes]:
            return lambda nodes: self._recall(nodes, index)

        return [component(index) for index in range(math.prod(self.shape))]

    def explained(self, result: Result) -> Result:
        """`result`, but if it failed on a callable that is not analytic, with that as the cause.

        That cannot be refused beforehand: rounding may swallow a real part and do no harm.
        """
        centre, cause = self._trial, real_only.DROPPED
        if self.real_only:
            message = f"it is not analytic: {cause}"
        elif result.converged.all():
            return result
        elif real_only.is_not_analytic(self._evaluate, centre, centre.imag):
            message = f"it is not analytic near {centre:.3g}: unless by rounding, {cause}"
            message = f"{message}. Otherwise: {result.message}"
        else:
            return result
        error = np.where(result.converged, result.error, np.inf)
        return Result(result.value, error, result.converged, result.message and message)

    def _learn_shape(self, trial: complex) -> Complexes:
        """Set `shape` from one call, and return that value's entries."""
        try:
            single = _as_complex(self._function(trial))
        except ArithmeticError:
            single = _as_complex(self._with_array(trial, np.nan))
        except Exception as error:
            try:
                single = _as_complex(self._with_array(trial))
            except Exception:
                raise ValueError(
                    f"the transform failed at the complex number {trial:.6g} "
                    f"({type(error).__name__}: {error}); it must take complex arguments: "
                    f"{real_only.advice_on(error)}"
                ) from error
        if single.size == 0:
            raise ValueError("the transform returned an empty array")
        self.shape = single.shape
        return single.ravel()

    def _with_array(self, node: complex, otherwise: float | None = None) -> Any:
        """The value at one node of a callable that takes arrays only."""
        try:
            self._function(np.array([node, node]))  # math.exp would take an array of one
            value = np.asarray(self._function(np.array([node])))
        except Exception:
            if otherwise is None:
                raise
            return otherwise
        return value[0] if value.shape[0] == 1 else value.squeeze(-1)

    def _learn_axis(self, nodes: Complexes, single: Complexes) -> Complexes:
        """Find out whether the callable takes arrays, and return its values at `nodes`.

        It does if its value for an array agrees with `single`, its value at the first node alone. A
        vector-valued one may put the nodes along its first axis or along its last.
        """
        for axis in (0, -1) if self.shape else (0,):
            self._axis = axis
            try:
                values = self._evaluate(nodes)
            except Exception:  # any failure only says that arrays are not taken this way
                continue
            if not _differ(values[0], single, 1e-9):
                return values
        self._axis = None
        return np.vstack([single, self._evaluate(nodes[1:3])])

    def _evaluate(self, nodes: Complexes) -> Complexes:
        """The values, with a row of entries for each node."""
        if self._axis is None:
            values = np.array([self._one(node) for node in nodes.tolist()])
        else:
            values = self._many(nodes)
        if values.shape != (len(nodes), *self.shape):
            raise ValueError(f"the transform changed its shape from {self.shape}")
        return values.reshape(len(nodes), -1)

    def _one(self, node: complex) -> Complexes:
        try:
            return _as_complex(self._function(node))
        except _NO_VALUE:
            return np.full(self.shape, np.nan, complex)

    def _many(self, nodes: Complexes) -> Complexes:
        """One call for all nodes. If it raises, halving finds the nodes that have no value."""
        try:
            values = _as_complex(self._function(nodes.copy()))
        except _NO_VALUE:
            if len(nodes) == 1:
                return np.full((1, *self.shape), np.nan, complex)
            return np.concatenate([self._many(half) for half in np.array_split(nodes, 2)])
        return np.moveaxis(values, -1, 0) if self._axis else values

    def _recall(self, nodes: Complexes, index: int) -> Complexes:
        """Entry `index` of the value at each node.

        The inversions of different entries ask for much the same nodes, so whole values are kept,
        sorted by node.
        """
        place = np.searchsorted(self._nodes, nodes)
        known = place < len(self._nodes)
        known[known] = self._nodes[place[known]] == nodes[known]
        values = np.empty(len(nodes), complex)
        values[known] = self._values[place[known], index]
        if not known.all():
            new, back = np.unique(nodes[~known], return_inverse=True)
            found = self._evaluate(new)
            values[~known] = found[back, index]
            if self._values.size + found.size <= _MOST_KEPT:
                at = np.searchsorted(self._nodes, new)
                self._nodes = np.insert(self._nodes, at, new)
                self._values = np.insert(self._values, at, found, axis=0)
        return values


def _as_complex(value: Any) -> Complexes:
    if value is None or isinstance(value, str):
        raise TypeError(f"it returned {value!r}, which is not a number")
    return np.asarray(value, complex)


def _differ(first: Complexes, second: Complexes, rtol: float) -> bool:
    return bool(np.abs(first - second).max() > rtol * np.abs(first).max())


def circles(centres: Complexes, clearance: Reals) -> Complexes:
    """Nodes close around each centre, at which the round-off in a function can be measured.

    `clearance` is the least distance from each centre to a singularity.
    """
    return (centres[:, None] + _RADIUS * clearance[:, None] * _CIRCLE).ravel()


def round_off(values: Complexes) -> Reals:
    """The error of a function's value at each centre, from its values on the `circles`."""
    around = values.reshape(-1, len(_CIRCLE))
    first, second = np.abs(around @ _NEGATIVE_POWERS).T
    rounding = EPS * np.abs(around[:, 0])
    # Noise has both powers alike. The first alone comes from a term that rounding has swallowed,
    # as in log(1 + 1/s²), of which so small a circle shows only the slope.
    swallowed = first > 100 * (second + rounding)
    noise: Reals = np.where(swallowed, first / _RADIUS, first + second) + rounding
    return noise
