"""Phase-type times: how long a Markov chain takes to leave its phases.

`PhaseType` is the time as users give it, and `PhaseForm` the same time as the engine computes with
it (`forms.base` explains its properties). The compiled kernel writes 1 - LST to the register VALUE
and the derivative of that to SLOPE, as `compiled.marks.law_kernel` describes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from ...compiled import lanes
from ...compiled.elementary import divide
from ...compiled.lanes import ARGUMENT, LANES, PHASES, SCRATCH, SLOPE, VALUE, fill, load, store
from ...compiled.marks import draw_kernel, law_kernel, routine
from ...compiled.variates import pick
from .. import checks
from ..dimensions import RATE
from ..errors import ModelError
from ..forms import Form, Recipe
from ..forms.base import FEW_PHASES
from ..forms.precise import PreciseFunction, meant, meant_fraction
from .base import Law, Sampler
from .registry import register
from .uniform import with_shift

MAX_PHASES = lanes.MAX_PHASES  # the kernel has two registers for each
MAX_COUPLED_PHASES = 20  # for results with `digits`, since the LST's exact fractions grow long


@register
@dataclass(frozen=True, repr=False)
class PhaseType(Law):
    """The time until a Markov chain leaves its phases.

    Parameters
    ----------
    initial : sequence of float
        The probability of beginning in each phase.
    generator : sequence of sequence of float
        The rates from each phase (row) to each other one, with minus the whole rate of leaving
        the phase on the diagonal. What a row's sum lacks of 0 is the rate at which the time ends.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.PhaseType([1, 0], [[-2, 2], [0, -1]]).moment(1)
    1.5
    """

    dist = "phase_type"
    units: ClassVar = {"generator": RATE}
    lists: ClassVar = {"initial": 1, "generator": 2}

    initial: Sequence[float]
    generator: Sequence[Sequence[float]]

    def _check(self) -> None:
        initial = checks.probabilities(self.initial, "initial", MAX_PHASES)
        rows = tuple(
            tuple(
                checks.number(rate, "generator")
                for rate in checks.listed(row, "a row of generator", MAX_PHASES)
            )
            for row in checks.listed(self.generator, "generator", MAX_PHASES)
        )
        size = len(initial)
        if len(rows) != size or any(len(row) != size for row in rows):
            raise ModelError(f"generator must be {size} by {size}, as initial has {size} entries")
        _check_generator(np.array(rows))
        self._keep(initial=initial, generator=rows)

    def _form(self) -> Form:
        parts = np.array(self.initial), np.array(self.generator), np.ones(len(self.initial))
        return with_shift(PhaseForm.reachable(*parts), self.shift)

    def sampler(self) -> Sampler:
        return phase_sampler(self.initial, np.array(self.generator))


def _check_generator(generator: np.ndarray) -> None:
    """Refuse a matrix that is no generator, or under which the time may never end."""
    leaving = -np.diag(generator)
    moves = generator + np.diag(leaving)
    if (leaving <= 0).any() or (moves < 0).any():
        raise ModelError("generator must be negative on its diagonal and nowhere else")
    for rate in leaving:
        checks.amount(rate, "a rate in generator")
    exits = 1 - moves.sum(axis=1) / leaving
    if (exits < -1e-12).any():
        raise ModelError(f"row {exits.argmin() + 1} of generator must not sum to more than 0")
    # Find the phases from which the end can be reached, in one more move each round.
    ends = exits > 1e-12
    for _ in generator:
        ends |= (moves[:, ends] > 0).any(axis=1)
    if not ends.all():
        raise ModelError(
            f"generator has no way out of phase {ends.argmin() + 1}: some row must sum to below 0"
        )


@dataclass(frozen=True, eq=False)
class PhaseForm(Form):
    """One minus the LST is s * initial @ inverse(s - generator) @ ones.

    The generator is `rates` with each row divided by its entry of `units`. Keeping the two apart
    leaves the user's numbers unrounded for work in high precision. `weights` are in proportion to
    the initial probabilities.
    """

    weights: np.ndarray
    rates: np.ndarray
    units: np.ndarray

    @classmethod
    def reachable(cls, weights: np.ndarray, rates: np.ndarray, units: np.ndarray) -> "PhaseForm":
        """Without the phases that are never entered, which would spoil the decay rate."""
        entered = weights > 0
        for _ in weights:
            entered |= (rates[entered] > 0).any(axis=0)
        return cls(weights[entered], rates[np.ix_(entered, entered)], units[entered])

    @cached_property
    def initial(self) -> np.ndarray:
        return np.asarray(self.weights / self.weights.sum())

    @cached_property
    def generator(self) -> np.ndarray:
        return np.asarray(self.rates / self.units[:, None])

    def taylor(self, order: int, unit: float) -> np.ndarray:
        staying = np.linalg.inv(-self.generator * unit)
        vectors = [np.ones_like(self.initial)]
        for _ in range(order):
            vectors.append(staying @ vectors[-1])
        return np.asarray(np.array(vectors) @ self.initial)

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def decay_rate(self) -> float:
        return float(-np.diag(self.triangular[2]).real.max())

    @property
    def regular(self) -> bool:
        """Whether there are many phases with moves among them, as a nearly constant time needs."""
        return int(np.count_nonzero(self.rates)) > len(self.rates) > FEW_PHASES

    @property
    def phases(self) -> float:
        """The number of phases, or 1 for a mixture of exponential times.

        That is a safe bound: no pole of n phases lies nearer to the imaginary axis than those of an
        Erlang sum do, so no ripple lasts longer.
        """
        return len(self.rates) if np.count_nonzero(self.rates) > len(self.rates) else 1.0

    @property
    def unimodal(self) -> bool:
        return not self.regular

    @property
    def fastest_rate(self) -> float:
        return float(np.abs(np.diag(self.triangular[2])).max())

    @cached_property
    def triangular(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`initial`, the ones and `generator` in a basis in which that is upper triangular."""
        ones = np.ones_like(self.initial)
        if not np.tril(self.generator, -1).any():
            return self.initial, ones, self.generator
        from scipy.linalg import schur

        upper, basis = schur(self.generator, output="complex")
        return self.initial @ basis, basis.conj().T @ ones, upper

    @cached_property
    def condition(self) -> float:
        """Changing the basis costs the slowest phase the precision of the fastest."""
        if self.triangular[2] is self.generator:
            return 1.0
        return float(np.abs(self.generator).max()) / self.decay_rate

    def recipe(self) -> Recipe:
        numbers = [part.ravel() for part in self.triangular]
        return Recipe(_phase_type, len(self.initial), numbers=numbers, rational=True)

    def precise_lst(self) -> PreciseFunction:
        from mpmath import mp

        if np.count_nonzero(self.rates) == len(self.rates):  # a mixture of exponential times
            pairs = zip(np.diag(self.rates), self.units, strict=True)
            rates = [-meant(rate) / meant(unit) for rate, unit in pairs]
            weights = [meant(weight) for weight in self.weights]
            total = mp.fsum(weights)
            return lambda x: mp.fdot(weights, [rate / (rate + x) for rate in rates]) / total
        above, below = ([mp.mpmathify(each) for each in part] for part in _polynomials(self))
        return lambda x: 1 - x * _horner(above, x) / _horner(below, x)


@lru_cache(maxsize=64)
def _polynomials(form: PhaseForm) -> tuple[list[Fraction], list[Fraction]]:
    """initial @ inverse(s - generator) @ ones as a quotient, exactly, by Faddeev and LeVerrier."""
    size = len(form.weights)
    if size > MAX_COUPLED_PHASES:
        raise ValueError(f"with digits, a phase_type may have at most {MAX_COUPLED_PHASES} phases")
    exact = np.vectorize(lambda number: meant_fraction(float(number)), [object])
    weights, generator = exact(form.weights), exact(form.rates) / exact(form.units)[:, None]
    above, below, matrix = [], [Fraction(1)], 0 * generator
    for k in range(1, size + 1):
        matrix = matrix + below[-1] * np.eye(size, dtype=object)
        above.append(weights @ matrix.sum(axis=1) / weights.sum())
        matrix = generator @ matrix
        below.append(-matrix.trace() / k)
    return above, below


def _horner(coefficients: list[Any], x: Any) -> Any:
    total = 0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@law_kernel
def _phase_type(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """s * left @ inverse(s - U) @ right by back substitution, where U is upper triangular.

    From `step.matrix` on, `phases` holds left, right and the rows of U. Each phase has one register
    for its entry of inverse(s - U) @ right, and one for minus the derivative of that.
    """
    size, start = int(step.shape), step.matrix
    fill(work, VALUE, 0j)
    fill(work, SLOPE, 0j)
    for i in range(size - 1, -1, -1):
        row = start + (2 + i) * size
        fill(work, SCRATCH, phases[start + size + i])
        fill(work, PHASES + 2 * i + 1, 0j)
        for j in range(i + 1, size):
            if phases[row + j] != 0:
                _add_multiple(work, PHASES + 2 * j, phases[row + j], SCRATCH)
                _add_multiple(work, PHASES + 2 * j + 1, phases[row + j], PHASES + 2 * i + 1)
        left, diagonal = phases[start + i], phases[row + i]
        for lane in range(LANES):
            s = load(work, ARGUMENT, lane)
            inverse = divide(1 + 0j, s - diagonal)
            entry = load(work, SCRATCH, lane) * inverse
            falling = (load(work, PHASES + 2 * i + 1, lane) + entry) * inverse
            store(work, PHASES + 2 * i, lane, entry)
            store(work, PHASES + 2 * i + 1, lane, falling)
            store(work, VALUE, lane, load(work, VALUE, lane) + left * s * entry)
            store(work, SLOPE, lane, load(work, SLOPE, lane) + left * (entry - s * falling))


@routine
def _add_multiple(work: np.ndarray, source: int, factor: complex, target: int) -> None:
    for lane in range(LANES):
        store(work, target, lane, load(work, target, lane) + factor * load(work, source, lane))


def phase_sampler(initial: Sequence[float], generator: np.ndarray) -> Sampler:
    """The draws that follow a chain through its phases."""
    moves = np.column_stack([generator, -generator.sum(axis=1)]).clip(min=0)
    sums = np.vstack([[*initial, 0.0], moves]).cumsum(axis=1)
    return Sampler(_draw, np.append(len(initial), sums))


@draw_kernel
def _draw(numbers: np.ndarray, rng: "np.random.Generator") -> float:
    """After the number of phases come rows of weights, summed up to each phase and to the end.

    The first row is that of the initial probabilities, and the others hold each phase's rates.
    """
    size = int(numbers[0])
    width = size + 1
    time, phase = 0.0, pick(numbers[1 : 1 + width], rng)
    while phase < size:
        start = 1 + (1 + phase) * width
        rates = numbers[start : start + width]
        time += rng.standard_exponential() / rates[-1]
        phase = pick(rates, rng)
    return time
