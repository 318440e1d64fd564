"""Translation between models and answers on one side, and the store on the other.

The store knows nothing of polling. To it, a model is a canonical text with a key (the hash of that
text), and answers are columns of records. Every stored model is listed under a sweep, so the
results of `solve` are listed under a sweep named "solve".

A question is (queue, measure, stat, at), and a record is the answer to one question about one
model. A sweep's *heading* is what the store knows of it apart from its points.
"""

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
from ...store.arrays import encode, narrow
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
    """The `Store` itself, or the store in a directory."""
    return store if isinstance(store, Store) else Store(store)


def open_cache(store: StoreLike) -> Cache:
    """The side of a store through which results are looked up and added."""
    return open_store(store)._cache


def this_run(tolerance: Tolerance) -> Run:
    """What the store notes about how records are computed: the versions and the tolerance."""
    return Run(ALGORITHM_VERSION, tolerance.atol, tolerance.rtol, __version__)


def name_of_solve(method: str) -> str:
    """The name of the sweep under which the results of `solve` by this method are listed."""
    return "solve" if method == "auto" else f"solve-{method}"


def by_method(text: str, method: str) -> str:
    """A model's canonical text as it is stored, with the method in front unless that is "auto".

    So each method gets its own key, and its own records.
    """
    return text if method == "auto" else f'{{"method":"{method}",{text[1:]}'


def begin_sweep(
    name: str, family: Sequence[str] = (), model: str = "null", time_unit: str | None = None
) -> Sweep:
    """The heading for a run of a sweep that starts at this moment.

    `family` comes from `Plan.family`, and identifies how parameter values become models. `model` is
    the text of the model that varies. Runs of the same name and family get the same id, and so add
    their points to one sweep. Without a family the models are unrelated, and each `time_unit` gets
    an id of its own.
    """
    identity = [name, *family] if family or not time_unit else [name, time_unit]
    sweep = Sweep(key_of(dump(identity)).decode(), name, time.time(), model)
    return sweep.in_unit(time_unit) if time_unit else sweep


def records_of(
    answers: Answers,
    keys: np.ndarray,
    models: np.ndarray,
    questions: Questions,
    rows: np.ndarray,
    run: Run,
) -> Records:
    """The answers as records for the store, model by model.

    Row i of `answers` is about the model `keys[models[i]]`, and column j answers the question at
    position `rows[j]` of `questions`.
    """
    messages, note = {"": 0}, answers.note.ravel()
    message = narrow(encode((each.message for each in answers.notes), messages))
    status = np.array([STATUSES.index(each.status) for each in answers.notes], np.uint8)
    columns = {
        "model": narrow(models).repeat(len(rows)),
        "question": np.tile(narrow(rows), len(models)),
        "run": np.zeros(len(note), np.uint8),
        "message": message.take(note),
        "status": status.take(note),
        "value": answers.value.ravel(),
        "error": answers.error.ravel(),
        "converged": answers.converged.ravel(),
    }
    return Records(keys, questions, [run], list(messages), columns)


class ModelCache:
    """Looks up and stores the answers for one model, at one tolerance and by one method."""

    def __init__(self, store: StoreLike, model: PollingModel, tolerance: Tolerance) -> None:
        self._cache, self._run = open_cache(store), this_run(tolerance)
        self._text = by_method(model_text(*model._system), tolerance.method)
        self._name = name_of_solve(tolerance.method)
        self._keys, self._time_unit = np.array([key_of(self._text)], KEY), model.time_unit

    def recall(self, sheet: AnswerSheet) -> None:
        """Enter the stored answers in `sheet`. Files are read only if memory lacks some."""
        questions = Questions.of(sheet.questions)
        _enter(sheet, self._cache.find_in_memory(self._keys, questions, self._run))
        if sheet.lacking():
            # If the store cannot be read, the values are computed, and `remember` warns.
            with suppress(PermissionError):
                _enter(sheet, self._cache.find(self._keys, questions, self._run))

    def remember(self, questions: Sequence[Question], answers: Answers) -> None:
        """Store the answers to these questions, or warn if the store cannot be written."""
        asked, rows = Questions.of(questions), np.arange(len(questions))
        records = records_of(answers, self._keys, np.zeros(1, int), asked, rows, self._run)
        points = Points(begin_sweep(self._name, time_unit=self._time_unit), asked, self._keys, {})
        try:
            self._cache.add(Contents(records, {self._keys[0]: self._text}, [points]))
        except UnwritableError as error:
            warn_unstored(error)
        self._cache.settle()


def warn_unstored(error: OSError) -> None:
    warn_caller(f"the results are not stored: {error}")


def _enter(sheet: AnswerSheet, found: Iterable[Records]) -> None:
    """Enter the best stored record for each question in `sheet`."""
    for records in map(Records.best, found):
        messages = np.array(records.messages, object)[records["message"]]
        rows, value, error = records["question"], records["value"], records["error"]
        sheet.enter(rows, value, error, records["converged"], messages)
