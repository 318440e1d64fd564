"""Seeded random models, over every discipline and every law."""

from dataclasses import replace

import numpy as np

import qinvert as qi
from qinvert.engine.model.laws import LAWS
from qinvert.engine.model.periods import period_names
from qinvert.engine.model.queue import DISCIPLINES

CLASSIC = (
    "exponential",
    "deterministic",
    "erlang",
    "gamma",
    "hyperexponential",
    "uniform",
    "phase_type",
)
FROM_DATA = ("lognormal", "weibull", "lomax", "pareto", "triangular", "discrete", "empirical")


def _law_from_data(rng, mean, dist):
    if dist == "lognormal":
        return qi.Lognormal(mean, rng.uniform(0.05, 0.4))  # so that a run can tell its third moment
    if dist == "weibull":
        return qi.Weibull(rng.uniform(0.7, 3), 0.75 * mean, shift=0.25 * mean)
    if dist in ("lomax", "pareto"):
        return LAWS[dist].of_mean(rng.uniform(5.5, 9), mean)
    if dist == "triangular":
        corners = np.sort(rng.random(3))
        return qi.Triangular(*corners * mean / corners.mean())
    if dist == "discrete":
        values, probs = rng.choice(8, 3, replace=False), rng.dirichlet([2, 2, 2])
        return qi.Discrete(values * mean / (values @ probs), probs)
    samples = rng.integers(1, 30, 100)
    return qi.Empirical(samples * mean / samples.mean())


def random_law(rng, mean, dists=CLASSIC):
    """A law of one of the kinds `dists`, with this mean."""
    dist = rng.choice(dists)
    if dist in FROM_DATA:
        return _law_from_data(rng, mean, dist)
    if dist == "exponential":
        return qi.Exponential(mean)
    if dist == "deterministic":
        return qi.Deterministic(mean)
    if dist == "erlang":
        return qi.Erlang(int(rng.integers(2, 6)), mean)
    if dist == "gamma":
        return qi.Gamma(rng.uniform(0.5, 3), mean)
    if dist == "uniform":
        half = mean * rng.choice([1, rng.uniform(0.1, 0.9)])
        return qi.Uniform(mean - half, mean + half)
    probs = rng.dirichlet([2, 2, 2])
    if dist == "hyperexponential":
        means = rng.uniform(0.3, 2, 3)
        return qi.Hyperexponential(probs, means * mean / (probs @ means))
    assert dist == "phase_type", f"no random law of kind {dist}"
    moves = rng.uniform(0, 1, (3, 3)) * (1 - np.eye(3))
    generator = moves - np.diag(moves.sum(axis=1) + rng.uniform(0.2, 2, 3))
    return qi.PhaseType(probs, generator * qi.PhaseType(probs, generator).moment(1) / mean)


def random_model(
    seed,
    *,
    size=None,
    load=None,
    disciplines=tuple(DISCIPLINES),
    dists=CLASSIC,
    smart=True,
    switching=True,
):
    """A stable model in which every queue has customers.

    `smart` rates depend on the period, and about a quarter of them are zero. A few switch-over
    times are zero, or all of them without `switching`, which also makes the rates constant.
    """
    rng = np.random.default_rng(seed)
    size = size or int(rng.integers(1, 5))
    load = load or rng.uniform(0.3, 0.7)
    smart = smart and switching
    service = rng.uniform(0.4, 1.6, size)
    switchover = rng.uniform(0.2, 1.5, size) * (rng.random(size) > 0.2)
    lasting = rng.integers(size)
    switchover[lasting] = rng.uniform(0.2, 1.5)

    rates = np.tile(rng.uniform(0.3, 1, (size, 1)), 2 * size)
    if smart:
        kept = rng.random(rates.shape) > 0.25
        kept[:, 2 * lasting + 1] = kept[0, 0] = True
        rates *= rng.uniform(0.3, 1.7, rates.shape) * kept
    radius = np.abs(np.linalg.eigvals(service[:, None] * rates[:, ::2])).max()
    if smart:
        rates[:, 1::2] /= size
        rates[:, ::2] *= load / radius
    else:
        rates *= load / radius

    queues = []
    for i, row in enumerate(rates):
        discipline = str(rng.choice(disciplines))
        queues.append(
            qi.Queue(
                service=random_law(rng, service[i], dists),
                switchover=random_law(rng, switchover[i], dists) if switchover[i] else 0,
                arrival_rate=dict(zip(period_names(size), row, strict=True)) if smart else row[0],
                discipline=discipline,
                stages=int(rng.integers(2, 4)) if discipline == "multi_stage_gated" else None,
            )
        )
    return qi.PollingModel(queues if switching else [replace(q, switchover=0) for q in queues])
