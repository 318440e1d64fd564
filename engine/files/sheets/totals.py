"""Recognising by their numbers the rows of a table that are totals of their neighbours.

A label helps, but no list of words covers every language. So we ask how unlikely it is that the
numbers add up by chance. 1 + 2 = 3 happens in any table, and 12.5 + 20.25 = 32.75 does not.

A *run* is a stretch of consecutive rows. The *odds* against chance are the number of values that a
sum could have had at the resolution of its terms: 3 in the first example, and 131 steps of 0.25 in
the second. The odds of several columns are multiplied.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from .cells import RowCells, cell_text

# A sum surely is a total if its odds reach this number times the number of pairs of rows, since
# each pair bounds a run that could add up by chance. A lower number would drop real queues, and a
# higher one would keep real totals, with only a warning.
_SURE_ODDS = 25
# A sum of rounded numbers may be off in its last digit. That is allowed for only where the odds
# are still this high, or any three small numbers would nearly add up.
_ROUNDED_ODDS = 30

_WORDS = r"(?:(?:grand|sub)[ -]?)?totals?|sum|average|summe|gesamt|totaa?le?"
_TOTAL = re.compile(_WORDS, re.IGNORECASE)
_MENTION = re.compile(rf"\b(?:{_WORDS}|gesamt\w+|\w*ergebnis|\w+summe)\b", re.IGNORECASE)
_STEMS = ("tota", "sum", "average", "gesamt", "ergebnis")  # each of those words holds one

Numbers = Sequence[float]  # the numbers of a row, with 0 for a cell that has none


class Total(NamedTuple):
    """The row at `position` is the sum of those from `first` to `last`, surely or perhaps."""

    position: int
    first: int
    last: int
    is_sure: bool


def is_total(cells: RowCells) -> bool:
    """Whether a row is labelled as a sum or an average of the others, and as nothing else."""
    texts = (text.rstrip(":") for text in map(cell_text, cells) if text[:1].isalpha())
    return bool(_TOTAL.fullmatch(next(texts, "")))


def with_totals(texts: Collection[str]) -> set[str]:
    """Return the texts that mention a total. A quick test comes first, as most logs have none."""
    joined = " ".join(texts).lower()
    return set(filter(mentions_total, texts)) if any(stem in joined for stem in _STEMS) else set()


def mentions_total(text: str) -> bool:
    """Whether a label may be that of a total, as "Castings Total" is. So may a product's name."""
    return bool(_MENTION.search(text))


def odds_of_sum(total: float, terms: Iterable[float]) -> float:
    """Return the odds against chance: `total` over the greatest common divisor of all numbers.

    The numbers are rounded to the tenth significant digit of `total` first.
    """
    scale = 10.0 ** (9 - math.floor(math.log10(total)))
    steps = round(total * scale)
    return steps / math.gcd(steps, *(round(term * scale) for term in terms))


def find_totals(rows: Sequence[Numbers], labelled: Sequence[bool]) -> list[Total]:
    """The rows that add up a run of rows just above or just below them.

    Parameters
    ----------
    rows : sequence of sequences of float
        For each row, its numbers in the columns that a total would add up.
    labelled : sequence of bool
        For each row, whether its label speaks for a total.

    Returns
    -------
    list of Total
        In the order of the rows.
    """
    totals = _both_ways(rows, labelled)
    if not any(total.is_sure for total in totals):
        return sorted(totals)
    # A twin is a row that equals the row above it. It may be the subtotal of a group of one, or a
    # second product with the same numbers. Two such products lie together in the run of some
    # total, so the other twins are tried as subtotals. A twin surely is one if the row above it
    # then lies in the run of another total, which adds up without the twin.
    twins = {
        i
        for i in range(1, len(rows))
        if rows[i - 1] == rows[i] and rows[i] not in rows[i + 1 : i + 2] and not labelled[i]
        if not any(total.first < i <= total.last for total in totals)
    }
    if twins:
        totals = _both_ways(rows, [label or i in twins for i, label in enumerate(labelled)])
    runs = [range(total.first, total.last + 1) for total in totals if total.position not in twins]
    unconfirmed = {i for i in twins if not any(i - 1 in run for run in runs)}
    return sorted(
        total._replace(is_sure=False) if total.position in unconfirmed else total
        for total in totals
    )


def _both_ways(rows: Sequence[Numbers], labelled: Sequence[bool]) -> list[Total]:
    """Find the totals that stand below their runs, and then those that stand above them."""
    below = list(_totals_after_runs(rows, labelled, range(len(rows))))
    taken = {total.position for total in below}
    upwards = [i for i in reversed(range(len(rows))) if i not in taken]
    return below + list(_totals_after_runs(rows, labelled, upwards))


def _totals_after_runs(
    rows: Sequence[Numbers], labelled: Sequence[bool], order: Iterable[int]
) -> Iterator[Total]:
    """Go through the rows in this `order`, and yield each that adds up a run just before it.

    Totals are kept out of later runs, so that a grand total is found in spite of its subtotals.
    """
    plain_rows: list[int] = []
    running_sums = [[0.0] for _ in rows[0]]
    for position in order:
        row = rows[position]
        found = []
        for start in _likely_starts(row, running_sums):
            run = plain_rows[start:]
            is_sure = _verdict(row, [rows[i] for i in run], labelled[position], len(rows))
            if is_sure is not None:
                found.append(Total(position, min(run), max(run), is_sure))
        if found:
            yield max(found, key=lambda total: total.is_sure)
            continue
        plain_rows.append(position)
        for sums, value in zip(running_sums, row, strict=True):
            sums.append(sums[-1] + value)


def _likely_starts(row: Numbers, running_sums: Sequence[Sequence[float]]) -> list[int]:
    """Return the starts of the runs whose sum is nearest to the row's number in some column."""
    starts = set()
    for value, sums in zip(row, running_sums, strict=True):
        if value:
            after = bisect_left(sums, sums[-1] - value)
            starts |= {i for i in (after - 1, after) if 0 <= i < len(sums) - 1}
    return sorted(starts)


def _verdict(row: Numbers, run: Sequence[Numbers], is_labelled: bool, size: int) -> bool | None:
    """Return True if the row surely is the total of the run, False if it may be, and None if not.

    `size` is the number of rows in the table.
    """
    # For each column in which the row has a number: that number, and the terms of the run.
    terms_by_column = zip(*run, strict=True)
    columns = [(value, terms) for value, terms in zip(row, terms_by_column, strict=True) if value]
    if len(run) == 1:
        repeats_row = all(value == terms[0] for value, terms in columns)
        return True if is_labelled and repeats_row else None
    sums = [_odds(value, terms) for value, terms in columns]
    if max(sums) <= 1:
        return None
    # A row of totals often has the averages of the columns whose sum would mean nothing.
    matches = [
        odds or _odds_of_mean(value, terms)
        for odds, (value, terms) in zip(sums, columns, strict=True)
    ]
    matched = [odds for odds in matches if odds]
    all_match = len(matched) == len(columns)
    if is_labelled and (all_match or len(matched) > 1):
        return True
    odds = math.prod(matched)
    if odds >= _SURE_ODDS * math.comb(max(size, 4), 2):
        return all_match and (len(matched) > 1 or len(run) > 2)
    has_gaps = all(sum(map(bool, numbers)) > len(columns) for numbers in run)
    if all_match and has_gaps:  # a queue would have the numbers that its neighbours have
        return odds >= _SURE_ODDS or len(run) > 2
    is_notable = all(sums) or (all_match and odds >= _SURE_ODDS * size)
    return False if len(columns) > 1 and is_notable else None


def _odds(total: float, terms: Sequence[float]) -> float:
    """The odds against the terms adding up to `total` by chance, or 0 if they do not add up."""
    gap = abs(math.fsum(terms) - total)
    if gap <= 1e-9 * total:
        return odds_of_sum(total, terms)
    if gap > total / _ROUNDED_ODDS:
        return 0
    decimals = len(f"{total:.9f}".rstrip("0").partition(".")[2])
    rounding = 10.0**-decimals * math.sqrt(len(terms))
    odds = total / (2 * rounding)
    return odds if decimals and gap <= rounding and odds >= _ROUNDED_ODDS else 0


def _odds_of_mean(mean: float, terms: Sequence[float]) -> float:
    """Like `_odds`, for an average. An average of equal numbers is no evidence, and gives 0."""
    is_mean = len(set(terms)) > 1 and _odds(mean, [term / len(terms) for term in terms])
    return odds_of_sum(mean, terms) if is_mean else 0
