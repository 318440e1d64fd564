"""Fewer atoms in place of many, for arguments of an LST that are too small to tell the difference.

The LST of measured times is a sum over all of them, which is slow. So their range is cut into
*panels*, and the atoms of a panel are replaced by the Gauss rule of their own distribution. That
rule has 16 atoms, positive weights and the same first 32 moments. It comes from Lanczos's
recurrence, as in Golub and Welsch, "Calculation of Gauss quadrature rules", Mathematics of
Computation 23 (1969).
"""

import math

import numpy as np

_NODES = 16  # in a panel
# A panel's width times its reach, the bound on |Re s| and |Im s| up to which its rule is used. The
# error 4 (|s| width / 4)^32 / 32! is then below 1e-17.
_SPAN = 14 / math.sqrt(2)
# The finest level has so many panels over the bulk of the atoms. At higher frequencies the kernel
# `laws.tiles` takes over.
_MOST_PANELS = 32


def coarser_atoms(
    values: np.ndarray, probs: np.ndarray
) -> list[tuple[float, np.ndarray, np.ndarray]]:
    """List coarser versions of the atoms at the sorted `values`, the one with the fewest first.

    Each version is a reach, times and weights. It gives the LST to round-off wherever |Re s| and
    |Im s| are below its reach.
    """
    levels: list[tuple[float, np.ndarray, np.ndarray]] = []
    mean = float(values @ probs)
    # The range of the bulk: outliers have panels to themselves.
    low, high = np.quantile(values, [0.01, 0.99])
    width = (high - low) / min(_MOST_PANELS, len(values) / _NODES / 2)
    while True:
        # No panel is wider than its times are long, which keeps the digits of the mean.
        octaves = np.floor(np.log2(np.maximum(values / mean, 0.5)))
        edges = (np.diff(np.floor(values / width)) != 0) | (np.diff(octaves) != 0)
        times, weights = _merged(values, probs, np.flatnonzero(np.append(True, edges)))
        if len(times) < 0.8 * len(values):
            levels.append((_SPAN / width, times, weights))
            values, probs = times, weights
        if width > values[-1] or len(values) <= 4 * _NODES:
            return levels[::-1]
        width *= 2


def _merged(values: np.ndarray, probs: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Replace the atoms of each panel that has many by its Gauss rule; return times and weights.

    `starts` holds the position of each panel's first atom.
    """
    counts = np.diff(starts, append=len(values))
    has_many = counts > 1.5 * _NODES
    if not has_many.any():
        return values, probs
    inside = has_many.repeat(counts)
    times, weights = _gauss(values[inside], probs[inside], counts[has_many])
    times, weights = np.append(values[~inside], times), np.append(probs[~inside], weights)
    order = np.argsort(times, kind="stable")
    return times[order], weights[order]


def _gauss(values: np.ndarray, probs: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the times and weights of the Gauss rules of panels with so many atoms each."""
    starts = np.cumsum(counts) - counts
    low, high, masses = values[starts], values[starts + counts - 1], np.add.reduceat(probs, starts)
    x = values - low.repeat(counts)
    # Lanczos's recurrence fills the tridiagonal Jacobi matrix of every panel at once.
    jacobi = np.zeros((len(counts), _NODES + 1, _NODES))
    vector, before = np.sqrt(probs / masses.repeat(counts)), np.zeros(len(x))
    for k in range(_NODES):
        following = x * vector - before
        jacobi[:, k, k] = np.add.reduceat(following * vector, starts)
        following -= jacobi[:, k, k].repeat(counts) * vector
        jacobi[:, k + 1, k] = np.sqrt(np.add.reduceat(following * following, starts))
        norms = jacobi[:, k + 1, k].repeat(counts)
        vector, before = following / np.where(norms > 0, norms, 1), vector * norms
    # The eigenvalues are the nodes, and the squared first entries of the eigenvectors the weights.
    nodes, vectors = np.linalg.eigh(jacobi[:, :-1])
    weights = vectors[:, 0] ** 2
    weights *= (masses / weights.sum(axis=1))[:, None]
    return (low[:, None] + nodes).clip(low[:, None], high[:, None]).ravel(), weights.ravel()
