"""Weighted sums of the state's entries, such as the Σ λ (1 - z) in the laws of motion.

The *state* of the recursion has an entry 1 - z for each queue (see `recursion.program`). Each entry
is a *register* of the flat array `work`: its values at LANES nodes (see `compiled.lanes`). The
weights are real, so a register's real and imaginary parts are one run of numbers here.

The array `terms` holds records `steps.TERM`. Each names an entry as its `source`, with a `rate` as
its weight. One pass over the target register takes in up to four terms, to save loads and stores.
"""

import numpy as np

from ...compiled.lanes import AHEAD, LANES, STATE, X, fill, offset
from .jit import inline, routine

Term = tuple[int, float]  # a record made ready: where its register begins in `work`, and its weight


@routine
def as_terms(weights: np.ndarray, terms: np.ndarray) -> int:
    """Write the terms of weights @ state that are not 0 into `terms`, and return their number."""
    count = 0
    for entry in range(len(weights) - 1, -1, -1):
        if weights[entry]:
            terms[count].source, terms[count].rate = entry, weights[entry]
            count += 1
    return count


@routine
def put_sum(work: np.ndarray, target: int, terms: np.ndarray, first: int, end: int) -> None:
    """Write the sum of `terms[first:end]` to the register `target`."""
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
    """Add the sum of `terms[first:end]` to the register `target`."""
    at = offset(target)
    for index in range(first, end, 4):
        four = _four(terms, index, end)
        for k in range(2 * LANES):
            work[at + k] = _added(work, at, four, k)


@routine
def put_two_sums(work: np.ndarray, terms: np.ndarray, first: int, second: int, count: int) -> None:
    """Write the sums of `count` terms from `first` on and from `second` on to X and to AHEAD.

    The register X is the argument of a switch-over's LST, and AHEAD keeps the second sum for the
    next step. Both runs of terms must have the same sources. This saves reading a large state
    twice.
    """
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
    """Write to `target` the sum of the terms, with |Re| and |Im| in place of each term's parts.

    No terms cancel in that sum, so `closing` can bound the rest of a product by it.
    """
    fill(work, target, 0j)
    at = offset(target)
    for index in range(0, len(terms), 4):
        a, b, c, d = _four(terms, index, len(terms))
        for k in range(2 * LANES):
            pair = abs(_of(work, a, k)) + abs(_of(work, b, k))
            work[at + k] += pair + abs(_of(work, c, k)) + abs(_of(work, d, k))


@inline
def _term(terms: np.ndarray, index: int, end: int) -> Term:
    """Return `terms[index]`, or from `end` on a term with the weight 0.

    That term reuses the last register of the sum, since any other register might hold NaN.
    """
    term = terms[min(index, end - 1)]
    return offset(STATE + term.source), term.rate if index < end else 0.0


@inline
def _four(terms: np.ndarray, index: int, end: int) -> tuple[Term, Term, Term, Term]:
    a, b = _term(terms, index, end), _term(terms, index + 1, end)
    return a, b, _term(terms, index + 2, end), _term(terms, index + 3, end)


@inline
def _of(work: np.ndarray, term: Term, k: int) -> float:
    """Return the k-th float of the term's register, times its weight."""
    return float(term[1] * work[term[0] + k])


@inline
def _added(work: np.ndarray, at: int, four: tuple[Term, Term, Term, Term], k: int) -> float:
    total = float(work[at + k]) + _of(work, four[0], k) + _of(work, four[1], k)
    return total + _of(work, four[2], k) + _of(work, four[3], k)
