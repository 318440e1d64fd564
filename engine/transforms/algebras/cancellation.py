"""Difference quotients whose subtraction has lost digits, computed again in another way.

H is one minus the joint LST of the lengths of some periods, whose arguments are called *marks* (see
`base`). A quotient (H(start + gap * direction) - H(start)) / gap loses digits in two cases.

- The gap is near 0. H is then sampled on a small circle of gaps around 0. An FFT gives its Taylor
  series, from which the quotient follows without a subtraction. At a gap of exactly 0 this is the
  derivative that the paper needs for a zero arrival rate (Remark 3.2).
- The periods of the direction are so rare that no mark on them changes H much. The quotient is then
  computed in mpmath, if that takes no more than seconds.
"""

import numpy as np

from ...model.laws import GammaForm, PhaseForm, UniformForm
from ...recursion.product import PLAIN, Mode, Recursion
from .base import Quotients

# Two limits on the error of one quotient, relative to the value of its sum at 0. The first leaves
# room for an inversion to 1e-8. Only an error above the second is worth seconds in mpmath.
_ACCEPTABLE = 3e-13
_WORTH_MPMATH = 1e-11

# The 16th roots of unity, built so that points 8 apart are exactly opposite.
_CIRCLE = np.outer([1, -1], np.exp(2j * np.pi * np.arange(8) / 16)).ravel()
# The first radius, times the scale of the marked time. The aliasing of 16 points is then 12^-16,
# which is below round-off. A smaller circle would magnify the round-off of H.
_RADIUS = 1 / 12
_SHRINKING = 6.0  # the radius is divided by this while a singularity is too near
# The most circles that are tried, without and with a heavy tail. A heavy tail has a singularity at
# 0, which is the nearer the smaller the marks are.
_SHRINKS = (8, 24)

_RARE = 1e-4  # a period with less than this share of the cycle loses four digits or more
_DIGITS = 17  # those of a double
_MOST_PRECISE_STEPS = 200_000  # some seconds in mpmath, for the laws that have formulas there


def recompute_poor_quotients(
    recursion: Recursion,
    mode: Mode,
    quotients: Quotients,
    nodes: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Improve `values` and `errors` in place where they are poor. Both are by quotient and node."""
    cycle, directions = recursion.cycle, quotients.directions
    # Without any marks, a quotient is the mean length of its periods.
    at_zero = directions @ cycle.lengths[cycle.before(quotients.end, directions.shape[1])]
    shares = np.maximum.reduce(quotients.weights / (quotients.weights @ at_zero)[:, None])[:, None]
    poor = errors > _ACCEPTABLE / shares
    if not np.count_nonzero(poor):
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
    in_right_half_plane = (nodes.real >= 0).all(axis=0)
    lost = poor & rare[:, None] & (errors > _WORTH_MPMATH / shares) & in_right_half_plane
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
    """Return a quotient by node, with its error from the samples and its error from aliasing.

    The last column of `marks` is the direction. Its basis element runs round the circle.
    """
    size = len(_CIRCLE)
    basis = np.vstack([nodes.repeat(size, axis=1), np.tile(radius * _CIRCLE, len(gaps))])
    products, errors = recursion.products(end, marks[None], basis, mode)
    taylor = np.fft.fft(products.reshape(-1, size))[:, 1:] / (size * radius)
    value = (taylor * np.vander(gaps / radius, size - 1, increasing=True)).sum(axis=1)
    noise = 2 * errors.reshape(-1, size).mean(axis=1) / radius
    return value, noise, np.abs(taylor[:, -2:]).sum(axis=1)


def _affordable(recursion: Recursion, quotients: int) -> bool:
    """Tell whether mpmath can compute so many quotients within seconds."""
    cycle = recursion.cycle
    cycles = 35 * cycle.growth  # the length of a walk that does not use the slow manifold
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
    """Recompute the entries in the mask `lost` in mpmath, with as many more digits as they lost."""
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
