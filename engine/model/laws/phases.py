"""Laws made of exponential phases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..errors import ModelError
from ..forms import Form, GammaForm, PhaseForm
from .base import Law, within

MAX_PHASES = 100
MAX_SHAPE = 10**6


@dataclass(frozen=True, repr=False)
class Exponential(Law):
    """An exponential time. A mean of 0 is a time of length zero."""

    dist = "exponential"
    mean: float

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


@dataclass(frozen=True, repr=False)
class Gamma(Law):
    """A gamma time, whose squared coefficient of variation is `1 / shape`."""

    dist = "gamma"
    shape: float
    mean: float

    def _check(self) -> None:
        shape = within(self.shape, "shape", 1 / MAX_SHAPE, MAX_SHAPE)
        self._keep(shape=shape, mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        return self._shifted(GammaForm(self.shape, self.mean))


@dataclass(frozen=True, repr=False)
class Hyperexponential(Law):
    """With probability `probs[j]`, an exponential time of mean `means[j]`."""

    dist = "hyperexponential"
    probs: Sequence[float]
    means: Sequence[float]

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
