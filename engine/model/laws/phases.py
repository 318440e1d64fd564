"""Laws made of exponential phases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..errors import ModelError
from ..forms import Form, GammaForm, PhaseForm
from .base import USE_A_CONSTANT, Law, Spellings, by_spread, within

MAX_PHASES = 100
MAX_SHAPE = 10**6


@dataclass(frozen=True, repr=False, init=False)
class Exponential(Law):
    """An exponential time, given by its mean or by its rate.

    Parameters
    ----------
    mean : float, optional
        A mean of 0 is a time of length zero.
    rate : float, optional
        One over the mean.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Exponential(rate=2)
    Exponential(mean=0.5)
    """

    dist = "exponential"
    mean: float

    def __init__(
        self, mean: float | None = None, *, rate: float | None = None, shift: float = 0.0
    ) -> None:
        self._initialize(shift, mean=mean, rate=rate)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("mean",): cls, ("rate",): cls._of_rate}

    @classmethod
    def _of_rate(cls, rate: float) -> "Exponential":
        if not checks.amount(rate, "rate"):
            raise ModelError("rate must be positive")
        return cls(1 / rate)

    def _check(self) -> None:
        self._keep(mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        return self._shifted(GammaForm(1.0, self.mean))


@dataclass(frozen=True, repr=False)
class Erlang(Law):
    """The sum of `k` equal exponential phases; `mean` is that of the sum."""

    dist = "erlang"
    k: int
    mean: float

    def _check(self) -> None:
        self._keep(k=checks.count(self.k, "k", MAX_SHAPE), mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        return self._shifted(GammaForm(float(self.k), self.mean))


@dataclass(frozen=True, repr=False, init=False)
class Gamma(Law):
    """A gamma time, given by its mean with its shape or with one measure of spread.

    Parameters
    ----------
    shape : float, optional
        One over the squared coefficient of variation.
    mean : float
        The mean time.
    scv, cv, std : float, optional
        The squared coefficient of variation, that coefficient, or the standard deviation.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Gamma(mean=12, std=3)
    Gamma(shape=16.0, mean=12.0)
    """

    dist = "gamma"
    shape: float
    mean: float

    def __init__(
        self,
        shape: float | None = None,
        mean: float | None = None,
        *,
        scv: float | None = None,
        cv: float | None = None,
        std: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._initialize(shift, shape=shape, mean=mean, scv=scv, cv=cv, std=std)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("shape", "mean"): cls, **by_spread(cls._of_spread)}

    @classmethod
    def _of_spread(cls, mean: float, scv: float) -> "Gamma":
        return cls(1 / within(scv, "scv", 1 / MAX_SHAPE, MAX_SHAPE, USE_A_CONSTANT), mean)

    def _check(self) -> None:
        shape = within(self.shape, "shape", 1 / MAX_SHAPE, MAX_SHAPE)
        self._keep(shape=shape, mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        return self._shifted(GammaForm(self.shape, self.mean))


@dataclass(frozen=True, repr=False, init=False)
class Hyperexponential(Law):
    """A mixture of exponential times, given by its phases or by a mean and a spread.

    Parameters
    ----------
    probs, means : sequence of float, optional
        With probability `probs[j]`, the time is exponential with the mean `means[j]`.
    mean : float, optional
        With a spread, in place of those. It gives two phases with balanced means.
    scv, cv, std : float, optional
        The squared coefficient of variation, that coefficient, or the standard deviation.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Hyperexponential([0.5, 0.5], [1, 3]).moment(1)
    2.0
    """

    dist = "hyperexponential"
    probs: Sequence[float]
    means: Sequence[float]

    def __init__(
        self,
        probs: Sequence[float] | None = None,
        means: Sequence[float] | None = None,
        *,
        mean: float | None = None,
        scv: float | None = None,
        cv: float | None = None,
        std: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._initialize(shift, probs=probs, means=means, mean=mean, scv=scv, cv=cv, std=std)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("probs", "means"): cls, **by_spread(cls._of_spread)}

    @classmethod
    def _of_spread(cls, mean: float, scv: float) -> "Hyperexponential":
        """Two phases with balanced means: each contributes half of the mean."""
        mean = checks.amount(mean, "mean")
        scv = within(scv, "scv", 1, MAX_SHAPE, 'for less, use dist = "gamma"')
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        probs = (1 - rare, rare)
        return cls(probs, [mean / (2 * prob) for prob in probs])

    def _check(self) -> None:
        probs = checks.probabilities(self.probs, "probs", MAX_PHASES)
        listed = checks.listed(self.means, "means", MAX_PHASES)
        means = tuple(checks.amount(mean, "means") for mean in listed)
        if len(means) != len(probs):
            raise ModelError(f"probs has {len(probs)} entries but means has {len(means)}")
        if not all(means):
            raise ModelError("means must be positive")
        self._keep(probs=probs, means=means)

    def _form(self) -> Form:
        parts = np.array(self.probs), -np.eye(len(self.means)), np.array(self.means)
        return self._shifted(PhaseForm.reachable(*parts))


@dataclass(frozen=True, repr=False)
class PhaseType(Law):
    """The time until a Markov chain, started by `initial`, leaves the phases of `generator`."""

    dist = "phase_type"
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
        return self._shifted(PhaseForm.reachable(*parts))


def _check_generator(generator: np.ndarray) -> None:
    leaving = -np.diag(generator)
    moves = generator + np.diag(leaving)
    if (leaving <= 0).any() or (moves < 0).any():
        raise ModelError("generator must be negative on its diagonal and nowhere else")
    for rate in leaving:
        checks.amount(rate, "a rate in generator")
    exits = 1 - moves.sum(axis=1) / leaving
    if (exits < -1e-12).any():
        raise ModelError(f"row {exits.argmin() + 1} of generator must not sum to more than 0")
    ends = exits > 1e-12
    for _ in generator:
        ends |= (moves[:, ends] > 0).any(axis=1)
    if not ends.all():
        raise ModelError(
            f"generator has no way out of phase {ends.argmin() + 1}: some row must sum to below 0"
        )
