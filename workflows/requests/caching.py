"""Where models and answers meet the store, which knows them only as texts and columns."""

import os
import time
from collections.abc import Iterable, Sequence

import numpy as np

from ...engine import ALGORITHM_VERSION
from ...engine.polling import PollingModel
from ...store import Store
from ...store.arrays import encode
from ...store.cache import Cache
from ...store.tables import KEY, STATUSES, Contents, Points, Records, Run, Sweep, key_of
from ..version import __version__
from .answering import Answer, Answers
from .canonical import dump, model_text
from .request import Question, Tolerance

# The name under which a query lists single results.
SOLVE = "solve"

StoreLike = Store | str | os.PathLike[str]


def open_store(store: StoreLike) -> Store:
    return store if isinstance(store, Store) else Store(store)


def open_cache(store: StoreLike) -> Cache:
    return open_store(store)._cache


def this_run(tolerance: Tolerance) -> Run:
    return Run(ALGORITHM_VERSION, tolerance.atol, tolerance.rtol, __version__)


def begin_sweep(name: str, family: Sequence[str] = (), model: str = "null") -> Sweep:
    """Sweeps of one name and `family` are one sweep, to which each run adds its points."""
    return Sweep(key_of(dump([name, *family])).decode(), name, time.time(), model)


def pack(answers: Sequence[Answers]) -> tuple[list[str], dict[str, np.ndarray]]:
    """The distinct messages, and `answers` as columns of records that have one run."""
    value, error, converged, message, status = zip(*answers, strict=True)
    sizes, met, messages = list(map(len, value)), np.concatenate(converged), {"": 0}
    columns: dict[str, np.ndarray] = {
        "run": np.zeros(len(met), np.uint8),
        "message": encode(message, messages).astype(np.uint32).repeat(sizes) * ~met,
        "status": np.array(list(map(STATUSES.index, status)), np.uint8).repeat(sizes),
        "value": np.concatenate(value, dtype=float),
        "error": np.concatenate(error, dtype=float),
        "converged": met,
    }
    return list(messages), columns


class ModelCache:
    """What a store has on one model."""

    def __init__(self, store: StoreLike, model: PollingModel, tolerance: Tolerance) -> None:
        self._cache, self._run = open_cache(store), this_run(tolerance)
        self._text = model_text(model.queues)
        self._keys = np.array([key_of(self._text)], KEY)

    def recall(self, questions: Sequence[Question]) -> dict[int, Answer]:
        """The answers that the store has, by the positions of their questions."""
        known = _unpack(self._cache.peek(self._keys, questions, self._run))
        if len(known) < len(questions):
            known |= _unpack(self._cache.find(self._keys, questions, self._run))
        return known

    def remember(self, questions: Sequence[Question], answers: Sequence[Answers]) -> None:
        messages, columns = pack(answers)
        columns |= {"model": np.zeros(len(questions), int), "question": np.arange(len(questions))}
        records = Records(self._keys, questions, [self._run], messages, columns)
        points = Points(begin_sweep(SOLVE), questions, self._keys, {})
        self._cache.add(Contents(records, {self._keys[0]: self._text}, [points]))


def _unpack(found: Iterable[Records]) -> dict[int, Answer]:
    """Of two answers to a question, the one with the smaller error."""
    answers: dict[int, Answer] = {}
    for records in found:
        names = ("question", "value", "error", "converged", "message")
        for row, value, error, met, message in zip(
            *(records[name].tolist() for name in names), strict=True
        ):
            if row not in answers or error < answers[row].error:
                answers[row] = Answer(value, error, met, "" if met else records.messages[message])
    return answers
