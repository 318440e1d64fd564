"""Made-up results for tests of the store, in which the value of a record tells where it belongs."""

import json

import numpy as np

from qinvert.store import Store
from qinvert.store.tables import KEY, Contents, Points, Records, Run, Sweep, key_of

TIMES = (1.0, 2.0, 3.0)
QUESTIONS = [(queue, "wait", "sf", at) for queue in "AB" for at in TIMES]
RUN = Run(1, 1e-8, 1e-8, "0.1.0")


def text_of(x):
    return json.dumps({"x": float(x)})


def contents(xs, *, name="made_up", run=RUN, started=1.0, **same):
    """Points with the parameter "x". A value is 10 * x plus the position of its question."""
    xs = sorted(map(float, xs), key=lambda x: key_of(text_of(x)))
    models = {key_of(text_of(x)): text_of(x) for x in xs}
    keys = np.array(list(models), KEY)
    model, question = np.divmod(np.arange(len(xs) * len(QUESTIONS)), len(QUESTIONS))
    same = {"run": 0, "message": 0, "status": 0, "error": 1e-9, "converged": True} | same
    columns = {"model": model, "question": question, "value": 10 * np.array(xs)[model] + question}
    columns |= {column: np.full(len(model), cell) for column, cell in same.items()}
    sweep = Sweep(key_of(f"{name} {started}").decode(), name, started, "null")
    points = Points(sweep, QUESTIONS, keys, {"x": np.array(xs)})
    return Contents(Records(keys, QUESTIONS, [run], [""], columns), models, [points])


def add(path, xs, **options):
    """Write one file."""
    store = Store(path)
    store._cache.add(contents(xs, **options))
    return store


def held(path):
    """The x of all points, after checking that each has every record, once and with its value."""
    frame = Store(path).query()
    xs = sorted(set(frame["x"])) if len(frame) else []
    assert frame["value"].tolist() == [10 * x + k for x in xs for k in range(len(QUESTIONS))]
    return xs


def files(path):
    return sorted(Store(path).path.glob("*.h5"))


def write_for_ever(path, first, pipe):
    """Sends each x once it is written."""
    for x in range(first, first + 10**5):
        add(path, [x])
        pipe.send(x)


def compact_for_ever(path, pipe):
    """Sends how many files it got rid of."""
    while True:
        pipe.send(Store(path).compact())


def compact_once(path, pipe):
    pipe.send("begun")
    Store(path).compact()
    pipe.send("ended")
