"""The shortest round through all stops: the asymmetric travelling salesman problem.

`times[a, b]` is the time of the *arc* from stop a to stop b, and is infinite where there is none. A
*tour* lists each stop once, and begins with stop 0. An assignment `following` gives each stop a
successor; it may fall apart into several closed *subtours*.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp
from scipy.sparse.csgraph import connected_components

# Tours whose lengths differ by less than this fraction count as equally long.
TIE = 1e-9
# The solver's tolerances are absolute, near 1e-6, so a known tour is scaled to this length.
SCALED_LENGTH = 1e4
# Passes of the local search. Each costs stops² steps, and few of them are needed.
MOST_PASSES = 50


def tour_length(times: np.ndarray, tour: list[int]) -> float:
    """The time of one round, with the way back to the first stop."""
    return float(times[tour, np.roll(tour, -1)].sum())


def good_tour(times: np.ndarray) -> list[int]:
    """A short tour, never longer than the stops in their own order, which must be possible."""
    own = list(range(len(times)))
    if len(own) < 3:
        return own
    finite = _with_penalties(times)
    _, following = linear_sum_assignment(finite)
    tours = [_improved(finite, own), _improved(finite, _patched(finite, following))]
    return _shortest(times, [own, *tours])


def best_tour(times: np.ndarray) -> list[int]:
    """Return a shortest tour, by the method of Dantzig, Fulkerson and Johnson.

    An integer program gives each stop one arc in and one arc out. While its solution falls apart
    into subtours, each of those is required to have an arc out, and the program is solved again.
    """
    best, size = good_tour(times), len(times)
    known = tour_length(times, best)
    if size < 3 or known == 0:
        return best
    finite = _with_penalties(times)
    tails, heads = np.nonzero(finite <= known)  # an arc longer than a known tour is of no use
    costs = finite[tails, heads] * (SCALED_LENGTH / known)
    stops = np.arange(size)[:, None]
    once = LinearConstraint(np.vstack([tails == stops, heads == stops]).astype(float), 1, 1)
    groups = _families(finite)
    while True:
        leaving = np.array([group[tails] & ~group[heads] for group in groups], float)
        solution = milp(
            costs,
            constraints=[once, LinearConstraint(leaving, 1, np.inf)],
            integrality=np.ones(len(costs)),
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0.0},
        )
        if not solution.success:
            raise RuntimeError(f"the search for the best order failed: {solution.message}")
        following = heads[solution.x > 0.5]
        best = _shortest(times, [best, _improved(finite, _patched(finite, following))])
        lower_bound = finite[np.arange(size), following].sum()
        if tour_length(times, best) <= lower_bound * (1 + TIE):
            return best
        subtours = _subtour_labels(following)
        groups += [subtours == label for label in np.unique(subtours)]


def _shortest(times: np.ndarray, tours: list[list[int]]) -> list[int]:
    """Return the shortest of the `tours`; of equally long ones, the first."""
    lengths = [tour_length(times, tour) for tour in tours]
    return tours[int(np.argmax(np.array(lengths) <= min(lengths) * (1 + TIE)))]


def _with_penalties(times: np.ndarray) -> np.ndarray:
    """Return `times` with a finite penalty for missing arcs and for the diagonal.

    The penalty exceeds the length of a known tour, so that no shortest tour uses such an arc.
    """
    penalty = 2 * tour_length(times, list(range(len(times)))) or 1.0
    return np.where(np.eye(len(times), dtype=bool), penalty, np.minimum(times, penalty))


def _families(times: np.ndarray) -> list[np.ndarray]:
    """Return groups of stops that lie close together, each as a mask, by single linkage.

    The products of one family form subtours in a great many equally short ways. Requiring an arc
    out of the whole family rules out all of them at once.
    """
    groups = list(np.eye(len(times), dtype=bool))
    distances = (times + times.T)[np.triu_indices(len(times), 1)]
    for one, other, _, _ in linkage(distances, "single")[:-1]:
        groups.append(groups[int(one)] | groups[int(other)])
    return groups[len(times) :]


def _subtour_labels(following: np.ndarray) -> np.ndarray:
    """Return, for each stop, a label of the subtour that it is in."""
    return np.asarray(connected_components(np.eye(len(following), dtype=bool)[following])[1])


def _patched(times: np.ndarray, following: np.ndarray) -> list[int]:
    """Karp's patching: join each subtour to that of stop 0, by the cheapest exchange of arcs."""
    following, subtours = following.copy(), _subtour_labels(following)
    joined = subtours == subtours[0]
    for label in np.unique(subtours[~joined]):
        a, b = np.flatnonzero(joined)[:, None], np.flatnonzero(subtours == label)
        added = times[a, following[b]] + times[b, following[a]]
        extra = added - times[a, following[a]] - times[b, following[b]]
        i, j = np.unravel_index(extra.argmin(), extra.shape)
        pair = [a[i, 0], b[j]]
        following[pair], joined[b] = following[pair[::-1]], True
    tour = [0]
    while len(tour) < len(following):
        tour.append(int(following[tour[-1]]))
    return tour


def _improved(times: np.ndarray, tour: list[int]) -> list[int]:
    """Or's local search: move up to three neighbouring stops elsewhere, while that saves time."""
    order, least = np.array(tour), TIE * tour_length(times, tour)
    for _ in range(MOST_PASSES):
        before = order
        for count in range(1, min(4, len(order) - 1)):
            for first in range(1, len(order) - count + 1):
                moved = order[first : first + count]
                rest = np.concatenate([order[:first], order[first + count :]])
                after = np.append(rest[1:], rest[0])
                extra = times[rest, moved[0]] + times[moved[-1], after] - times[rest, after]
                place = int(extra.argmin())
                if extra[place] < extra[first - 1] - least:
                    order = np.concatenate([rest[: place + 1], moved, rest[place + 1 :]])
        if order is before:
            break
    return list(order.tolist())
