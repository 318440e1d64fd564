"""Seeded random models with repeated stops, priorities, pre-emption and batches."""

import numpy as np
from random_models import CLASSIC, random_law

import qinvert as qi
from qinvert.engine.model.periods import period_names
from qinvert.engine.model.queue import DISCIPLINES

BATCHES = [
    None,
    None,
    2,
    {"dist": "geometric", "mean": 1.7},
    {"dist": "discrete", "values": [1, 2, 5], "probs": [0.6, 0.3, 0.1]},
]


def random_route(seed, *, sparse=False, switching=True, dists=CLASSIC, load=0.55, whole=False):
    """Most rates of a `sparse` model are zero, and so are some service times.

    Without `switching`, rates are constant. With `whole`, every mean time is a whole number.
    """
    rng = np.random.default_rng(seed)
    names = list("ABCD"[: rng.integers(2, 5)])
    served = [
        rng.permutation(names)[: rng.integers(1, 4)].tolist() for _ in range(rng.integers(1, 4))
    ]
    served += [[name] for name in names if not any(name in stop for stop in served)]

    def law(zero):
        mean = float(rng.integers(1, 4)) if whole else rng.uniform(0.3, 1.5)
        return 0 if zero else random_law(rng, mean, dists)

    route = [
        qi.Stop(
            stop,
            discipline=[None, None, None, "gated", "exhaustive"][rng.integers(5)],
            switchover=law(not switching or (k > 0 and rng.random() < 0.25)),
            preemptive=bool(rng.random() < 0.5),
        )
        for k, stop in enumerate(served)
    ]
    periods, queues = period_names(len(route)), []
    for i, name in enumerate(names):
        once = sum(name in stop for stop in served) == 1
        discipline = rng.choice(["exhaustive", *list(DISCIPLINES)[: 4 if once else 2]])
        queue = {
            "name": name,
            "discipline": str(discipline),
            "service": law(sparse and i > 0 and rng.random() < 0.15),
            "batch": BATCHES[rng.integers(len(BATCHES))],
        }
        alone = qi.Queue(**queue, arrival_rate=0)
        work = (alone.service.moment(1) or 1) * (alone.batch.mean if alone.batch else 1)
        rates = np.full(len(periods), load / len(names) / work)
        if switching:
            rates *= rng.uniform(0.4, 1.6, len(periods))
            rates *= (rng.random(len(periods)) > (0.6 if sparse else 0.1)) | (
                (np.arange(len(periods)) == 1) & (i == 0)
            )
        queues.append(qi.Queue(**queue, arrival_rate=dict(zip(periods, rates, strict=True))))
    return qi.PollingModel(queues, route=route)
