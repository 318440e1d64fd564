"""The summary of a model with times from data, against its twin with exponential times."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from timing import compared, least_time, least_times, shown, table

import numpy as np
from workloads import BENCHMARK, ROOT, SAMPLES, TWO_QUEUES

import qinvert as qi
from qinvert.engine.compiled.lanes import work_space
from qinvert.engine.recursion import rules

FITTED, MEASURED = 20, 100  # the most, times the twin


def summary(model, service=None, switchover=None):
    """With laws of the same means, made from the queue's position and the mean. Nothing is kept."""
    if service:
        rules.packed_rules.cache_clear()
        work_space(0)[:] = 0.0
    queues = [
        replace(
            queue,
            service=(service or exponential)(i, queue.service.moment(1)),
            switchover=(switchover or exponential)(i, queue.switchover.moment(1)),
        )
        for i, queue in enumerate(model.queues)
    ]
    assert all(record["converged"] for record in qi.solve(qi.PollingModel(queues)))


def exponential(_, mean):
    return qi.Exponential(mean)


def measured(decimals, i, mean):
    samples = SAMPLES[i] * mean
    return qi.Empirical(samples if decimals is None else samples.round(decimals))


def both(law):
    return {"service": lambda _, mean: law(mean), "switchover": lambda _, mean: law(mean)}


CASES = {
    "all lognormal, cv 1.4": (both(lambda mean: qi.Lognormal(mean, 2)), FITTED),
    "all lognormal, cv 0.2": (both(lambda mean: qi.Lognormal(mean, 0.04)), FITTED),
    "all Weibull, shape 0.7": (both(partial(qi.Weibull, 0.7)), FITTED),
    "all Weibull, shape 2": (both(partial(qi.Weibull, 2)), FITTED),
    "10,000 services a queue, to 2 decimals": ({"service": partial(measured, 2)}, MEASURED),
    "to 3 decimals": ({"service": partial(measured, 3)}, MEASURED),
    "unrounded": ({"service": partial(measured, None)}, MEASURED),
}


def twins():
    models = (
        qi.load_model(TWO_QUEUES),
        qi.load_model(ROOT / "tests/reference/models/lognormal_times.toml"),
        qi.PollingModel.from_dict(BENCHMARK),
    )
    for name, (laws, most) in CASES.items():
        cells = [name]
        for model in models:
            times = least_times(partial(summary, model, **laws), partial(summary, model), repeats=3)
            cells += compared(name, *times)[1:]
        yield *cells, most


def refused(path):
    try:
        qi.load_model(path)
    except qi.ModelError:
        return
    raise AssertionError(f"{path} was accepted")


def files(folder):
    queue = "[[queues]]\nservice = 1\nswitchover = 1\narrival_rate = 0\n"
    texts = {
        "refusing one key of 50,000 dotted parts": "a" + ".a" * 50_000 + " = 1",
        "refusing 59 MB of queues": queue * (59_000_000 // len(queue)),
    }
    for name, text in texts.items():
        (path := folder / "model.toml").write_text(text)
        yield name, shown(least_time(partial(refused, path)))
    np.savetxt(folder / "times.csv", np.random.default_rng(0).lognormal(size=10**6), "%.2f")
    path.write_text(queue.replace("1", '{ file = "times.csv" }', 1).replace("= 0", "= 0.3"))
    yield "reading a million samples", shown(least_time(partial(qi.load_model, path)))
    yield "their summary", shown(least_time(partial(qi.solve, qi.load_model(path))))


if __name__ == "__main__":
    header = ["times", "2 queues", "ratio", "2 unlike", "ratio", "5 queues", "ratio", "at most"]
    table(header, twins())
    with tempfile.TemporaryDirectory() as folder:
        table(["work", "time"], files(Path(folder)))
