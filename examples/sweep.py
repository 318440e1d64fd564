"""Does gated service at Q1 help the customers of Q2? A sweep from Python, on two local workers."""

from pathlib import Path

import qinvert as qi

plan = {
    "name": "disciplines",
    "model": Path(__file__).parent / "two_queues.toml",
    "grid": {
        "Q1.discipline": ["exhaustive", "gated"],
        "rate_factor": {"start": 0.25, "stop": 1.5, "num": 6},
    },
    "outputs": [{"measure": "waiting_time", "queues": ["Q2"], "quantile": [0.99]}],
}
print(qi.sweep(plan, store="results", workers=2))

records = qi.query("results", sweep="disciplines")
print(records.pivot(index="rate_factor", columns="Q1.discipline", values="value"))
