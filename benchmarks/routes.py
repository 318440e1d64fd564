"""Routes, priorities and batches, each against a plain model with as many stops."""

from dataclasses import replace
from functools import partial

from timing import compared, least_times, table

from workloads import ROOT, TIMES, constant_rates

import qinvert as qi

MOST = 3  # times the plain model


def tails(model):
    """The waiting tail of every queue, with the model's set-up."""
    model = replace(model)
    for queue in model.names:
        assert model.waiting_time(queue).evaluate("sf", TIMES).converged.all()


def star(stops):
    """The first queue, with half of the load, is visited after each of the others."""
    hub, *others = constant_rates(stops).queues[: stops // 2 + 1]
    queues = [replace(hub, arrival_rate=0.4), *others]
    return qi.PollingModel(queues, route=[q.name for other in others for q in (hub, other)])


def twice(stops):
    """Every queue is visited twice, exhaustively and then with a gate."""
    queues = [replace(q, arrival_rate=1.6 / stops) for q in constant_rates(stops).queues[::2]]
    again = [qi.Stop(queue.name, discipline="gated") for queue in queues]
    return qi.PollingModel(queues, route=[*(queue.name for queue in queues), *again])


def rush(stops):
    """A fifth of the first queue's load goes first, in services of half the length."""
    first, *others = constant_rates(stops).queues
    short = {"service": qi.Exponential(0.5), "arrival_rate": first.arrival_rate * 0.4}
    urgent = replace(first, name="rush", **short)
    queues = [urgent, replace(first, arrival_rate=first.arrival_rate * 0.8), *others]
    return qi.PollingModel(queues, route=[["rush", first.name], *(q.name for q in others)])


def batches(stops):
    """Three customers come at a time."""
    queues = constant_rates(stops, qi.Exponential(1 / 3)).queues
    return qi.PollingModel([replace(queue, batch=3) for queue in queues])


def unrolled(model):
    """Each stop as a queue of its own, with the same times and its share of the arrivals."""
    queues, stops = dict(zip(model.names, model.queues, strict=True)), model.route
    served = [queues[stop.serve[0]] for stop in stops]
    return qi.PollingModel(
        [
            replace(
                queue,
                name=None,
                switchover=switchover,
                switchover_to=None,
                arrival_rate=queue.arrival_rate / served.count(queue),
            )
            for queue, switchover in zip(served, model._route.switchovers, strict=True)
        ]
    )


def rows():
    example = qi.load_model(ROOT / "examples/route.toml")
    pairs = {"`examples/route.toml`, with constant switch-overs": (example, unrolled(example))}
    for make in (star, twice, rush, batches):
        for stops in (4, 40):
            pairs[f"{make.__name__}, {stops} stops"] = make(stops), constant_rates(stops)
    for what, models in pairs.items():
        works = (partial(tails, model) for model in models)
        routed, plain = least_times(*works, repeats=5, seconds=0.1)
        yield *compared(what, routed, plain), "yes" if routed <= MOST * plain else "NO"


if __name__ == "__main__":
    table(["all waiting tails of", "routed / plain", "ratio", f"at most {MOST}"], rows())
