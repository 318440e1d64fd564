"""Time and error of `invert_laplace` beside mpmath and nilt-python (optional, from PyPI)."""

from functools import partial

from timing import least_times, ratio, shown, table

import mpmath
import numpy as np
from scipy import special

import qinvert as qi

try:
    import nilt
except ImportError:
    nilt = None

TIMES = np.linspace(0.1, 20, 200)
FEW = [0.5, 1, 2, 5, 10]


@np.vectorize
def md1_cdf(t):
    """Erlang's formula for the wait in M/D/1 at load 0.8, which cancels too much for floats."""
    with mpmath.workdps(50):
        gaps = [mpmath.mpf(4) / 5 * (k - mpmath.mpf(t)) for k in range(int(t) + 1)]
        terms = (x**k / mpmath.factorial(k) * mpmath.exp(-x) for k, x in enumerate(gaps))
        return float(mpmath.fsum(terms) / 5)


# A transform takes s, and the module that has its functions.
SMOOTH = {
    "`1/(s+1)`": (lambda s, m: 1 / (s + 1), lambda t: np.exp(-t)),
    "`1/(s(s+1)^3)`": (lambda s, m: 1 / (s * (s + 1) ** 3), lambda t: special.gammainc(3, t)),
    "`exp(-sqrt(s))/s`": (lambda s, m: m.exp(-m.sqrt(s)) / s, lambda t: special.erfc(0.5 / t**0.5)),
    "`log(1+s)/s`": (lambda s, m: m.log(1 + s) / s, special.exp1),
}
# The inverses of the same four, in mpmath.
PRECISE = [
    lambda t: mpmath.exp(-t),
    lambda t: mpmath.gammainc(3, 0, t, regularized=True),
    lambda t: mpmath.erfc(0.5 / mpmath.sqrt(t)),
    mpmath.e1,
]
ROUGH = {
    "`1/(s^2+100)`": (lambda s, m: 1 / (s * s + 100), lambda t: np.sin(10 * t) / 10),
    "M/D/1 waiting CDF": (lambda s, m: 0.2 / (s - 0.8 + 0.8 * m.exp(-s)), md1_cdf),
}


def with_qinvert(transform):
    return qi.invert_laplace(transform, TIMES, args=np).value


def with_mpmath(transform):
    return [float(mpmath.invertlaplace(lambda s: transform(s, mpmath), t)) for t in TIMES]


def with_nilt(transform):
    return nilt.DeHoog()(lambda s: transform(s, np), TIMES)


def row(name, transform, inverse):
    inverters = [with_qinvert, with_mpmath] + [with_nilt] * bool(nilt)
    works = [partial(inverter, transform) for inverter in inverters]
    ours, *theirs = least_times(*works, repeats=3, seconds=0.15)
    error, *errors = (f"{np.abs(work() - inverse(TIMES)).max():.0e}" for work in works)
    cells = [name, shown(ours), error]
    for seconds, error in zip(theirs, errors, strict=True):
        cells += [ratio(seconds, ours), error]
    return cells + ([] if nilt else ["not installed", ""])


def row_with_digits(name, transform, inverse):
    """Our time over mpmath's at 30 digits, for each list of times; and the largest errors."""

    def exact(s):
        return transform(s, mpmath)

    def ours(times, **options):
        return qi.invert_laplace(exact, times, digits=30, **options)

    def theirs(times):
        with mpmath.workdps(30):
            return [mpmath.invertlaplace(exact, t) for t in times]

    cells = [name]
    for times, options in (([1], {}), ([1], {"smooth": True}), (FEW, {}), (TIMES[9::10], {})):
        works = partial(ours, times, **options), partial(theirs, times)
        cells.append(ratio(*least_times(*works, repeats=5, seconds=0.05)))
    result = ours(FEW)
    with mpmath.workdps(60):
        error = max(abs(v - inverse(mpmath.mpf(t))) for t, v in zip(FEW, result.value, strict=True))
    return [*cells, f"{float(error):.0e}", f"{result.error.max():.0e}"]


if __name__ == "__main__":
    table(
        ["transform", "time", "error", "mpmath: ratio", "error", "nilt de Hoog: ratio", "error"],
        (row(name, *pair) for name, pair in (SMOOTH | ROUGH).items()),
    )
    table(
        ["transform", "1 time", "the same, `smooth`", "5 times", "20 times", "error", "reported"],
        (
            row_with_digits(name, SMOOTH[name][0], inverse)
            for name, inverse in zip(SMOOTH, PRECISE, strict=True)
        ),
    )
