"""Random variates, by inversion of a table of each part's tail."""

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
_MOST_MASS = 1e-3  # in a cell of a curve, lest a fit at the cuts be luck
_CUTS = np.array([0.27, 0.5, 0.76])  # uneven, so that no lattice of kinks is in step with them
_ROUNDS = 50  # each narrows a cell to about a quarter
_MOST_NODES = 2**22
_FIRST_NODES = 2.0 ** (np.arange(-24, 5) / 4)  # times the scale; further ones come in this ratio


class _Table(NamedTuple):
    """A part's falling `tail` at the points `x`; interpolating its logarithm makes `error`."""

    x: np.ndarray
    tail: np.ndarray
    error: float


class Variates:
    """Attributes:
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
        """Each single atom, and then each part, has a stretch of [0, 1) as long as its mass."""
        source, offset = self._source, self._source.traits.offset
        values, start = np.full(len(uniform), offset), self._single_mass
        if len(self._places):
            values = self._places[self._edges.searchsorted(uniform, "right")]
        for part, table in self._tables:
            rows, start = uniform >= start, start + part.mass
            levels = -np.log(np.maximum(start - uniform[rows], np.finfo(float).tiny))
            x = np.interp(levels, -np.log(table.tail), table.x)
            if isinstance(part, LatticePart):
                values[rows] = source.last_atom(offset + np.ceil(x).clip(0) * part.spacing)
            else:
                values[rows] = offset + x
        return np.asarray(np.clip(values, *source.traits.support))


def _tail_of(variable: Variable, part: DistributionPart) -> _Tail:
    """Beyond its offset a continuous time has only this part, so the fit may give its tail."""
    if not variable.traits.continuous:
        return lambda x, atol: part.invert("sf", x, atol, 0.0)
    return lambda x, atol: variable.probabilities("sf", variable.traits.offset + x, atol, 0.0)


def _tabulated(part: DistributionPart, tail_at: _Tail, tolerance: float) -> _Table:
    """Cells are cut until interpolation holds in them. On a lattice, x counts the atoms."""
    on_lattice = isinstance(part, LatticePart)
    x, tail, errors = nodes = _first_nodes(part, tail_at, tolerance)
    low, high = nodes[:, :-1], nodes[:, 1:]
    kept, misfit = [nodes], np.zeros(1)
    for _ in range(_ROUNDS):
        width, mass = high[0] - low[0], np.abs(low[1] - high[1])
        allowed = np.clip(2 * (low[2] + high[2]), tolerance / 2, _MOST_MASS)
        uncertain = mass * (width > 1) if on_lattice else mass
        settled = uncertain <= allowed
        misfit = np.append(misfit, uncertain[settled].max(initial=0))
        low, high, allowed = low[:, ~settled], high[:, ~settled], allowed[~settled]
        if not len(allowed) or sum(each.shape[1] for each in kept) > _MOST_NODES:
            break
        cuts = low[0] + np.outer(_CUTS, high[0] - low[0])
        found = _nodes(part, tail_at, (np.rint(cuts) if on_lattice else cuts).ravel(), tolerance)
        kept.append(found)
        inner = found.reshape(3, len(_CUTS), -1)
        fitted = low[1] ** (1 - _CUTS[:, None]) * high[1] ** _CUTS[:, None]
        distance = np.abs(fitted - inner[1]).max(axis=0)
        # Atoms may be uneven anywhere, so their cells are cut until they hold one, or little mass.
        fits = (distance <= allowed) & (low[1] - high[1] <= _MOST_MASS) & (not on_lattice)
        misfit = np.append(misfit, distance[fits].max(initial=0))
        edges = np.concatenate([low[:, None], inner, high[:, None]], axis=1)[:, :, ~fits]
        low, high = edges[:, :-1].reshape(3, -1), edges[:, 1:].reshape(3, -1)
    nodes = np.hstack(kept)
    x, tail, errors = nodes[:, np.unique(nodes[0], return_index=True)[1]]
    left = max(misfit.max(), (low[1] - high[1]).max(initial=0), tail[-1])
    return _Table(x, np.minimum.accumulate(tail), float(errors.max() + left))


def _first_nodes(part: DistributionPart, tail_at: _Tail, tolerance: float) -> np.ndarray:
    """From before the part begins until next to nothing is left of it."""
    on_lattice = isinstance(part, LatticePart)
    scale = part.scale / _unit(part)
    found, x = [np.array([[-1.0 * on_lattice], [part.mass], [0.0]])], scale * _FIRST_NODES
    while found[-1][1, -1] > _LAST_TAIL and x[0] < FARTHEST * scale:
        found.append(_nodes(part, tail_at, np.floor(x) if on_lattice else x, tolerance))
        x = x[-1] * _FIRST_NODES[-4:] / _FIRST_NODES[-5]
    return np.hstack(found)


def _nodes(part: DistributionPart, tail_at: _Tail, x: np.ndarray, tolerance: float) -> np.ndarray:
    """Rows of x, the tail and its error."""
    t = np.maximum(x, 0) * _unit(part)
    tail, errors = tail_at(t, np.full(len(x), tolerance / 8))
    if (small := (tail < _SMALL_TAIL) & (errors <= tolerance / 8)).any():
        atol = np.maximum(tail[small] - errors[small], 10 * _LAST_TAIL) / 1000
        tail[small], errors[small] = tail_at(t[small], atol)
    tail = np.where(x < 0, part.mass, tail).clip(min(_LAST_TAIL / 100, part.mass), part.mass)
    return np.array([x, tail, errors])


def _unit(part: DistributionPart) -> float:
    return part.spacing if isinstance(part, LatticePart) else 1.0
