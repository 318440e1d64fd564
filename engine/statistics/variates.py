"""Random draws from a distribution, by the inverse of a table of its tail.

`Distribution.rvs` comes here. A uniform number first chooses a single atom, the lattice of atoms or
the continuous part (see `parts.split`). Each of the two parts has a table of its tail, whose
logarithm is interpolated linearly. A cell is the stretch between two neighbouring points of a
table, and cells are cut until the interpolation is within `TOLERANCE`.

While a table is built, its nodes are the columns of an array whose three rows are the position, the
tail there, and the error of that tail. Positions are measured from the variable's *offset*, its
constant part.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..transforms.algebras.inexact import Inexact
from .parts.atoms import LatticePart
from .parts.base import FARTHEST, DistributionPart
from .variable import Variable

# Takes points beyond the offset, and a tolerance for each.
_Tail = Callable[[np.ndarray, np.ndarray], Inexact]

TOLERANCE = 1e-6  # in the cdf of the draws; a sample of 10^12 would begin to show it

_LAST_TAIL = 1e-9  # a table ends where less is left
_SMALL_TAIL = 1e-5  # from here on, a tail is asked for to three digits
_MOST_MASS = 1e-3  # the most probability in a cell; a larger one might fit at its cuts by luck
_CUTS = np.array([0.27, 0.5, 0.76])  # uneven, so that no lattice of kinks is in step with them
_ROUNDS = 50  # each narrows a cell to about a quarter
_MOST_NODES = 2**22
_FIRST_NODES = 2.0 ** (np.arange(-24, 5) / 4)  # times the scale; further ones come in this ratio

_X, _TAIL, _ERROR = range(3)  # the rows of an array of nodes


class _TailTable(NamedTuple):
    """The falling `tail` of a part at the rising points `x`.

    `error` is the most by which the interpolated tail differs from the true one.
    """

    x: np.ndarray
    tail: np.ndarray
    error: float


class Variates:
    """The tables from which the draws of one variable of one model are made.

    Attributes:
        error: the most by which the cdf of the draws differs from the true one.
    """

    def __init__(self, variable: Variable) -> None:
        source = self._source = variable.inverter()
        split = source.split
        parts = [part for part in (split.atoms, split.continuous) if part and part.mass > 0]
        self._tables = [
            (part, _tabulated(part, _tail_of(variable, part), TOLERANCE / len(parts)))
            for part in parts
        ]
        self.error = sum(table.error for _, table in self._tables)
        places, masses = split.single_atoms
        self._places = source.last_atom(source.traits.offset + places)
        self._edges, self._single_mass = masses[:-1].cumsum(), masses.sum()

    def draw(self, uniform: np.ndarray) -> np.ndarray:
        """Turn a 1-D array of uniform numbers into draws.

        Each single atom, and then each part, has a stretch of [0, 1) as long as its mass.
        """
        source, offset = self._source, self._source.traits.offset
        values, start = np.full(len(uniform), offset), self._single_mass
        if len(self._places):
            values = self._places[self._edges.searchsorted(uniform, "right")]
        for part, table in self._tables:
            rows = uniform >= start  # a later part overwrites those that lie beyond this one
            start = start + part.mass
            levels = -np.log(np.maximum(start - uniform[rows], np.finfo(float).tiny))
            x = np.interp(levels, -np.log(table.tail), table.x)
            if isinstance(part, LatticePart):
                values[rows] = source.last_atom(offset + np.ceil(x).clip(0) * part.spacing)
            else:
                values[rows] = offset + x
        return np.asarray(np.clip(values, *source.traits.support))


def _tail_of(variable: Variable, part: DistributionPart) -> _Tail:
    """The function that gives the tail of a part.

    Beyond its offset a continuous time has only this part, so the variable's shortcuts may serve.
    """
    if not variable.traits.continuous:
        return lambda x, atol: part.invert("sf", x, atol, 0.0)
    return lambda x, atol: variable.probabilities("sf", variable.traits.offset + x, atol, 0.0)


def _tabulated(part: DistributionPart, tail_at: _Tail, tolerance: float) -> _TailTable:
    """Tabulate the tail of a part. On a lattice, the position is the number of the atom."""
    on_lattice = isinstance(part, LatticePart)
    nodes = _first_nodes(part, tail_at, tolerance)
    kept = [nodes]
    low, high = nodes[:, :-1], nodes[:, 1:]  # the two ends of each cell that is still to be judged
    misfit = np.zeros(1)  # the largest errors of interpolation in the cells that were accepted
    for _ in range(_ROUNDS):
        # A cell with little mass, or with a single atom, is accepted as it is.
        width, mass = high[_X] - low[_X], np.abs(low[_TAIL] - high[_TAIL])
        allowed = np.clip(2 * (low[_ERROR] + high[_ERROR]), tolerance / 2, _MOST_MASS)
        uncertain = mass * (width > 1) if on_lattice else mass
        settled = uncertain <= allowed
        misfit = np.append(misfit, uncertain[settled].max(initial=0))
        low, high, allowed = low[:, ~settled], high[:, ~settled], allowed[~settled]
        if not len(allowed) or sum(each.shape[1] for each in kept) > _MOST_NODES:
            break

        # Any other cell is cut, and is accepted if interpolation had the tail at the cuts right.
        cuts = low[_X] + np.outer(_CUTS, high[_X] - low[_X])
        found = _nodes(part, tail_at, (np.rint(cuts) if on_lattice else cuts).ravel(), tolerance)
        kept.append(found)
        inner = found.reshape(3, len(_CUTS), -1)
        interpolated = low[_TAIL] ** (1 - _CUTS[:, None]) * high[_TAIL] ** _CUTS[:, None]
        distance = np.abs(interpolated - inner[_TAIL]).max(axis=0)
        # Atoms may be uneven anywhere, so their cells are cut until they hold one, or little mass.
        fits = (distance <= allowed) & (low[_TAIL] - high[_TAIL] <= _MOST_MASS) & (not on_lattice)
        misfit = np.append(misfit, distance[fits].max(initial=0))
        edges = np.concatenate([low[:, None], inner, high[:, None]], axis=1)[:, :, ~fits]
        low, high = edges[:, :-1].reshape(3, -1), edges[:, 1:].reshape(3, -1)

    nodes = np.hstack(kept)
    _, in_order = np.unique(nodes[_X], return_index=True)
    x, tail, errors = nodes[:, in_order]
    unsettled_mass = (low[_TAIL] - high[_TAIL]).max(initial=0)
    table_error = max(misfit.max(), unsettled_mass, tail[-1])
    return _TailTable(x, np.minimum.accumulate(tail), float(errors.max() + table_error))


def _first_nodes(part: DistributionPart, tail_at: _Tail, tolerance: float) -> np.ndarray:
    """Nodes on a geometric grid, from before the part begins until `_LAST_TAIL` is left of it."""
    on_lattice = isinstance(part, LatticePart)
    scale = part.scale / _unit(part)
    start = -1.0 * on_lattice  # a lattice may have an atom at 0, so its table begins before that
    found = [np.array([[start], [part.mass], [0.0]])]
    x = scale * _FIRST_NODES
    while found[-1][_TAIL, -1] > _LAST_TAIL and x[0] < FARTHEST * scale:
        found.append(_nodes(part, tail_at, np.floor(x) if on_lattice else x, tolerance))
        x = x[-1] * _FIRST_NODES[-4:] / _FIRST_NODES[-5]
    return np.hstack(found)


def _nodes(part: DistributionPart, tail_at: _Tail, x: np.ndarray, tolerance: float) -> np.ndarray:
    """The nodes at the positions x. Small tails are computed again, to three digits."""
    t = np.maximum(x, 0) * _unit(part)
    tail, errors = tail_at(t, np.full(len(x), tolerance / 8))
    small = (tail < _SMALL_TAIL) & (errors <= tolerance / 8)
    if small.any():
        atol = np.maximum(tail[small] - errors[small], 10 * _LAST_TAIL) / 1000
        tail[small], errors[small] = tail_at(t[small], atol)
    tail = np.where(x < 0, part.mass, tail).clip(min(_LAST_TAIL / 100, part.mass), part.mass)
    return np.array([x, tail, errors])


def _unit(part: DistributionPart) -> float:
    """The time that one unit of a table's position stands for."""
    return part.spacing if isinstance(part, LatticePart) else 1.0
