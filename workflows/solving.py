"""`solve`: answer one request about one model, and return a record for each value.

The request's `outputs` are spelt out as *questions*, each of which asks for one number: a tuple
(queue, measure, stat, at). A *record* is a question with its value and error, and an `AnswerSheet`
collects them. A store, if there is one, supplies the answers that it has. The other questions are
grouped into *parts*, each to one distribution. The engine answers those, and the answers are added
to the store. With `workers` or `client`, the model is instead computed as a sweep whose grid has a
single point.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

import numpy as np

from ..engine.files import describe, located, parse_queues
from ..engine.polling import PollingModel, load_model
from .clusters.place import Place
from .clusters.pool import Pool, Progress
from .requests.answering import (
    Answers,
    RequestPart,
    answer_part,
    rows_of,
    simulate_parts,
    split_parts,
)
from .requests.records import AnswerSheet, Record, columns_of
from .requests.request import TOLERANCE, Outputs, Tolerance, list_questions, parse_outputs

if TYPE_CHECKING:
    import pandas as pd

    from .requests.caching import ModelCache, StoreLike
    from .sweeps.tally import Tally

ModelLike: TypeAlias = "PollingModel | Mapping[str, Any] | str | os.PathLike[str] | pd.DataFrame"


@overload
def solve(
    model: ModelLike,
    outputs: Outputs = None,
    *,
    store: "StoreLike | None" = None,
    atol: float = TOLERANCE,
    rtol: float = TOLERANCE,
    method: str = "auto",
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    as_frame: Literal[False] = False,
) -> list[Record]: ...


@overload
def solve(
    model: ModelLike,
    outputs: Outputs = None,
    *,
    store: "StoreLike | None" = None,
    atol: float = TOLERANCE,
    rtol: float = TOLERANCE,
    method: str = "auto",
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    as_frame: Literal[True],
) -> "pd.DataFrame": ...


def solve(
    model: ModelLike,
    outputs: Outputs = None,
    *,
    store: "StoreLike | None" = None,
    atol: float = TOLERANCE,
    rtol: float = TOLERANCE,
    method: str = "auto",
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    as_frame: bool = False,
) -> "list[Record] | pd.DataFrame":
    """A record for every value that `outputs` ask of `model`.

    Parameters
    ----------
    model : PollingModel, mapping, path or DataFrame
        A model, the contents of a model file, the file's path, or a table of queues.
    outputs : mapping or list of mappings, optional
        Dicts such as `{"measure": "waiting_time", "sf": [1, 5]}`. By default the mean, standard
        deviation, median, 95th and 99th percentile of every queue's waiting time.
    store : Store or path, optional
        A store or its directory. Only what it lacks is computed, and is added to it.
    atol, rtol : float, default 1e-8
        A value has converged if its error is within either tolerance. For a simulation, `rtol` is
        0.01 unless you give `rtol`, or an `atol` above 0.
    method : str, default "auto"
        "auto", "euler", "talbot" or "simulation", as in `Distribution.evaluate`. "auto" simulates a
        model that has no transforms: one with a `limit` or with `skip_empty`.
    workers, client : optional
        Spread a large request over processes or a Dask cluster, as `sweep` does. Otherwise a
        request that proves long is shared among threads.
    progress : callable, optional
        Is told how many values have been computed, and how many are to be. With `workers` or
        `client`, the first count is an estimate from the time that has passed and that is left.
    as_frame : bool, default False
        Whether to return a DataFrame, with a row for each record.

    Returns
    -------
    list of dict, or DataFrame
        Records with the keys queue, measure, stat, at, value, error and converged. One that has
        not converged also has a `message` with the reason; in a DataFrame, the others have an
        empty one. A measure that a queue lacks is NaN. A simulated record has the key `method`,
        with the value "simulation", and its error is the half-width of a 99% interval.

    Examples
    --------
    >>> import qinvert as qi
    >>> model = qi.PollingModel.mg1(0.5, qi.Exponential(1))
    >>> qi.solve(model, {"sf": [1, 5]}, as_frame=True)[["queue", "stat", "at", "value"]]
      queue stat   at     value
    0    Q1   sf  1.0  0.303265
    1    Q1   sf  5.0  0.041042
    """
    model = as_model(model)
    tolerance = Tolerance.of(atol, rtol, method, model._system)
    outputs = parse_outputs(outputs, model.time_unit)
    sheet = AnswerSheet(list_questions(outputs, model._system), tolerance.simulated)
    tolerance.check(sheet.questions)
    report = progress or (lambda *_: None)
    if workers is not None or client is not None:
        total = len(sheet.questions)
        follow = _follower(report, total)
        report(0, total)
        records = _solve_on_workers(model, outputs, tolerance, store, workers, client, follow)
        report(total, total)
        return _frame(records, model.time_unit) if as_frame else records
    cache = None if store is None else _cache(store, model, tolerance)
    if cache:
        cache.recall(sheet)
    parts = split_parts(sheet.questions, sheet.lacking())
    report(0, sum(len(part.rows) for part in parts))
    if parts:
        # `rows` are positions among the sheet's questions. The arrays of `fresh` are by model and
        # question, and there is one model. Its `note` holds positions in its list of `notes`.
        fresh, rows = _compute(model, parts, tolerance, report), rows_of(parts)
        messages = np.array([note.message for note in fresh.notes], object)[fresh.note[0]]
        sheet.enter(rows, fresh.value[0], fresh.error[0], fresh.converged[0], messages)
        if cache:
            cache.remember([sheet.questions[row] for row in rows.tolist()], fresh)
    return _frame(sheet.records(), model.time_unit) if as_frame else sheet.records()


def look_up(
    model: PollingModel,
    outputs: Outputs = None,
    *,
    store: "StoreLike",
    atol: float = TOLERANCE,
    rtol: float = TOLERANCE,
    method: str = "auto",
) -> list[Record] | None:
    """What `solve` would return if `store` holds all of it, and otherwise None."""
    tolerance = Tolerance.of(atol, rtol, method, model._system)
    questions = list_questions(parse_outputs(outputs, model.time_unit), model._system)
    sheet = AnswerSheet(questions, tolerance.simulated)
    _cache(store, model, tolerance).recall(sheet)
    return None if sheet.lacking() else sheet.records()


def _frame(records: list[Record], time_unit: str | None) -> "pd.DataFrame":
    """The records as a DataFrame, with a `message` in every row, and the `time_unit` if any."""
    import pandas as pd  # imported late, because the import is slow

    frame = pd.DataFrame(records, columns=list(columns_of(records))).astype({"at": float})
    frame = frame.assign(message=[record.get("message", "") for record in records])
    return frame.assign(time_unit=str(time_unit)) if time_unit else frame


def _compute(
    model: PollingModel, parts: Sequence[RequestPart], tolerance: Tolerance, progress: Progress
) -> Answers:
    """The answers to `parts`, for one model and the questions in the order of `rows_of(parts)`.

    The model is computed by the same code as the points of a sweep, as a `Stack` that holds this
    model alone.
    """
    done, total = 0, sum(len(part.rows) for part in parts)

    def count(part: RequestPart) -> None:
        nonlocal done
        done += len(part.rows)
        progress(done, total)

    def advance(share: float) -> None:
        """Report the share of the simulation that is done, as a count that never falls."""
        nonlocal done
        done = max(done, min(int(share * total), total - 1))
        progress(done, total)

    if tolerance.simulated:
        answers = simulate_parts(model, parts, tolerance, advance)
        progress(total, total)
        return answers
    # Imported late, because an answer from the store does not need the engine.
    from ..engine.families.stack import Stack

    stack = Stack(model._recursion, model.names)
    with Pool(Place()) as pool:  # no cluster and no workers: this process, and its threads
        by_part = pool.map(lambda part: answer_part(stack, part, tolerance), parts, count)
    return Answers.joined(by_part, axis=1)


def _cache(store: "StoreLike", model: PollingModel, tolerance: Tolerance) -> "ModelCache":
    from .requests.caching import ModelCache  # imported late, because h5py is slow to import

    return ModelCache(store, model, tolerance)


def as_model(model: ModelLike) -> PollingModel:
    """The `PollingModel` for a model in any of the forms that `solve` accepts."""
    if isinstance(model, PollingModel):
        return model
    return load_model(model) if not isinstance(model, Mapping) else PollingModel.from_dict(model)


def model_data(model: ModelLike) -> Mapping[str, Any]:
    """The contents of the model's file. The model need not be stable."""
    if isinstance(model, PollingModel):
        return model.to_dict()
    data = describe(model)
    if isinstance(model, str | os.PathLike):
        # Check the queues here, where the message of a mistake can still name the file.
        with located(os.fspath(model)):
            parse_queues(data)
    return data


def _follower(progress: Progress, total: int) -> Callable[["Tally"], None]:
    """A function that passes on the progress of a sweep as a count of values that never falls.

    A sweep counts points, and here it has only one. So the count is estimated from its times.
    """
    done = 0

    def follow(tally: "Tally") -> None:
        nonlocal done
        if tally.seconds_left:
            share = tally.seconds / (tally.seconds + tally.seconds_left)
            done = max(done, min(int(share * total), total - 1))
        progress(done, total)

    return follow


def _solve_on_workers(
    model: PollingModel,
    outputs: Outputs,
    tolerance: Tolerance,
    store: "StoreLike | None",
    workers: int | None,
    client: Any,
    follow: Callable[["Tally"], None],
) -> list[Record]:
    """Fill a store by a sweep of one point, and then read the records from that store.

    A temporary store is used if there is none, or if it cannot be written. A value that failed on a
    worker is computed again in this process, so that the caller sees its exception.
    """
    from tempfile import TemporaryDirectory

    from ..store.errors import UnwritableError
    from .requests.caching import name_of_solve, warn_unstored
    from .sweeps.sweeping import sweep

    settings = tolerance._asdict()
    plan = {"name": name_of_solve(tolerance.method), "model": model, "outputs": outputs, **settings}
    with TemporaryDirectory() as scratch:
        try:
            sweep(plan, store=store or scratch, workers=workers, client=client, progress=follow)
        except (UnwritableError, PermissionError) as error:
            sweep(plan, store=scratch, workers=workers, client=client, progress=follow)
            warn_unstored(error)
            store = scratch
        return solve(model, outputs, store=store or scratch, **settings)
