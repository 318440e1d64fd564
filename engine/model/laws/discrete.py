"""Times that take finitely many values, which are called their atoms.

Sums of such times may cluster around the multiples of some period, which puts a *ripple* into a
distribution. Much of `AtomsForm` serves to find those periods, so that the inversion can look out
for them; `forms.base` explains its properties. The compiled kernel writes 1 - LST to the register
VALUE and the derivative of that to SLOPE, as `compiled.marks.law_kernel` describes.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...compiled.elementary import expm1, scaled
from ...compiled.lanes import (
    ARGUMENT,
    LANES,
    SLOPE,
    VALUE,
    fill,
    load,
    store,
)
from ...compiled.marks import draw_kernel, law_kernel
from ...compiled.variates import pick
from .. import checks
from ..dimensions import TIME
from ..errors import ModelError
from ..forms import Form, Recipe, Rule
from ..forms.base import FEW_PHASES
from ..forms.gauss import coarser_atoms
from ..forms.precise import PreciseFunction, meant
from ..lattice import common_unit
from .base import Law, Sampler
from .registry import register
from .uniform import UniformForm

MAX_VALUES = 10**6
# The limit for results with `digits`, where each atom costs an exponential in mpmath at every node.
MAX_PRECISE_ATOMS = 1000

_FEW_ATOMS = 12  # beyond it, the polynomials of `laws.patches` are quicker than the plain sum

# For the search of the periods with which sums of such times ripple:
_MOST_PERIODS = 4  # from the likeliest values, and again from the peaks of the spectrum
# The least probability of a value that counts as a period. The ripple of a rarer one dies out
# within a few services.
_LEAST_IN_STEP = 0.05
_NOISE_PEAK = 4.0  # the most by which noise in a spectrum exceeds its root mean square
_LOUD = 0.2  # a modulus of the LST that is never taken for noise
_HIGHER = 1.1  # the factor by which a peak of the spectrum stands out
_MOST_CELLS = 2**18  # of a lattice whose spectrum is searched for peaks


@register
@dataclass(frozen=True, repr=False)
class Discrete(Law):
    """A time that takes one of some values.

    Parameters
    ----------
    values, probs : sequence of float
        With probability `probs[j]`, the time is `values[j]`.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Discrete([1, 5], [0.75, 0.25]).moment(1)
    2.0
    """

    dist = "discrete"
    units: ClassVar = {"values": TIME}
    lists: ClassVar = {"values": 1, "probs": 1}

    values: Sequence[float]
    probs: Sequence[float]

    def _check(self) -> None:
        values = checks.amounts(self.values, "values", MAX_VALUES)
        probs = checks.probabilities(self.probs, "probs", MAX_VALUES)
        if len(values) != len(probs):
            raise ModelError(f"probs has {len(probs)} entries but values has {len(values)}")
        self._keep(values=tuple(values.tolist()), probs=probs)

    def _form(self) -> Form:
        return atoms_form(self, np.array(self.values), np.array(self.probs))

    def sampler(self) -> Sampler:
        return Sampler(draw_atom, np.append(self.values, np.cumsum(self.probs)))


def atoms_form(law: Law, times: np.ndarray, weights: np.ndarray) -> Form:
    """The form of a `law` that takes these `times` plus its shift. Equal times are merged."""
    values, places = np.unique(times[weights > 0], return_inverse=True)
    if law.shift:
        values, merged = np.unique(list(map(law._later, values.tolist())), return_inverse=True)
        places = merged[places]
    if len(values) == 1:
        return UniformForm(float(values[0]), float(values[0]))
    return AtomsForm(values, np.bincount(places, weights[weights > 0]))


@dataclass(frozen=True)
class AtomsForm(Form):
    """Two or more rising `values`, with probabilities in proportion to the positive `weights`."""

    values: np.ndarray = field(compare=False)
    weights: np.ndarray = field(compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "digest", digest_of(self.values, self.weights))

    @cached_property
    def probs(self) -> np.ndarray:
        return np.asarray(self.weights / self.weights.sum())

    @cached_property
    def shares(self) -> np.ndarray:
        """For k from 0: the probability of the first k values, and that of the others."""
        first, last = (np.append(0, probs.cumsum()) for probs in (self.probs, self.probs[::-1]))
        return np.array([first, last[::-1]])

    def taylor(self, order: int, unit: float) -> np.ndarray:
        terms, sums = self.probs, [1.0]
        for k in range(1, order + 1):
            terms = terms * self.values / (k * unit)
            sums.append(terms.sum())
        return np.array(sums)

    @property
    def decay_rate(self) -> float:
        return math.inf

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def residual(self) -> float:
        return super().residual

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @cached_property
    def breakpoints(self) -> tuple[float, ...]:
        return tuple(self.values[self.values > 0].tolist())

    @cached_property
    def unit(self) -> float:
        """The greatest time of which all values are multiples; infinite if there is none."""
        return common_unit(self.values)

    @property
    def atomic(self) -> bool:
        return True

    @property
    def fastest_rate(self) -> float:
        return 0.0

    @property
    def regular(self) -> bool:
        return bool(self.ripple_periods)

    @cached_property
    def faintest(self) -> float:
        """The least modulus of the LST that counts as a harmonic, and not as noise.

        Random samples leave noise at all frequencies. That needs no special search, since a Fourier
        series meets it in its first terms too.
        """
        return float(np.clip(_NOISE_PEAK * np.linalg.norm(self.probs), super().faintest, _LOUD))

    @cached_property
    def ripple_periods(self) -> tuple[float, ...]:
        """The times around whose multiples the sums may cluster.

        They are the mean if the values lie close together, the likeliest values, the unit of all
        values, and the round numbers at which measured times heap up.
        """
        close = 2 * self.residual / self.mean - 1 < 1 / FEW_PHASES
        likeliest = np.argsort(-self.probs, kind="stable")[:_MOST_PERIODS]
        likeliest = likeliest[self.probs[likeliest] >= _LEAST_IN_STEP]
        periods = [self.mean * close, *self.values[likeliest].tolist()]
        if self.unit < math.inf:
            periods += [self.unit, *self._heaps(self.unit)]
        return tuple(dict.fromkeys(period for period in periods if period))

    def _heaps(self, unit: float) -> list[float]:
        """The periods of the highest peaks in the spectrum of values on a lattice."""
        if self.values[-1] > _MOST_CELLS * unit:
            return []
        masses = np.bincount(np.rint(self.values / unit).astype(int), self.probs)
        size = 4 << len(masses).bit_length()  # several frequencies fall on each peak
        moduli = np.abs(np.fft.rfft(masses, size))
        peaks = 1 + np.flatnonzero(
            (moduli[1:] > moduli[:-1]) & (np.diff(moduli, append=0)[1:] <= 0)
        )
        # Keep only the peaks that stand out above all those at lower frequencies. A series that is
        # long enough for a higher peak also notices the weaker ones beyond it.
        earlier = np.maximum.accumulate(np.append(self.faintest, moduli[peaks]))[:-1]
        peaks = peaks[moduli[peaks] > _HIGHER * earlier][-_MOST_PERIODS:]
        # A period that is a whole number of units, to within the spectrum's resolution, is rounded.
        periods, whole = size / peaks, np.rint(size / peaks)
        return list(unit * np.where(np.abs(size / whole - peaks) <= 1, whole, periods))

    def recipe(self) -> Recipe | None:
        if len(self.values) > _FEW_ATOMS:
            return None
        atoms = self.values + 1j * self.probs
        return Recipe(_few_atoms, len(atoms), numbers=[atoms], from_zero=False)

    def rules(self) -> Iterator[Rule]:
        """Fewer atoms serve while the argument is too small to tell them from the real ones."""
        for reach, times, weights in coarser_atoms(self.values, self.probs):
            yield Rule(times, weights, reach=reach)
        yield Rule(self.values, self.probs)

    def precise_lst(self) -> PreciseFunction:
        from mpmath import mp

        if len(self.values) > MAX_PRECISE_ATOMS:
            raise ValueError(
                f"with digits, a time may have at most {MAX_PRECISE_ATOMS} different values"
            )
        values, weights = (list(map(meant, part)) for part in (self.values, self.weights))
        total = mp.fsum(weights)
        return lambda x: mp.fdot(weights, [mp.exp(-value * x) for value in values]) / total


def digest_of(*arrays: np.ndarray) -> str:
    """A hash of the numbers, which is the same on any machine."""
    return hashlib.sha256(np.concatenate(arrays).astype("<f8").tobytes()).hexdigest()


@law_kernel
def _few_atoms(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """Sum over the atoms. `phases` holds each time, with its probability as the imaginary part."""
    count, start = int(step.shape), step.matrix
    fill(work, VALUE, 0j)
    fill(work, SLOPE, 0j)
    for index in range(start, start + count):
        time, weight = phases[index].real, phases[index].imag
        for lane in range(LANES):
            value = -expm1(scaled(-time, load(work, ARGUMENT, lane)))
            store(work, VALUE, lane, load(work, VALUE, lane) + scaled(weight, value))
            store(work, SLOPE, lane, load(work, SLOPE, lane) + scaled(weight * time, 1 - value))


@draw_kernel
def draw_atom(numbers: np.ndarray, rng: "np.random.Generator") -> float:
    """The first half of `numbers` are the values, and the second their weights summed up."""
    return float(numbers[pick(numbers[len(numbers) // 2 :], rng)])
