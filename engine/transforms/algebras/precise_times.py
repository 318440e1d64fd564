"""Parameters and the LSTs of single times, in mpmath."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import numpy as np
from mpmath import mp

from ...model.forms import (
    AtomsForm,
    Form,
    GammaForm,
    LognormalForm,
    LomaxForm,
    PhaseForm,
    ShiftedForm,
    TriangularForm,
    WeibullForm,
)
from .precise_rules import Density, by_rule, lognormal, lomax, weibull

MAX_COUPLED_PHASES = 20
MAX_ATOMS = 1000

_Function = Callable[[Any], Any]


def meant(number: float) -> Any:
    """A parameter as it was written: 0.1 is a tenth, and 0.3333333333333333 a third."""
    fraction = _fraction(float(number))
    return mp.mpf(fraction.numerator) / fraction.denominator


def lst_of(form: Form) -> _Function:
    """The LST, right to the precision now in force in absolute terms."""
    if isinstance(form, ShiftedForm):
        base, shift = lst_of(form.base), meant(form.shift)
        return lambda x: mp.exp(-shift * x) * base(x)
    if isinstance(form, LognormalForm | WeibullForm | LomaxForm):
        return partial(by_rule, _density, form)
    if isinstance(form, AtomsForm):
        return _atoms(form)
    if isinstance(form, TriangularForm):
        return partial(_triangle, form)
    if isinstance(form, PhaseForm):
        return _phase_type(form)
    if isinstance(form, GammaForm):
        shape = meant(form.shape)
        rate = shape / meant(form.average)
        if shape == 1:
            return lambda x: rate / (rate + x)
        return lambda x: (rate / (rate + x)) ** shape
    low, high = map(meant, form.bounds)
    if low == high:
        return lambda x: mp.exp(-low * x)
    return partial(_even, low, high)


def _density(form: Form) -> Density:
    if isinstance(form, LognormalForm):
        return lognormal(meant(form.average), meant(form.scv))
    if isinstance(form, WeibullForm):
        return weibull(meant(form.shape), meant(form.average))
    assert isinstance(form, LomaxForm)
    return lomax(meant(form.shape), meant(form.scale))


def _atoms(form: AtomsForm) -> _Function:
    if len(form.values) > MAX_ATOMS:
        raise ValueError(f"with digits, a time may have at most {MAX_ATOMS} different values")
    values, weights = (list(map(meant, part)) for part in (form.values, form.weights))
    total = mp.fsum(weights)
    return lambda x: mp.fdot(weights, [mp.exp(-value * x) for value in values]) / total


def _triangle(form: TriangularForm, x: Any) -> Any:
    """Twice the second divided difference of exp(-xt) at the corners, over x²."""
    if not x:
        return mp.one
    with mp.extraprec(4 + max(0, -mp.mag(x * (form.high - form.low)))):
        low, mode, high = map(meant, (form.low, form.mode, form.high))
        difference = _even(low, mode, x) - _even(mode, high, x)
        return 2 * difference / (x * (high - low))


def _even(low: Any, high: Any, x: Any) -> Any:
    return mp.exp(-(low + high) / 2 * x) * mp.sinc(0.5j * (high - low) * x)


def _phase_type(form: PhaseForm) -> _Function:
    if np.count_nonzero(form.rates) == len(form.rates):  # a mixture of exponential times
        pairs = zip(np.diag(form.rates), form.units, strict=True)
        rates = [-meant(rate) / meant(unit) for rate, unit in pairs]
        weights = [meant(weight) for weight in form.weights]
        total = mp.fsum(weights)
        return lambda x: mp.fdot(weights, [rate / (rate + x) for rate in rates]) / total
    above, below = ([mp.mpmathify(each) for each in part] for part in _polynomials(form))
    return lambda x: 1 - x * _horner(above, x) / _horner(below, x)


@lru_cache(maxsize=64)
def _polynomials(form: PhaseForm) -> tuple[list[Fraction], list[Fraction]]:
    """initial @ inverse(s - generator) @ ones as a quotient, exactly, by Faddeev and LeVerrier."""
    size = len(form.weights)
    if size > MAX_COUPLED_PHASES:
        raise ValueError(f"with digits, a phase_type may have at most {MAX_COUPLED_PHASES} phases")
    exact = np.vectorize(lambda number: _fraction(float(number)), [object])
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


@lru_cache(maxsize=4096)
def _fraction(number: float) -> Fraction:
    simple = Fraction(number).limit_denominator(10_000)
    return simple if float(simple) == number else Fraction(repr(number))
