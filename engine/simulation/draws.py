"""Random times for the simulator, drawn from the laws as the user gave them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model import laws
from ..recursion.kernels.jit import inline, routine

GAMMA, UNIFORM, PHASES = 0, 1, 2


class Draws(NamedTuple):
    """Some laws as arrays.

    Attributes:
        kinds: by law: how it is drawn.
        parameters: by law: shape and scale; low and high; or its first row in `moves`.
        moves: by phase: the rates towards the phases of its law and the exit, summed up to each.
            A law's first row holds its initial probabilities instead.
    """

    kinds: np.ndarray
    parameters: np.ndarray
    moves: np.ndarray


def draws_of(times: Sequence[laws.Law]) -> Draws:
    tables: list[np.ndarray] = []
    recipes = np.array([_recipe(law, tables) for law in times])
    moves = np.zeros((sum(map(len, tables)), max(map(len, tables), default=1)))
    for row, table in zip(np.cumsum([0, *map(len, tables)]), tables, strict=False):
        moves[row : row + len(table), : len(table) - 1] = table[:, :-1]
        moves[row : row + len(table), -1] = table[:, -1]
    return Draws(recipes[:, 0].astype(np.int64), recipes[:, 1:].copy(), moves.cumsum(axis=1))


@inline
def draw(draws: Draws, index: int, rng: np.random.Generator) -> float:
    """One time from the law at `index`."""
    kind, a, b = draws.kinds[index], draws.parameters[index, 0], draws.parameters[index, 1]
    if kind == PHASES:
        return _through_phases(draws.moves, int(a), rng)
    return _plain(kind, a, b, rng)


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
def _plain(kind: int, a: float, b: float, rng: np.random.Generator) -> float:
    if kind == GAMMA:
        return rng.standard_gamma(a) * b
    return a + (b - a) * rng.random()


def _recipe(law: laws.Law, tables: list[np.ndarray]) -> tuple[int, float, float]:
    """How the kernel draws from `law`. One with phases adds its table of moves to `tables`."""
    match law:
        case laws.Deterministic(value):
            return UNIFORM, value, value
        case laws.Uniform(low, high):
            return UNIFORM, low, high
        case laws.Exponential(mean):
            return GAMMA, 1.0, mean
        case laws.Erlang(shape, mean) | laws.Gamma(shape, mean):
            return GAMMA, shape, mean / shape
        case laws.Hyperexponential(initial, means):
            generator = np.diag(-1 / np.array(means))
        case laws.PhaseType(initial, rows):
            generator = np.array(rows)
        case _:
            raise NotImplementedError(f"the simulator cannot draw from {law!r}")
    first = sum(map(len, tables))
    moves = np.column_stack([generator, -generator.sum(axis=1)]).clip(min=0)
    tables.append(np.vstack([[*initial, 0.0], moves]))
    return PHASES, first, 0.0
