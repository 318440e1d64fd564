"""Arrays of complex numbers that carry their errors along: the algebra that inversion samples.

An array holds a function's values at many *nodes*, along its last axis. For a family of models it
begins with an axis of rows. The products come from the compiled kernels of `engine.recursion`.

`base` defines algebras, products, marks and H, and says what each method of an algebra returns.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...compiled.elementary import EPSILON
from ...compiled.lanes import LANES
from ...model.batch import BatchWork, Streams, Work
from ...model.rows import ByRow, column
from ...recursion.few_arrivals import FewArrivals, few_arrivals
from ...recursion.kernels.quotients import divided_differences, weighted_sums
from ...recursion.product import PLAIN, Mode, Recursion
from .base import Quotients
from .cancellation import recompute_poor_quotients

# In a cycle with this many periods, a polynomial of `few_arrivals` saves more than it costs.
_MANY_PERIODS = 40


@dataclass(slots=True)
class Inexact:
    """An array of values, each with a bound on its absolute error.

    Samples of a transform are of this type, and so are the statistics that are inverted from them.
    It unpacks as `values, errors`. Sums and products carry the errors along, to the first order.

    Attributes
    ----------
    known
        A cache of the LSTs at these values, since a formula may ask for one several times.
    """

    value: np.ndarray
    error: np.ndarray
    known: dict[Hashable, "Inexact"] = field(default_factory=dict)

    @classmethod
    def rounded(cls, value: np.ndarray, roundings: float = 1) -> "Inexact":
        """Wrap values whose only error is that of so many roundings."""
        return cls(value, roundings * EPSILON * np.abs(value))

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter((self.value, self.error))

    def put(self, where: np.ndarray, found: "Inexact") -> None:
        """Overwrite the entries at `where`, a mask or an array of positions."""
        self.value[where], self.error[where] = found.value, found.error

    def __add__(self, other: "Inexact") -> "Inexact":
        return Inexact(self.value + other.value, self.error + other.error)

    def __rsub__(self, other: int) -> "Inexact":
        return Inexact(other - self.value, self.error + EPSILON / 2 * abs(other))

    def __mul__(self, other: "Inexact") -> "Inexact":
        error = self.error * np.abs(other.value) + other.error * np.abs(self.value)
        return Inexact(self.value * other.value, error)


@dataclass(frozen=True)
class InexactAlgebra:
    """The `Algebra` of `Inexact` numbers. NaN stands for an infinite expectation.

    Attributes
    ----------
    careful
        Whether to recompute the quotients that have lost digits to a small gap. That works for a
        single model only, and is not needed to tell where a transform is finite.
    """

    recursion: Recursion
    mode: Mode = PLAIN
    careful: bool = True
    _polynomials: dict[tuple[Quotients, int], FewArrivals | None] = field(default_factory=dict)

    @property
    def atoms_only(self) -> bool:
        return self.mode.atoms_only

    def times(self, factor: ByRow, x: Inexact) -> Inexact:
        factor = column(factor)
        return Inexact(factor * x.value, abs(factor) * x.error)

    def times_mean(self, rates: np.ndarray, x: Inexact) -> Inexact:
        return self.times(self.recursion.cycle.mean_arrivals(rates), x)

    def complement(self, time: Work | Streams, x: Inexact) -> Inexact:
        key = ("complement", time, self.mode)
        known = x.known.get(key)
        if known is None:
            value = self.recursion.complement(time, x.value, self.mode)
            known = x.known[key] = Inexact.rounded(value, _roundings(time))
        return known

    def residual(self, time: Work, x: Inexact) -> Inexact:
        key = ("residual", time, self.mode)
        known = x.known.get(key)
        if known is None:
            value = self.complement(time, x).value / x.value
            value = np.where(x.value == 0, column(time.mean), value)
            known = x.known[key] = Inexact.rounded(value, _roundings(time))
        return known

    def geometric(self, x: Inexact) -> Inexact:
        value = np.reciprocal(1 - x.value)
        if not self.mode.continued:
            value[x.value.real >= 1] = np.nan
        return Inexact(value, (x.error + EPSILON) * np.abs(value) ** 2)

    def product(self, end: int, marks: np.ndarray, basis: Sequence[Inexact]) -> Inexact:
        nodes = nodes_of(basis)
        values, errors = self.recursion.products(end, marks[..., None, :, :], nodes, self.mode)
        return Inexact(values[..., 0, :], errors[..., 0, :])

    def quotients(self, quotients: Quotients, basis: Sequence[Inexact]) -> list[Inexact]:
        nodes = nodes_of(basis)
        products, pairs = self.products(quotients, nodes), quotients.products[1]
        values, errors = divided_differences(*products, pairs, quotients.gaps, nodes)
        if self.careful:
            recompute_poor_quotients(self.recursion, self.mode, quotients, nodes, values, errors)
        values, errors = weighted_sums(quotients.weights, values, errors)
        return [Inexact(values[..., k, :], errors[..., k, :]) for k in range(values.shape[-2])]

    def products(self, quotients: Quotients, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return H and its error, by product of `quotients` and by node.

        In a model with many queues, a product that counts only a few arrivals is a short
        polynomial in z, which holds for |z| <= 1. The other products take a walk of the recursion.
        """
        marks, cycle = quotients.products[0], self.recursion.cycle
        is_plain = self.mode._replace(truncation=PLAIN.truncation) == PLAIN
        if not is_plain or cycle.shape or cycle.periods < _MANY_PERIODS:
            return self.recursion.products(quotients.end, marks, nodes, self.mode)
        shape = len(marks), nodes.shape[1]
        values, errors = np.zeros(shape, complex), np.zeros(shape)
        walked = np.asarray(marks.any(axis=(1, 2)))
        for product, element in quotients.single_elements.items():
            if not np.abs(1 - nodes[element]).max() <= 1:
                continue
            key = (quotients, product)
            # Finding a polynomial takes a walk of LANES nodes, which only a larger call repays.
            if key not in self._polynomials and shape[1] > 2 * LANES:
                rates = marks[product, :, element]
                self._polynomials[key] = few_arrivals(self.recursion, quotients.end, rates)
            polynomial = self._polynomials.get(key)
            if polynomial:
                values[product], errors[product] = polynomial(nodes[element])
                walked[product] = False
        if walked.any():
            found = self.recursion.products(quotients.end, marks[walked], nodes, self.mode)
            values[walked], errors[walked] = found
        return values, errors


def nodes_of(basis: Sequence[Inexact]) -> np.ndarray:
    """Stack the values of a basis into one array, by ``[..., element, node]``."""
    return np.concatenate([element.value[..., None, :] for element in basis], axis=-2)


def _roundings(time: Work | Streams) -> float:
    """Count the roundings in 1 - LST. A busy period or a batch takes more than a plain formula."""
    return 8 if isinstance(time, tuple | BatchWork) else 3
