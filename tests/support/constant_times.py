"""Models with constant times, solved without the package: by Markov chains and by a plain FFT."""

import numpy as np
from mpmath import mp
from scipy import special, stats


def erlang_cdf(rate, service, t):
    """P(W <= t) in M/D/1, by Erlang's alternating sum."""
    with mp.workdps(40 + int(t * rate)):
        rate, service, t = (mp.mpf(str(each)) for each in (rate, service, t))
        ages = [rate * (k * service - t) for k in range(int(t / service) + 1)]
        terms = (age**k / mp.factorial(k) * mp.exp(-age) for k, age in enumerate(ages))
        return (1 - rate * service) * mp.fsum(terms)


class GatedQueue:
    """One gated queue. The number of services in a cycle is a Markov chain."""

    def __init__(self, service, switchover, rate):
        self.service, self.rate = service, rate
        mean = rate * switchover / (1 - rate * service)
        self.counts = np.arange(int(mean + (12 * np.sqrt(mean) + 45) / (1 - rate * service) ** 1.5))
        self.cycles = switchover + service * self.counts
        moves = stats.poisson.pmf(self.counts, rate * self.cycles[:, None])
        self.masses = np.full(len(moves), 1 / len(moves))
        for _ in range(int(45 / -np.log(rate * service)) + 1):
            self.masses = self.masses @ moves
            self.masses /= self.masses.sum()

    def waiting_sf(self, t):
        """Who comes at age a of a cycle c, behind k others, waits c - a + k * service."""
        latest = np.clip(self._ages(t), 0, self.cycles[:, None])
        spans = special.gammainc(self.counts + 1, self.rate * latest).sum(axis=1) / self.rate
        return self.masses @ spans / (self.masses @ self.cycles)

    def waiting_pdf(self, t):
        ages = self._ages(t)
        inside = (ages > 1e-9) & (ages <= self.cycles[:, None] + 1e-9)
        chances = stats.poisson.pmf(self.counts, self.rate * np.abs(ages)) * inside
        return self.masses @ chances.sum(axis=1) / (self.masses @ self.cycles)

    def _ages(self, t):
        return self.cycles[:, None] + self.service * self.counts - t


def period_masses(services, switchovers, rates, exhaustive, marked, points):
    """The masses at 0, 1, 2, ... of the total length of the `marked` periods of one cycle.

    Times are whole numbers, and `rates` is by queue and period. The generating function is taken
    on the unit circle, from the laws of motion of the queue lengths' PGF.
    """
    size = len(services)
    mark = -2j * np.pi * np.arange(points // 2 + 1) / points
    z, log = np.ones((size, len(mark)), complex), np.zeros(len(mark), complex)
    for cycle in range(10_000):
        for period in reversed(range(2 * size)):
            i, rate = period // 2, rates[:, period]
            exponent = mark * (cycle == 0 and period in marked) + rate @ (z - 1)
            if period % 2:
                log += switchovers[i] * exponent
            elif exhaustive[i] and rate[i]:
                load, others = rate[i] * services[i], exponent - rate[i] * (z[i] - 1)
                z[i] = -special.lambertw(-load * np.exp(services[i] * others - load)) / load
            else:
                z[i] = np.exp(services[i] * exponent)
        if np.abs(z - 1).max() < 4e-15:
            return np.fft.irfft(np.exp(log), points)
    raise AssertionError("the queues do not empty")
