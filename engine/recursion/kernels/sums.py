"""Weighted sums of the state's entries. A pass over a register takes in several terms at once.

The weights are real, so a register's real and imaginary parts are one run of numbers here.
"""

import numpy as np

from ...compiled.lanes import AHEAD, LANES, STATE, X, fill, offset
from .jit import inline, routine

Term = tuple[int, float]  # where its register begins, and its weight


@routine
def as_terms(weights: np.ndarray, terms: np.ndarray) -> int:
    """Write those of weights @ state into `terms`, and count them."""
    count = 0
    for entry in range(len(weights) - 1, -1, -1):
        if weights[entry]:
            terms[count].source, terms[count].rate = entry, weights[entry]
            count += 1
    return count


@routine
def put_sum(work: np.ndarray, target: int, terms: np.ndarray, first: int, end: int) -> None:
    if first == end:
        fill(work, target, 0j)
        return
    at, a, b = offset(target), _term(terms, first, end), _term(terms, first + 1, end)
    for k in range(2 * LANES):
        work[at + k] = _of(work, a, k) + _of(work, b, k)
    if first + 2 < end:
        add_sum(work, target, terms, first + 2, end)


@routine
def add_sum(work: np.ndarray, target: int, terms: np.ndarray, first: int, end: int) -> None:
    at = offset(target)
    for index in range(first, end, 4):
        four = _four(terms, index, end)
        for k in range(2 * LANES):
            work[at + k] = _added(work, at, four, k)


@routine
def put_two_sums(work: np.ndarray, terms: np.ndarray, first: int, second: int, count: int) -> None:
    """Into X and AHEAD, of two rows with the same sources. A large state is slow to read twice."""
    fill(work, X, 0j)
    fill(work, AHEAD, 0j)
    x, ahead = offset(X), offset(AHEAD)
    for index in range(0, count, 4):
        a, b, c, d = one = _four(terms, first + index, first + count)
        e, f, g, h = _four(terms, second + index, second + count)
        other = (a[0], e[1]), (b[0], f[1]), (c[0], g[1]), (d[0], h[1])
        for k in range(2 * LANES):
            work[x + k], work[ahead + k] = _added(work, x, one, k), _added(work, ahead, other, k)


@routine
def put_sizes(work: np.ndarray, target: int, terms: np.ndarray) -> None:
    """The sum with |Re| and |Im| in place of each entry's parts."""
    fill(work, target, 0j)
    at = offset(target)
    for index in range(0, len(terms), 4):
        a, b, c, d = _four(terms, index, len(terms))
        for k in range(2 * LANES):
            pair = abs(_of(work, a, k)) + abs(_of(work, b, k))
            work[at + k] += pair + abs(_of(work, c, k)) + abs(_of(work, d, k))


@inline
def _term(terms: np.ndarray, index: int, end: int) -> Term:
    """Past the end, the last register with the weight 0: another register might hold NaN."""
    term = terms[min(index, end - 1)]
    return offset(STATE + term.source), term.rate if index < end else 0.0


@inline
def _four(terms: np.ndarray, index: int, end: int) -> tuple[Term, Term, Term, Term]:
    a, b = _term(terms, index, end), _term(terms, index + 1, end)
    return a, b, _term(terms, index + 2, end), _term(terms, index + 3, end)


@inline
def _of(work: np.ndarray, term: Term, k: int) -> float:
    return float(term[1] * work[term[0] + k])


@inline
def _added(work: np.ndarray, at: int, four: tuple[Term, Term, Term, Term], k: int) -> float:
    total = float(work[at + k]) + _of(work, four[0], k) + _of(work, four[1], k)
    return total + _of(work, four[2], k) + _of(work, four[3], k)
