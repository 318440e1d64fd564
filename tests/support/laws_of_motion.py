"""The laws of motion in Section 3.1 of the paper, in plain NumPy and without the engine.

Gates are spelled out: a queue is a row of stages. Arrivals join the first, a gate moves everyone up
by one, and a visit serves the last.
"""

import numpy as np
from random_models import random_model

from qinvert.engine.model.queue import DISCIPLINES

_KNOWN_LAWS = ["exponential", "deterministic", "erlang", "gamma", "hyperexponential"]
_MODELS = {
    **{name: {"seed": 11, "size": 2, "disciplines": [name]} for name in DISCIPLINES},
    "exhaustive_and_gated": {"seed": 12, "size": 3, "disciplines": ["exhaustive", "gated"]},
    "all_disciplines": {"seed": 13, "size": 4},
}
MODELS = {
    name: random_model(**given, load=0.5, dists=_KNOWN_LAWS) for name, given in _MODELS.items()
}


def lst(law, s):
    if law.dist == "deterministic":
        return np.exp(-s * law.value)
    if law.dist == "hyperexponential":
        return sum(p / (1 + s * mean) for p, mean in zip(law.probs, law.means, strict=True))
    shape = 1 if law.dist == "exponential" else law.k if law.dist == "erlang" else law.shape
    return (1 + s * law.mean / shape) ** -shape


def theta(model, i, s):
    """The LST of the time that a visit spends on one customer: a service, or a busy period."""
    queue, root = model.queues[i], 1.0
    joining = model.rates[i, 2 * i] * (queue.discipline == "exhaustive")
    for _ in range(200):
        root, previous = lst(queue.service, s + joining * (1 - root)), root
        if np.abs(root - previous).max() < 1e-16:
            break
    return root


def joint_pgf(model, period, z, marks=()):
    """The PGF of the queue lengths as period number `period` begins; z[i] belongs to queue i.

    The length of the k-th period before that moment is weighed with exp(-marks[k] * length).
    """
    stages = [
        [entry + 0j] * (1 + (q.stages or 1)) for entry, q in zip(z, model.queues, strict=True)
    ]
    product, marks = 1.0, list(marks)
    while marks or max(np.abs(1 - entry).max() for row in stages for entry in row) > 1e-15:
        period = (period - 1) % len(model.periods)
        i, queue = period // 2, model.queues[period // 2]
        terms = [
            rate * (1 - row[0]) for rate, row in zip(model.rates.T[period], stages, strict=True)
        ]
        mark = marks.pop(0) if marks else 0.0
        if period % 2:
            product = product * lst(queue.switchover, mark + sum(terms))
            continue
        if queue.discipline == "exhaustive":
            del terms[i]
        stages[i][-1] = theta(model, i, mark + sum(terms))
        for j, row in enumerate(stages):
            if i == (0 if model.queues[j].discipline == "globally_gated" else j):
                row[:] = [*row[1:], 1.0]
    return product


def pgf_of(model, period, arguments, marks=()):
    """The same, with the arguments of only some queues, by their position."""
    return joint_pgf(model, period, [arguments.get(i, 1) for i in range(len(model.queues))], marks)
