"""The M/G/1 queue with measured service times, from finite sums over the samples."""

import math

import numpy as np


def _sums(samples, t):
    """For k = 0, 1, ...: the sums of k samples that are at most t, and the probability of each."""
    values, counts = np.unique(samples, return_counts=True)
    sums, probs = np.zeros(1), np.ones(1)
    while len(sums):
        yield sums, probs
        rows, columns = np.nonzero(values[values <= t] <= (t * (1 + 1e-14) - sums[:, None]))
        sums, probs = sums[rows] + values[columns], probs[rows] * counts[columns] / len(samples)


def waiting_cdf(samples, rate, t):
    """Erlang's sum, for any atoms."""
    terms = (
        probs @ ((rate * (sums - t)) ** k * np.exp(rate * (t - sums))) / math.factorial(k)
        for k, (sums, probs) in enumerate(_sums(samples, t))
    )
    return (1 - rate * np.mean(samples)) * sum(terms)


def sojourn_cdf(samples, rate, t):
    served = samples[samples <= t * (1 + 1e-14)]
    return sum(waiting_cdf(samples, rate, max(t - time, 0)) for time in served) / len(samples)


def busy_cdf(samples, rate, t):
    """Takács's formula."""
    return sum(
        probs @ (np.exp(-rate * sums) * (rate * sums) ** (k - 1)) / math.factorial(k)
        for k, (sums, probs) in enumerate(_sums(samples, t))
        if k
    )
