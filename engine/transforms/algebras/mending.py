"""Difference quotients whose subtraction has lost digits, taken again in another way."""

import numpy as np

from ...model.laws import GammaForm, PhaseForm, UniformForm
from ...recursion.product import PLAIN, Mode, Recursion
from .base import Quotients

# These errors are of one quotient, relative to its sum at 0.
_ACCEPTABLE = 3e-13  # leaves room for inversion to 1e-8
_HOPELESS = 1e-11  # worth seconds to mend

_CIRCLE = np.outer([1, -1], np.exp(2j * np.pi * np.arange(8) / 16)).ravel()
_RADIUS = 1 / 12  # over the scale of the marked time: 16 nodes then alias 12^-16, below round-off
_SHRINKING = 6.0
_SHRINKS = (8, 24)  # a heavy tail's singularity at 0 is as near as the marks are small

_RARE = 1e-4  # of the cycle: the share of a period that loses as many digits
_DIGITS = 17
_MOST_PRECISE_STEPS = 200_000  # some seconds in mpmath, for the laws that have formulas there


def mend(
    recursion: Recursion,
    mode: Mode,
    quotients: Quotients,
    nodes: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Improve `values` and `errors`, by quotient and node, where they are poor."""
    cycle, directions = recursion.cycle, quotients.directions
    at_zero = directions @ cycle.lengths[cycle.before(quotients.end, directions.shape[1])]
    shares = np.maximum.reduce(quotients.weights / (quotients.weights @ at_zero)[:, None])[:, None]
    if not np.count_nonzero(poor := errors > _ACCEPTABLE / shares):
        return
    poor &= np.isfinite(values)
    gaps = quotients.gaps @ nodes
    for q in np.flatnonzero(poor.any(axis=1)):
        marks = np.column_stack([quotients.starts[q], directions[q]])
        radius = _RADIUS / (at_zero[q] + directions[q].max() * cycle.excess)
        columns = np.flatnonzero(poor[q])
        for _ in range(_SHRINKS[cycle.heavy]):  # while a singularity is too near the circle
            columns = columns[np.abs(gaps[q, columns]) < radius / 2]
            if not len(columns):
                break
            linear = cycle.heavy and not gaps[q, columns].any()
            near = Mode(continued=mode.continued, linear=linear)
            value, noise, aliasing = _from_circle(
                recursion, near, quotients.end, marks, nodes[:, columns], gaps[q, columns], radius
            )
            better = noise + aliasing < errors[q, columns]
            values[q, columns[better]] = value[better]
            errors[q, columns[better]] = (noise + aliasing)[better]
            columns, radius = columns[~(aliasing < 10 * noise)], radius / _SHRINKING
    rare = at_zero < _RARE * directions.max(axis=1) * cycle.mean
    lost = poor & rare[:, None] & (errors > _HOPELESS / shares) & (nodes.real >= 0).all(axis=0)
    if mode == PLAIN and lost.any() and _affordable(recursion, int(lost.sum())):
        _precisely(recursion, quotients, nodes, lost, values, errors)


def _from_circle(
    recursion: Recursion,
    mode: Mode,
    end: int,
    marks: np.ndarray,
    nodes: np.ndarray,
    gaps: np.ndarray,
    radius: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The quotient from the Taylor series of H in the last basis element, and two errors."""
    size = len(_CIRCLE)
    basis = np.vstack([nodes.repeat(size, axis=1), np.tile(radius * _CIRCLE, len(gaps))])
    products, errors = recursion.products(end, marks[None], basis, mode)
    taylor = np.fft.fft(products.reshape(-1, size))[:, 1:] / (size * radius)
    value = (taylor * np.vander(gaps / radius, size - 1, increasing=True)).sum(axis=1)
    noise = 2 * errors.reshape(-1, size).mean(axis=1) / radius
    return value, noise, np.abs(taylor[:, -2:]).sum(axis=1)


def _affordable(recursion: Recursion, quotients: int) -> bool:
    cycle = recursion.cycle
    cycles = 35 * cycle.growth  # without the manifold
    formulas = all(isinstance(f, GammaForm | UniformForm | PhaseForm) for f in cycle.occurring)
    return formulas and 2 * quotients * cycles * cycle.periods <= _MOST_PRECISE_STEPS


def _precisely(
    recursion: Recursion,
    quotients: Quotients,
    nodes: np.ndarray,
    lost: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> None:
    """A mark on a rare period hardly changes a product, whatever its size: so take more digits."""
    from mpmath import mp

    from ....inversion.precise import MPMATH
    from .precise import PreciseAlgebra

    algebra = PreciseAlgebra(recursion)
    for q, node in np.argwhere(lost).tolist():
        lost_digits = np.log10(errors[q, node] / abs(values[q, node] or 1) / 2.0**-53).clip(0, 60)
        with MPMATH, mp.workdps(_DIGITS + int(lost_digits) + 2):
            [value] = algebra.quotients(quotients.only(q), list(map(mp.mpc, nodes[:, node])))
        values[q, node] = complex(value)
        errors[q, node] = errors[q, node] * 10**-lost_digits + 2.0**-50 * abs(values[q, node])
