"""Finding the subtotals in a log's single column of times.

A subtotal that is taken for a sample would distort the law. But in a long column of whole numbers,
many a sample equals the sum of a *run* of its neighbours by chance. So a sum counts only with more
evidence, and there is a search for each kind:

- `_marked_sums`: its row looks different from the others;
- `_group_sums`: the sums divide the whole column into groups;
- `_rare_sums`: the numbers have too many digits for chance.

`totals` does the same job for a table of queues, and defines the *odds* against chance.
"""

import math

import numpy as np

from .totals import Total, odds_of_sum

# The odds against chance from which sums that divide the whole column are pointed out, and from
# which they are left out. The first keeps samples such as 2, 3, 5 from raising an alarm.
_NOTABLE_ODDS, _SURE_ODDS = 12, 200
# A sum anywhere else is pointed out if fewer than one log in this many has one by chance.
_RARE = 200
# `_rare_sums` tries only this many of the largest samples, which bounds its time on a long log.
_MOST_TRIED = 1000


def find_sums(times: np.ndarray, labelled: np.ndarray, sparse: np.ndarray) -> list[Total]:
    """The samples that add up a run of samples just above or just below them.

    Parameters
    ----------
    times : ndarray
        The samples, in the order of their rows.
    labelled, sparse : ndarray of bool
        Whether the row of each mentions a total, and whether it lacks what other rows have.

    Returns
    -------
    list of Total
        In the order of the rows.
    """
    found: dict[int, Total] = {}
    for direction in (1, -1):  # the searches look above a sum, so reverse the rows to look below
        order = np.arange(len(times))[::direction]
        for search in (_marked_sums, _group_sums, _rare_sums):
            order = order[~np.isin(order, list(found))]
            for total in search(times[order], labelled[order], sparse[order]):
                position, *ends = order[[total.position, total.first, total.last]].tolist()
                found[position] = Total(position, min(ends), max(ends), total.is_sure)
    return sorted(found.values())


def _run_starts(terms: np.ndarray, ends: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """For each end and total, return a start with `sum(terms[start:end]) == total`, or -1.

    The sum may differ from the total by round-off.
    """
    running = np.concatenate([[0], np.cumsum(terms, dtype=np.longdouble)])
    wanted = running[ends] - totals
    slack = 1e-11 * totals + 8 * np.finfo(np.longdouble).eps * running[ends]
    starts = np.minimum(np.searchsorted(running, wanted - slack), len(terms))
    return np.where((abs(running[starts] - wanted) <= slack) & (starts < ends), starts, -1)


def _marked_sums(times: np.ndarray, labelled: np.ndarray, sparse: np.ndarray) -> list[Total]:
    """Rows that look like totals, and add up the plain rows before them."""
    is_marked = labelled | sparse
    marked, plain = np.flatnonzero(is_marked), np.flatnonzero(~is_marked)
    if not len(marked):
        return []
    ends = np.searchsorted(plain, marked)
    starts = _run_starts(times[plain], ends, times[marked])
    adds_up = starts >= 0
    # Empty cells are evidence only if every row that is marked just by them adds up, and some sum
    # has several terms. The run of such a row must begin at the top, or after another marked row.
    all_sparse_add_up = adds_up[~labelled[marked]].all()
    longest_run = (ends - starts)[adds_up].max(initial=0)
    gaps_tell = all_sparse_add_up and longest_run > 1
    begins_group = np.isin(starts, [0, *ends])
    counts = adds_up & (labelled[marked] | (gaps_tell & begins_group))
    return [
        Total(position, plain[start], plain[end - 1], True)
        for position, start, end in zip(marked[counts], starts[counts], ends[counts], strict=True)
    ]


def _group_sums(times: np.ndarray, *_: np.ndarray) -> list[Total]:
    """Sums that divide the whole column into groups, perhaps with a grand total at the end."""
    last = len(times) - 1
    if last < 2:
        return []
    starts = _run_starts(times, np.arange(len(times)), times)
    has_grand_total = math.isclose(2 * times[last], times[:last].sum(), rel_tol=1e-11)
    groups = (has_grand_total and _groups(starts, last - 1)) or _groups(starts, last)
    odds = 1.0
    for start, end in groups[:20]:
        if end - start > 1:
            terms = times[start:end].tolist()
            odds_here = odds_of_sum(times[end], terms)
            # From three terms on, even round numbers seldom add up by chance, unless small.
            is_small = times[end] <= _NOTABLE_ODDS and odds_here <= _NOTABLE_ODDS
            odds *= odds_here * (1 if is_small else len(terms) - 1) ** 2
    if odds <= _NOTABLE_ODDS:
        return []
    if groups[0][1] < last:
        groups.append((0, last))
        odds *= odds_of_sum(times[last], times[:last].tolist())
    return [Total(end, start, end - 1, odds >= _SURE_ODDS) for start, end in groups]


def _groups(starts: np.ndarray, end: int) -> list[tuple[int, int]]:
    """Return the groups from the sum at `end` back to the top, as (start, position of the sum).

    `starts` has, for each position, the start of the run that adds up to it. The result is empty
    unless the groups reach the top.
    """
    groups = []
    while end >= 0:
        if starts[end] < 0:
            return []
        groups.append((int(starts[end]), end))
        end = int(starts[end]) - 1
    return groups


def _rare_sums(times: np.ndarray, *_: np.ndarray) -> list[Total]:
    """Sums anywhere in the column that chance does not explain, such as that of the first rows."""
    largest = np.argsort(-times, kind="stable")[:_MOST_TRIED]
    found = []
    for end, start in zip(largest, _run_starts(times, largest, times[largest]), strict=True):
        if start >= 0 and np.count_nonzero(times[start:end]) > 1:
            # By chance, some run adds up to a given sample with a probability of about
            # 1 / steps_in_term, the resolution of the numbers over their mean. Every sample that
            # is at least as large has had that chance too.
            terms = times[start:end][:_MOST_TRIED].tolist()
            steps_in_term = odds_of_sum(times[end], terms) / (end - start)
            is_first_group = start == 0 and end > 2 and steps_in_term >= _NOTABLE_ODDS / 2
            if is_first_group or steps_in_term >= _RARE * np.count_nonzero(times >= times[end]):
                found.append(Total(end, start, end - 1, False))
    return found
