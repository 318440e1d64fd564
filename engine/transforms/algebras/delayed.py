"""Transforms as sums of terms exp(-s d) F(s), in which no F holds a constant delay.

A constant switch-over puts a kink into the distribution of a wait, and makes its LST oscillate at
all frequencies. But in each product of the waiting-time formula, the constant time d that follows
the arrival is a plain factor exp(-s d). This algebra keeps that factor apart, and collects the
terms with the same d. Each F is then smooth, so it can be inverted on its own and shifted by its d.

`base` defines algebras, products, marks and gaps. A *row* is one model of a family.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...compiled.elementary import EPSILON
from ...model.batch import Streams, Work
from ...model.rows import ByRow, column
from .base import Quotients
from .inexact import Inexact, InexactAlgebra, nodes_of


@dataclass(slots=True)
class Delayed:
    """A sum of terms, each a delay d by row and the samples of its F. No two delays are equal."""

    terms: list[tuple[np.ndarray, Inexact]]

    @classmethod
    def plain(cls, samples: Inexact) -> "Delayed":
        """Wrap the samples of a function that has no delay."""
        return cls([(np.zeros(samples.value.shape[:-1]), samples)])

    @classmethod
    def collected(cls, terms: Iterable[tuple[np.ndarray, Inexact]]) -> "Delayed":
        """Add up terms among which a delay may be repeated."""
        by_delay: dict[bytes, tuple[np.ndarray, Inexact]] = {}
        for delay, samples in terms:
            key = delay.tobytes()
            by_delay[key] = (delay, by_delay[key][1] + samples if key in by_delay else samples)
        return cls(list(by_delay.values()))

    @property
    def samples(self) -> Inexact:
        """The samples of the only term. This is for functions that have no delay."""
        [(_, samples)] = self.terms
        return samples

    def __add__(self, other: "Delayed") -> "Delayed":
        return Delayed.collected(self.terms + other.terms)

    def __mul__(self, other: "Delayed") -> "Delayed":
        return Delayed.collected((d + e, f * g) for d, f in self.terms for e, g in other.terms)

    def __rsub__(self, other: int) -> "Delayed":
        constant = Inexact.rounded(np.full_like(self.terms[0][1].value, other))
        negated = [(delay, Inexact(-f.value, f.error)) for delay, f in self.terms]
        return Delayed.plain(constant) + Delayed(negated)


class DelayedAlgebra:
    """The `Algebra` of `Delayed` numbers, for the LST of a time.

    The nodes `s` lie on the imaginary axis, the lowest first. The first basis element of every
    product must be s itself.
    """

    atoms_only = False

    def __init__(self, samples: InexactAlgebra, s: np.ndarray) -> None:
        self._samples, self._s = samples, s

    def times(self, factor: ByRow, x: Delayed) -> Delayed:
        return Delayed([(delay, self._samples.times(factor, f)) for delay, f in x.terms])

    def times_mean(self, rates: np.ndarray, x: Delayed) -> Delayed:
        return Delayed([(delay, self._samples.times_mean(rates, f)) for delay, f in x.terms])

    def complement(self, time: Work | Streams, x: Delayed) -> Delayed:
        return Delayed.plain(self._samples.complement(time, x.samples))

    def residual(self, time: Work, x: Delayed) -> Delayed:
        return Delayed.plain(self._samples.residual(time, x.samples))

    def geometric(self, x: Delayed) -> Delayed:
        return Delayed.plain(self._samples.geometric(x.samples))

    def product(self, end: int, marks: np.ndarray, basis: Sequence[Delayed]) -> Delayed:
        complement = self._samples.product(end, marks, [element.samples for element in basis])
        return 1 - Delayed([self._without_delay(end, marks, complement)])

    def quotients(self, quotients: Quotients, basis: Sequence[Delayed]) -> list[Delayed]:
        nodes = nodes_of([element.samples for element in basis])
        marks, pairs = quotients.products
        values, errors = self._samples.products(quotients, nodes)
        products = [
            self._without_delay(
                quotients.end, marks[..., p, :, :], Inexact(values[..., p, :], errors[..., p, :])
            )
            for p in range(marks.shape[-3])
        ]
        counted = self._samples.recursion.cycle.pattern(quotients.weights)
        sums: list[list[tuple[np.ndarray, Inexact]]] = [[] for _ in counted]
        for k, q in np.argwhere(counted).tolist():
            factor = self._over_gap(quotients.weights[..., k, q], quotients.gaps[..., q, :], nodes)
            (first_delay, first), (second_delay, second) = (products[p] for p in pairs[q])
            second = self._samples.times(-1.0, second)
            sums[k] += [(first_delay, first * factor), (second_delay, second * factor)]
        return list(map(Delayed.collected, sums))

    def _without_delay(
        self, end: int, marks: np.ndarray, complement: Inexact
    ) -> tuple[np.ndarray, Inexact]:
        """Given one minus a product, return its delay d and the product times exp(s d)."""
        cycle = self._samples.recursion.cycle
        least_lengths = cycle.delays[..., cycle.before(end, marks.shape[-2])]
        delay = np.asarray(np.vecdot(marks[..., 0], least_lengths))
        phase = self._s * delay[..., None]
        return delay, (1 - complement) * Inexact(np.exp(phase), EPSILON * (1 + np.abs(phase)))

    def _over_gap(self, weight: ByRow, gap_row: np.ndarray, nodes: np.ndarray) -> Inexact:
        """Return weight / gap, with an infinite error if the gap has a root at a positive s.

        Such a root exists where a period brings more work than it lasts. The poles at that root
        cancel in the sum of the terms. But a single term is then not the transform of a function
        that begins at 0, so the terms cannot be inverted apart.
        """
        parts = gap_row[..., None] * nodes
        gap, rounding = parts.sum(axis=-2), EPSILON * np.abs(parts).sum(axis=-2)
        overloaded = gap_row[..., :1] * gap[..., :1].imag < 0
        factor = column(weight) / gap
        return Inexact(factor, np.where(overloaded, np.inf, np.abs(factor / gap) * rounding))
