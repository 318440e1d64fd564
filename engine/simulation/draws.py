"""Random times for the simulator, drawn from the laws as the user gave them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model import laws
from ..recursion.kernels.jit import inline, routine

GAMMA, UNIFORM, PHASES, LOGNORMAL, WEIBULL, LOMAX, TRIANGULAR, ATOMS = range(8)


class Draws(NamedTuple):
    """Some laws as arrays.

    Attributes:
        kinds: by law: how it is drawn.
        parameters: by law: two of its own, such as shape and scale, and a constant to add. A law
            with phases has its first row in `moves`, and one with atoms its range in `atoms`.
        moves: by phase: the rates towards the phases of its law and the exit, summed up to each.
            A law's first row holds its initial probabilities instead.
        atoms: a row of values, and a row of their weights, summed up to each within its law.
    """

    kinds: np.ndarray
    parameters: np.ndarray
    moves: np.ndarray
    atoms: np.ndarray


def draws_of(times: Sequence[laws.Law]) -> Draws:
    tables: list[np.ndarray] = []
    atoms = [np.empty((2, 0))]
    known = {law: _recipe(law, tables, atoms) for law in dict.fromkeys(times)}
    recipes = np.array([known[law] for law in times])
    recipes[:, 3] += [law.shift for law in times]
    moves = np.zeros((sum(map(len, tables)), max(map(len, tables), default=1)))
    for row, table in zip(np.cumsum([0, *map(len, tables)]), tables, strict=False):
        moves[row : row + len(table), : len(table) - 1] = table[:, :-1]
        moves[row : row + len(table), -1] = table[:, -1]
    kinds, parameters = recipes[:, 0].astype(np.int64), recipes[:, 1:].copy()
    return Draws(kinds, parameters, moves.cumsum(axis=1), np.hstack(atoms))


@inline
def draw(draws: Draws, index: int, rng: np.random.Generator) -> float:
    """One time from the law at `index`."""
    kind, a, b = draws.kinds[index], draws.parameters[index, 0], draws.parameters[index, 1]
    shift: float = draws.parameters[index, 2]
    if kind == PHASES:
        return shift + _through_phases(draws.moves, int(a), rng)
    if kind == ATOMS:
        return shift + _atom(draws.atoms, int(a), int(b), rng)
    return shift + _plain(kind, a, b, rng)


@routine
def pick(sums: np.ndarray, rng: np.random.Generator) -> int:
    """An index, given the weights summed up to each."""
    return int(np.searchsorted(sums, (1.0 - rng.random()) * sums[-1]))


@routine
def _through_phases(moves: np.ndarray, first: int, rng: np.random.Generator) -> float:
    time, phase = 0.0, pick(moves[first], rng)
    while phase < moves.shape[1] - 1:
        row = moves[first + 1 + phase]
        time += rng.standard_exponential() / row[-1]
        phase = pick(row, rng)
    return time


@routine
def _atom(atoms: np.ndarray, first: int, end: int, rng: np.random.Generator) -> float:
    return float(atoms[0, first + pick(atoms[1, first:end], rng)])


@routine
def _plain(kind: int, a: float, b: float, rng: np.random.Generator) -> float:
    if kind == GAMMA:
        return rng.standard_gamma(a) * b
    if kind == LOGNORMAL:
        return math.exp(a + b * rng.standard_normal())
    if kind == WEIBULL:
        return float(rng.standard_exponential() ** (1 / a) * b)
    if kind == LOMAX:
        return math.expm1(rng.standard_exponential() / a) * b
    u = rng.random()
    if kind == TRIANGULAR:  # from 0 to b, with the mode a
        return math.sqrt(u * a * b) if u * b < a else b - math.sqrt((1 - u) * (b - a) * b)
    return a + (b - a) * u


def _recipe(
    law: laws.Law, tables: list[np.ndarray], atoms: list[np.ndarray]
) -> tuple[int, float, float, float]:
    """How the kernel draws from `law`. Its table of moves or its atoms join those of the others."""
    match law:
        case laws.Deterministic(value):
            return UNIFORM, value, value, 0.0
        case laws.Uniform(low, high):
            return UNIFORM, low, high, 0.0
        case laws.Triangular(low, mode, high):
            return TRIANGULAR, mode - low, high - low, low
        case laws.Exponential(mean):
            return GAMMA, 1.0, mean, 0.0
        case laws.Erlang(shape, mean) | laws.Gamma(shape, mean):
            return GAMMA, shape, mean / shape, 0.0
        case laws.Lognormal(mean, scv):
            variance = math.log1p(scv)
            mu = math.log(mean) - variance / 2 if mean else -math.inf
            return LOGNORMAL, mu, math.sqrt(variance), 0.0
        case laws.Weibull(shape, mean):
            return WEIBULL, shape, mean / math.gamma(1 + 1 / shape), 0.0
        case laws.Lomax(shape, scale):
            return LOMAX, shape, scale, 0.0
        case laws.Pareto(shape, minimum):
            return LOMAX, shape, minimum, minimum
        case laws.Discrete(values, probs):
            return _with_atoms(np.array([values, np.cumsum(probs)]), atoms)
        case laws.Empirical(samples):
            return _with_atoms(np.array([samples, np.arange(len(samples)) + 1]), atoms)
        case laws.Hyperexponential(initial, means):
            generator = np.diag(-1 / np.array(means))
        case laws.PhaseType(initial, rows):
            generator = np.array(rows)
        case _:
            raise NotImplementedError(f"the simulator cannot draw from {law!r}")
    first = sum(map(len, tables))
    moves = np.column_stack([generator, -generator.sum(axis=1)]).clip(min=0)
    tables.append(np.vstack([[*initial, 0.0], moves]))
    return PHASES, first, 0.0, 0.0


def _with_atoms(own: np.ndarray, atoms: list[np.ndarray]) -> tuple[int, float, float, float]:
    first = sum(others.shape[1] for others in atoms)
    atoms.append(own)
    return ATOMS, first, first + own.shape[1], 0.0
