"""One model and one request in, records out, through a store if there is one."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ..engine.files import describe, located, parse_queues
from ..engine.polling import PollingModel, load_model
from .requests.answering import Answer, answer_part, split_parts
from .requests.request import Outputs, Question, Tolerance, list_questions, parse_outputs

if TYPE_CHECKING:
    import pandas as pd

    from .requests.caching import ModelCache, StoreLike

COLUMNS = ("queue", "measure", "stat", "at", "value", "error", "converged")

Record = dict[str, Any]
ModelLike: TypeAlias = "PollingModel | Mapping[str, Any] | str | os.PathLike[str] | pd.DataFrame"


def solve(
    model: ModelLike,
    outputs: Outputs = None,
    *,
    store: "StoreLike | None" = None,
    atol: float = 1e-8,
    rtol: float = 1e-8,
    workers: int | None = None,
    client: Any = None,
) -> list[Record]:
    """A record for every value that `outputs` ask of `model`.

    Args:
        model: a model, the contents of a model file, the file's path, or a DataFrame.
        outputs: tables such as `{"measure": "waiting_time", "sf": [1, 5]}`. By default the mean,
            standard deviation, median, 95th and 99th percentile of every queue's waiting time.
        store: a store or its directory. Only what it lacks is computed, and is added to it.
        workers, client: spread a large request over processes or a Dask cluster, as `sweep` does.

    Returns:
        Dicts with the keys queue, measure, stat, at, value, error and converged. One that has not
        converged also has a `message` with the reason. A measure that a queue lacks is NaN.
    """
    model, tolerance = _model(model), Tolerance.of(atol, rtol)
    outputs = parse_outputs(outputs)
    questions = list_questions(outputs, model.names)
    if workers is not None or client is not None:
        return _fan_out(model, outputs, tolerance, store, workers, client)
    cache = None if store is None else _cache(store, model, tolerance)
    known = cache.recall(questions) if cache else {}
    parts = split_parts(questions, (row for row in range(len(questions)) if row not in known))
    rows = [row for part in parts for row in part.rows]
    fresh = [answers for part in parts for answers in answer_part(model, part, tolerance)]
    if cache and rows:
        cache.remember([questions[row] for row in rows], fresh)
    known.update(zip(rows, (answer for answers in fresh for answer in answers.each()), strict=True))
    return _records(questions, known)


def look_up(
    model: PollingModel,
    outputs: Outputs = None,
    *,
    store: "StoreLike",
    atol: float = 1e-8,
    rtol: float = 1e-8,
) -> list[Record] | None:
    """What `solve` would return if `store` holds all of it, and otherwise None."""
    questions = list_questions(parse_outputs(outputs), model.names)
    known = _cache(store, model, Tolerance.of(atol, rtol)).recall(questions)
    return _records(questions, known) if len(known) == len(questions) else None


def _cache(store: "StoreLike", model: PollingModel, tolerance: Tolerance) -> "ModelCache":
    from .requests.caching import ModelCache  # only now, as h5py takes time to import

    return ModelCache(store, model, tolerance)


def _model(model: ModelLike) -> PollingModel:
    if isinstance(model, PollingModel):
        return model
    return load_model(model) if not isinstance(model, Mapping) else PollingModel.from_dict(model)


def model_data(model: ModelLike) -> Mapping[str, Any]:
    """The contents of the model's file, checked in all but stability."""
    if isinstance(model, PollingModel):
        return model.to_dict()
    data = describe(model)
    if isinstance(model, str | os.PathLike):
        with located(os.fspath(model)):
            parse_queues(data)
    return data


def _fan_out(
    model: PollingModel,
    outputs: Outputs,
    tolerance: Tolerance,
    store: "StoreLike | None",
    workers: int | None,
    client: Any,
) -> list[Record]:
    """A sweep of one point fills the store. Whatever failed there is tried here, and raises."""
    from tempfile import TemporaryDirectory

    from .requests.caching import SOLVE
    from .sweeps.sweeping import sweep

    plan = {"name": SOLVE, "model": model, "outputs": outputs, **tolerance._asdict()}
    with TemporaryDirectory() as scratch:
        sweep(plan, store=store or scratch, workers=workers, client=client)
        return solve(model, outputs, store=store or scratch, atol=tolerance[0], rtol=tolerance[1])


def _records(questions: Sequence[Question], answers: Mapping[int, Answer]) -> list[Record]:
    records = []
    for row, question in enumerate(questions):
        answer = answers[row]
        records.append(dict(zip(COLUMNS, question + answer[:3], strict=True)))
        if answer.message:
            records[-1]["message"] = answer.message
    return records
