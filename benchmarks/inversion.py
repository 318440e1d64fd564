"""Time and error of `invert_laplace` beside mpmath and nilt-python (optional, from PyPI)."""

import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import mpmath
import numpy as np
from scipy import special

import qinvert as qi

try:
    import nilt
except ImportError:
    nilt = None

TIMES = np.linspace(0.1, 20, 200)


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


def timed(inverter, transform, inverse, repeats):
    """The least processor time of some runs, and the largest error."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        values = inverter(transform)
        seconds.append(time.process_time() - start)
    return min(seconds), np.abs(values - inverse(TIMES)).max()


def main():
    print("| transform | time | error | mpmath: ratio (target) | error ", end="")
    print("| nilt de Hoog: ratio (target) | error |\n" + "| --- " * 7 + "|")
    for name, pair in (SMOOTH | ROUGH).items():
        seconds, error = timed(with_qinvert, *pair, 100 if name in SMOOTH else 5)
        cells = [name, f"{seconds * 1e3:.2f} ms", f"{error:.0e}"]
        for peer, repeats, target in ((with_mpmath, 2, 300), (nilt and with_nilt, 30, 1)):
            if not peer:
                cells += ["not installed", ""]
                continue
            theirs, error = timed(peer, *pair, repeats)
            ratio = f"{theirs / seconds:,.{0 if theirs > 10 * seconds else 2}f}"
            cells += [f"{ratio} ({target})" if name in SMOOTH else ratio, f"{error:.0e}"]
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
