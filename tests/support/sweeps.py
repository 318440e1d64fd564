"""A small sweep with a closed form, and ways to watch and to harm a running one."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from distributed import WorkerPlugin

import qinvert as qi
from qinvert.workflows.sweeps import batches

EXAMPLES = Path(__file__).parents[2] / "examples"
RATE = "Q1.arrival_rate"
MM1 = qi.PollingModel.mg1(0.5, qi.Exponential(1.0)).to_dict()


def mm1(rates, **changes):
    """The plan for the tail of the wait in M/M/1 queues."""
    return {"model": MM1, "grid": {RATE: rates}, "outputs": {"sf": [1, 5]}} | changes


def even_rates(count):
    return {"start": 0.1, "stop": 0.9, "num": count}


def stored_rates(store, **filters):
    """The rates of the stable points, after checking that no record is wrong or doubled."""
    frame = qi.query(store, "status=ok", **filters)
    if frame.empty:
        return []
    assert not frame.duplicated([RATE, "at"]).any()
    rate = frame[RATE]
    np.testing.assert_allclose(frame["value"], rate * np.exp((rate - 1) * frame["at"]), atol=1e-8)
    return sorted(set(rate))


def rates_in(stack):
    """The arrival rates of the M/M/1 queues that a worker computes together."""
    return stack.recursion.cycle.rates[..., 0, 0].ravel().tolist()


def counts(tally):
    return tally.computed, tally.cached, tally.unstable, tally.failed


def saved(path, plan):
    path.write_text(json.dumps(plan))
    return path


@contextmanager
def running(*arguments, log, **options):
    """The `qinvert` command as a real process, with a process group of its own."""
    command = [sys.executable, "-m", "qinvert.service", *map(str, arguments)]
    with log.open("w") as file:
        process = subprocess.Popen(command, stderr=file, start_new_session=True, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


class Trap(WorkerPlugin):
    """A Dask plugin that kills its worker at the given rate: always, or until `spent` exists."""

    def __init__(self, rate, spent=None):
        self.rate, self.spent = rate, spent

    def setup(self, worker):
        answer_part = batches.answer_part

        def trapped(stack, *arguments):
            if self.rate in rates_in(stack) and not (self.spent and self.spent.exists()):
                if self.spent:
                    self.spent.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return answer_part(stack, *arguments)

        batches.answer_part = trapped
