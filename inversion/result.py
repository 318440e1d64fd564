"""Numbers with their errors, and the tolerance that judges them."""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_UP, Context
from html import escape
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Flags, Reals

_SHOWN = 12  # rows of a printed result


class AccuracyWarning(UserWarning):
    """A number did not reach the tolerance that was asked for.

    Methods that return plain numbers, such as `sf` and `ppf`, issue it. Those that return a
    `Result` never do, since the result says which values have converged.

    Examples
    --------
    To stop at the first such number, make the warning an error:

    >>> import warnings
    >>> import qinvert as qi
    >>> wait = qi.PollingModel.mg1(0.5, qi.Exponential(1)).waiting_time()
    >>> with warnings.catch_warnings(action="error", category=qi.AccuracyWarning):
    ...     wait.ppf(95)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    qinvert.inversion.result.AccuracyWarning: ppf of ...: levels lie between 0 and 1...
    """


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Values with their errors, in read-only arrays shaped as the points that were asked for.

    Attributes
    ----------
    value : ndarray
        Floats, or mpmath numbers if `digits` was given. NaN where there is no answer.
    error : ndarray of float
        An estimate of the absolute error, made to lie above the true one.
    converged : ndarray of bool
        Where `error <= max(atol, rtol * abs(value))`.
    message : str
        Why some point has not converged, what the errors take on trust, or that a transform may
        have been meant in another way; else empty.
    at : ndarray or None
        The points that were asked for. None for a number that takes no points, such as a mean.

    Examples
    --------
    >>> import qinvert as qi
    >>> result = qi.invert_laplace(lambda s: 1 / (s + 1), [1, 2])
    >>> result.at.tolist(), result.value.round(6).tolist()
    ([1.0, 2.0], [0.367879, 0.135335])
    >>> bool(result.converged.all())
    True
    """

    value: NDArray[Any]
    error: Reals
    converged: Flags
    message: str = ""
    at: NDArray[Any] | None = None

    def __post_init__(self) -> None:
        for name in ("value", "error", "converged", "at"):
            if getattr(self, name) is None:
                continue
            view = np.asarray(getattr(self, name)).view()
            view.setflags(write=False)
            object.__setattr__(self, name, view)

    @classmethod
    def judged(
        cls,
        value: ArrayLike,
        error: ArrayLike,
        atol: ArrayLike,
        rtol: float,
        message: str = "",
        *,
        cause: str = "",
    ) -> Self:
        """Hold each error against the tolerance. `message` is kept only if some point fails.

        Without one, it counts the failures, and gives their `cause` after a colon.
        An infinite value converges only if its error is 0, and NaN never does.
        """
        value, error = np.asarray(value), np.asarray(error, float)
        size = np.abs(value.astype(float, copy=False))
        known, scale = np.isfinite(size), size
        if np.count_nonzero(known) < known.size:
            known, scale = known | (np.isinf(size) & (error == 0)), np.where(known, size, 0.0)
        error = np.where(known & (error >= 0), error, np.inf)
        converged = error <= np.maximum(atol, rtol * scale)
        if np.count_nonzero(converged) == converged.size:
            return cls(value, error, converged)
        missed = error[~converged]
        message = message or (
            f"{missed.size} of {error.size} values missed the tolerance, with errors up to "
            f"{missed.max():.1e}{_tolerance_met(size[~converged], missed, np.any(atol), rtol > 0)}"
            f"{cause and ': '}{cause}"
        )
        return cls(value, error, converged, message)

    def noting(self, note: str) -> Self:
        """The same result, with `note` added to its message."""
        return replace(self, message="; ".join(filter(None, [self.message, note])))

    def __repr__(self) -> str:
        rows = [(self._heading(), "value", "error", "converged"), *self._rows()]
        widths = [max(len(row[column]) for row in rows) for column in range(4)]
        lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
        return "\n".join([self._title(), *lines, *filter(None, [self.message])])

    def _repr_html_(self) -> str:
        head = f"<tr><th>{self._heading()}</th><th>value</th><th>error</th><th>converged</th></tr>"
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in self._rows())
        note = f"<p>{escape(self.message)}</p>" if self.message else ""
        return f"<table><caption>{self._title()}</caption>{head}{body}</table>{note}"

    def _title(self) -> str:
        return f"Result: {np.count_nonzero(self.converged)} of {self.converged.size} converged"

    def _heading(self) -> str:
        """That of the first column, which holds the points, or else the positions in the array."""
        return "" if self.at is None else "at"

    def _rows(self) -> list[tuple[str, str, str, str]]:
        size, half = self.value.size, _SHOWN // 2
        if size <= _SHOWN:
            return [self._row(position) for position in range(size)]
        first, last = map(self._row, range(half)), map(self._row, range(size - half, size))
        return [*first, ("...", "", "", ""), *last]

    def _label(self, index: tuple[Any, ...]) -> str:
        """The point of a value, followed by its entry if the transform gives an array."""
        if self.at is None:
            return ",".join(map(str, index))
        point, entry = self.at[index[: self.at.ndim]], index[self.at.ndim :]
        return f"{float(point):.12g}" + (f" [{','.join(map(str, entry))}]" if entry else "")

    def _row(self, position: int) -> tuple[str, str, str, str]:
        index = np.unravel_index(position, self.value.shape)
        return (
            self._label(index),
            _text(self.value[index], self.error[index]),
            f"{self.error[index]:.1e}",
            "yes" if self.converged[index] else "NO",
        )


def _tolerance_met(size: Reals, error: Reals, absolute: object, relative: object) -> str:
    """The tightest tolerance, of the kinds that were asked for, that all these values meet."""
    scale = np.maximum(1.0 if absolute else 0.0, size if relative else 0.0)
    with np.errstate(all="ignore"):
        least = float(np.max(error / scale))
    if not least < 1:
        return ""
    names = ["atol"] * bool(absolute) + ["rtol"] * bool(relative)
    return f"; all meet {' = '.join(names)} = {Context(1, ROUND_UP).create_decimal(least):.0e}"


def _text(value: Any, error: float) -> str:
    """A float to 12 digits, and an mpmath number to as many as are right."""
    if not hasattr(value, "context"):
        return f"{value:.12g}"
    right = value.context.mag(value) * 0.301 - math.log10(error) if 0 < error < math.inf else 0
    return str(value.context.nstr(value, int(right) if 12 < right < math.inf else 12))
