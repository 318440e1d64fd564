"""The distributions of service and switch-over times.

A law checks its parameters and states its `form`: one of three families, which is all that the
mathematics knows of it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from . import checks
from .errors import ModelError
from .forms import Form, GammaForm, PhaseForm, UniformForm

MAX_PHASES = 100
MAX_SHAPE = 10**6


class Law(ABC):
    """The distribution of a time. `dist` is its name in a model file, the fields are its keys."""

    dist: ClassVar[str]

    @property
    @abstractmethod
    def form(self) -> Form:
        """The law as the mathematics sees it."""

    def moment(self, order: int) -> float:
        """E[T ** order]."""
        return self.form.moment(order)

    def _keep(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def _gamma(shape: float, mean: float) -> Form:
    return GammaForm(shape, mean) if mean else UniformForm(0.0, 0.0)


@dataclass(frozen=True)
class Exponential(Law):
    """An exponential time. A mean of 0 is a time of length zero."""

    dist = "exponential"
    mean: float

    def __post_init__(self) -> None:
        self._keep(mean=checks.amount(self.mean, "mean"))

    @property
    def form(self) -> Form:
        return _gamma(1.0, self.mean)


@dataclass(frozen=True)
class Deterministic(Law):
    """A constant time."""

    dist = "deterministic"
    value: float

    def __post_init__(self) -> None:
        self._keep(value=checks.amount(self.value, "value"))

    @property
    def form(self) -> Form:
        return UniformForm(self.value, self.value)


@dataclass(frozen=True)
class Erlang(Law):
    """The sum of `k` equal exponential phases; `mean` is that of the sum."""

    dist = "erlang"
    k: int
    mean: float

    def __post_init__(self) -> None:
        self._keep(k=checks.count(self.k, "k", MAX_SHAPE), mean=checks.amount(self.mean, "mean"))

    @property
    def form(self) -> Form:
        return _gamma(float(self.k), self.mean)


@dataclass(frozen=True)
class Gamma(Law):
    """A gamma time, whose squared coefficient of variation is `1 / shape`."""

    dist = "gamma"
    shape: float
    mean: float

    def __post_init__(self) -> None:
        shape = checks.number(self.shape, "shape")
        if not 1 / MAX_SHAPE <= shape <= MAX_SHAPE:
            raise ModelError(
                f"shape must lie between {1 / MAX_SHAPE:g} and {MAX_SHAPE:g}, but is {shape:g}"
            )
        self._keep(shape=shape, mean=checks.amount(self.mean, "mean"))

    @property
    def form(self) -> Form:
        return _gamma(self.shape, self.mean)


@dataclass(frozen=True)
class Hyperexponential(Law):
    """With probability `probs[j]`, an exponential time of mean `means[j]`."""

    dist = "hyperexponential"
    probs: Sequence[float]
    means: Sequence[float]

    def __post_init__(self) -> None:
        probs = checks.probabilities(self.probs, "probs", MAX_PHASES)
        listed = checks.listed(self.means, "means", MAX_PHASES)
        means = tuple(checks.amount(mean, "means") for mean in listed)
        if len(means) != len(probs):
            raise ModelError(f"probs has {len(probs)} entries but means has {len(means)}")
        if not all(means):
            raise ModelError("means must be positive")
        self._keep(probs=probs, means=means)

    @cached_property
    def form(self) -> Form:
        return PhaseForm.reachable(
            np.array(self.probs), -np.eye(len(self.means)), np.array(self.means)
        )


@dataclass(frozen=True)
class Uniform(Law):
    """A time spread evenly from `low` to `high`."""

    dist = "uniform"
    low: float
    high: float

    def __post_init__(self) -> None:
        low, high = checks.amount(self.low, "low"), checks.amount(self.high, "high")
        if low > high:
            raise ModelError(f"low ({low:g}) must not be above high ({high:g})")
        self._keep(low=low, high=high)

    @property
    def form(self) -> Form:
        return UniformForm(self.low, self.high)


@dataclass(frozen=True)
class PhaseType(Law):
    """The time until a Markov chain, started by `initial`, leaves the phases of `generator`."""

    dist = "phase_type"
    initial: Sequence[float]
    generator: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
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

    @cached_property
    def form(self) -> Form:
        return PhaseForm.reachable(
            np.array(self.initial), np.array(self.generator), np.ones(len(self.initial))
        )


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


LAWS: dict[str, type[Law]] = {law.dist: law for law in Law.__subclasses__()}
