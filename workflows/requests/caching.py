"""Where models and answers meet the store, which knows them only as texts and columns."""

import os
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ...engine import ALGORITHM_VERSION
from ...engine.families.canonical import dump, model_text
from ...engine.polling import PollingModel
from ...inversion.caller import warn_caller
from ...store import Store
from ...store.arrays import encode
from ...store.cache import Cache
from ...store.errors import UnwritableError
from ...store.questions import Questions
from ...store.tables import KEY, STATUSES, Contents, Points, Records, Run, Sweep, key_of
from ..version import __version__
from .answering import Answers
from .records import AnswerSheet
from .request import Question, Tolerance

StoreLike = Store | str | os.PathLike[str]


def open_store(store: StoreLike) -> Store:
    return store if isinstance(store, Store) else Store(store)


def open_cache(store: StoreLike) -> Cache:
    return open_store(store)._cache


def this_run(tolerance: Tolerance) -> Run:
    return Run(ALGORITHM_VERSION, tolerance.atol, tolerance.rtol, __version__)


def name_of_solve(method: str) -> str:
    """The name under which a query lists single results."""
    return "solve" if method == "auto" else f"solve-{method}"


def by_method(text: str, method: str) -> str:
    """A model's text as it is stored. Each method gets its own key, and so its own records."""
    return text if method == "auto" else f'{{"method":"{method}",{text[1:]}'


def begin_sweep(
    name: str, family: Sequence[str] = (), model: str = "null", time_unit: str | None = None
) -> Sweep:
    """Sweeps of one name and `family` are one sweep, to which each run adds its points.

    Without a family the models are unrelated, so those of each `time_unit` are listed apart.
    """
    identity = [name, *family] if family or not time_unit else [name, time_unit]
    sweep = Sweep(key_of(dump(identity)).decode(), name, time.time(), model)
    return sweep.in_unit(time_unit) if time_unit else sweep


def pack(answers: Sequence[Answers]) -> tuple[list[str], dict[str, np.ndarray]]:
    """The distinct messages, and `answers` as columns of records that have one run."""
    value, error, converged, message, status, remark = zip(*answers, strict=True)
    sizes, met, messages = list(map(len, value)), np.concatenate(converged), {"": 0}
    codes = [encode(texts, messages).astype(np.uint32).repeat(sizes) for texts in (remark, message)]
    columns: dict[str, np.ndarray] = {
        "run": np.zeros(len(met), np.uint8),
        "message": np.where(met, *codes),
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
        self._text, self._name = (
            by_method(model_text(*model._system), tolerance.method),
            name_of_solve(tolerance.method),
        )
        self._keys, self._time_unit = np.array([key_of(self._text)], KEY), model.time_unit

    def recall(self, sheet: AnswerSheet) -> None:
        """Enter the answers that the store has."""
        questions = Questions.of(sheet.questions)
        _enter(sheet, self._cache.peek(self._keys, questions, self._run))
        if sheet.lacking():
            with suppress(PermissionError):  # all is computed, and `remember` warns
                _enter(sheet, self._cache.find(self._keys, questions, self._run))

    def remember(self, questions: Sequence[Question], answers: Sequence[Answers]) -> None:
        messages, columns = pack(answers)
        columns |= {"model": np.zeros(len(questions), int), "question": np.arange(len(questions))}
        asked = Questions.of(questions)
        records = Records(self._keys, asked, [self._run], messages, columns)
        points = Points(begin_sweep(self._name, time_unit=self._time_unit), asked, self._keys, {})
        try:
            self._cache.add(Contents(records, {self._keys[0]: self._text}, [points]))
        except UnwritableError as error:
            warn_unstored(error)
        self._cache.settle()


def warn_unstored(error: OSError) -> None:
    warn_caller(f"the results are not stored: {error}")


def _enter(sheet: AnswerSheet, found: Iterable[Records]) -> None:
    for records in map(Records.best, found):
        messages = np.array(records.messages, object)[records["message"]]
        rows, value, error = records["question"], records["value"], records["error"]
        sheet.enter(rows, value, error, records["converged"], messages)
