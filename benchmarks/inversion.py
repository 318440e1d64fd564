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
ROUNDS, SECONDS = 3, 0.15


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


def timed(inverters, transform):
    """The least processor time of each inverter. They take turns, to meet the same machine."""
    least = dict.fromkeys(inverters, np.inf)
    for _ in range(ROUNDS):
        for inverter in inverters:
            begun = time.process_time()
            while (start := time.process_time()) < begun + SECONDS:
                inverter(transform)
                least[inverter] = min(least[inverter], time.process_time() - start)
    return least


def main():
    targets = {with_mpmath: 300} | ({with_nilt: 1} if nilt else {})
    print("| transform | time | error | mpmath: ratio (target) | error ", end="")
    print("| nilt de Hoog: ratio (target) | error |\n" + "| --- " * 7 + "|")
    for name, (transform, inverse) in (SMOOTH | ROUGH).items():
        seconds = timed([with_qinvert, *targets], transform)
        error = {each: np.abs(each(transform) - inverse(TIMES)).max() for each in seconds}
        cells = [name, f"{seconds[with_qinvert] * 1e3:.2f} ms", f"{error[with_qinvert]:.0e}"]
        for peer, target in targets.items():
            ratio = seconds[peer] / seconds[with_qinvert]
            shown = f"{ratio:.0f}" if ratio > 10 else f"{ratio:.2f}"
            cells += [f"{shown} ({target})" if name in SMOOTH else shown, f"{error[peer]:.0e}"]
        print("|", " | ".join(cells + ([] if nilt else ["not installed", ""])), "|")


if __name__ == "__main__":
    main()
