"""Limited service, which only the simulator answers."""

from dataclasses import replace

from cli import run
from sweeps import EXAMPLES

import qinvert as qi


def test_the_means_of_a_markov_chain_lie_in_the_intervals():
    options = ("--stat", "mean", "--events", "3e6", "--confidence", 0.999, "--format", "json")
    records = run("simulate", EXAMPLES / "limited.toml", *options).json()
    for record, mean in zip(records, (2.97939, 4.24970), strict=True):
        assert record["low"] < mean < record["high"] < 1.1 * record["low"]
        assert (record["value"], record["agrees"]) == (None, None)


def test_the_table_has_no_exact_values():
    result = run("simulate", EXAMPLES / "limited.toml", "--stat", "mean", "--events", "5e5")
    assert result.out.split()[:7] == [
        "queue",
        "measure",
        "stat",
        "at",
        "simulated",
        "95%",
        "interval",
    ]
    assert (result.status, result.err) == (0, "")


def test_a_visit_serves_up_to_the_limit_even_with_interruptions():
    high = qi.Queue(name="high", service=1, switchover=2, arrival_rate=0.2, limit=2)
    low = qi.Queue(name="low", service=0.25, arrival_rate=0.3, batch=2, discipline="gated", limit=3)
    model = qi.PollingModel([high, low], route=[qi.Stop(["high", "low"], preemptive=True)])
    visit = qi.simulate(model, events=100_000).estimate("visit_time", "low", "quantile", 1)
    assert abs(visit.value - 2.75) < 1e-9


def test_a_limit_that_is_never_reached_changes_nothing():
    model = qi.load_model(EXAMPLES / "priorities.toml")
    limited = replace(model, queues=[replace(queue, limit=10**6) for queue in model.queues])
    runs = [qi.simulate(each, events=50_000) for each in (model, limited)]
    assert len({float(each.estimate("waiting_time").value) for each in runs}) == 1
