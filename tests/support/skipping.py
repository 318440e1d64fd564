"""Models that only the simulator answers, with values from Markov chains and closed forms."""

from dataclasses import replace

import qinvert as qi

E = qi.Exponential

TWO = qi.PollingModel(
    [
        qi.Queue(name="A", arrival_rate=0.2, service=E(1), setup=E(3)),
        qi.Queue(name="B", arrival_rate=0.1, service=E(2), setup=E(2)),
    ],
    skip_empty=True,
)
MATRIX = qi.PollingModel(
    [
        qi.Queue(name="A", arrival_rate=0.1, service=E(1), switchover_to={"B": E(2), "C": E(6)}),
        qi.Queue(name="B", arrival_rate=0.05, service=E(2), switchover_to={"A": E(3), "C": E(1)}),
        qi.Queue(name="C", arrival_rate=0.02, service=E(3), switchover_to={"A": E(2), "B": E(5)}),
    ],
    skip_empty=True,
)
SLEEPER = qi.PollingModel(
    [qi.Queue(arrival_rate=1 / 60, service=10, setup=30)], skip_empty=True, idle_resets=True
)

MEAN_WAITS = {
    "two queues": (TWO, [4.058663, 4.107649]),
    "idle resets": (replace(TWO, idle_resets=True), [5.160179, 5.082442]),
    "matrix": (MATRIX, [3.623685, 4.256153, 5.694734]),
    "M/G/1 with set-up": (SLEEPER, [26.0]),
    "M/G/1 that stays set up": (replace(SLEEPER, idle_resets=False), [1.0]),
}
