"""`qinvert simulate`: confidence intervals from a simulation, beside the exact values."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress, groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..model_options import ModelFile, reads_model
from ..options import FormatOption
from ..output import (
    Format,
    Record,
    is_undefined,
    note,
    print_records,
    print_table,
    print_unit,
    shown_value,
    warn_unconverged,
)
from ..progress import show_count
from ..questions import (
    CdfOption,
    IsfOption,
    MeasureOption,
    MomentOption,
    PmfOption,
    QuantileOption,
    QueueOption,
    SfOption,
    StatOption,
    outputs_of,
)

if TYPE_CHECKING:
    from ...engine.runs import Simulation

SHOWN_DIGITS = 6


@reads_model
def simulate(
    model: ModelFile,
    measure: MeasureOption = None,
    queue: QueueOption = None,
    stat: StatOption = None,
    cdf: CdfOption = None,
    sf: SfOption = None,
    pmf: PmfOption = None,
    quantile: QuantileOption = None,
    isf: IsfOption = None,
    moment: MomentOption = None,
    events: Annotated[
        float,
        typer.Option(metavar="N", help="The run's length: arrivals, visits and switch-overs."),
    ] = 5_000_000,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same run.")] = 0,
    confidence: Annotated[float, typer.Option(metavar="P", help="Of each interval.")] = 0.95,
    format: FormatOption = Format.TABLE,
) -> None:
    """Check the exact values against a simulation.

    It takes the questions of `solve`, except densities and decay rates. A model that skips
    empty queues or limits service has no exact values, and gets the simulated ones alone.

    \b
    Examples:
      qinvert simulate examples/two_queues.toml
      qinvert simulate examples/two_queues.toml --sf 1,5,20 --events 2e7 --seed 7
      qinvert simulate examples/two_queues.toml --measure queue_length@V2 --pmf 0..3 --format csv
    """
    from ...engine import runs
    from ...workflows.requests.records import COLUMNS, AnswerSheet
    from ...workflows.requests.request import list_questions
    from ...workflows.solving import solve

    loaded = model.load()
    lists = {"cdf": cdf, "sf": sf, "pmf": pmf, "quantile": quantile, "isf": isf, "moment": moment}
    outputs = outputs_of(loaded, measure, queue, stat, lists)
    only_simulated = bool(loaded._system.why_simulated)
    if only_simulated:
        # Records without values, which only list what is asked.
        exact = AnswerSheet(list_questions(outputs, loaded._system)).records()
    else:
        with show_count("solve", "values") as count:
            exact = solve(loaded, outputs, progress=count)
    run = runs.simulate(loaded, events=events, seed=seed, confidence=confidence)
    records = list(_compared(run, exact))

    if format == Format.TABLE:
        header = ["queue", "measure", "stat", "at", "exact", "simulated"]
        header += [f"{100 * confidence:.10g}% interval", "agrees"]
        shown = [not only_simulated or title not in ("exact", "agrees") for title in header]
        header, *rows = (list(compress(row, shown)) for row in [header, *map(_row, records)])
        print_table(header, rows)
        print_unit(loaded.time_unit)
    else:
        columns = (*COLUMNS, "simulated", "low", "high", "agrees")
        chosen = [{key: record[key] for key in columns} for record in records]
        print_records(chosen, format, time_unit=loaded.time_unit)
    if not only_simulated:
        warn_unconverged(records)
    _summarise(records, confidence, only_simulated)


def _compared(run: "Simulation", records: Sequence[Record]) -> Iterator[Record]:
    """Add to each exact record its simulated value, its interval, and whether the two agree.

    `agrees` is None where there is no interval, or no exact value.
    """
    from ...engine.model.errors import UndefinedMeasureError

    for (queue, measure, stat), group in groupby(
        records, key=lambda record: (record["queue"], record["measure"], record["stat"])
    ):
        rows = list(group)
        at = None if rows[0]["at"] is None else [row["at"] for row in rows]
        found: Any
        try:
            estimate = run.estimate(measure, queue if queue in run.model.names else None, stat, at)
            parts = (estimate.value, estimate.low, estimate.high, estimate.reliable)
            found = zip(*(part.ravel().tolist() for part in parts), strict=True)
            reason = estimate.message
        except UndefinedMeasureError as error:
            found, reason = [(math.nan, math.nan, math.nan, False)] * len(rows), str(error)
        for row, (value, low, high, reliable) in zip(rows, found, strict=True):
            known = reliable and math.isfinite(row["error"])
            agrees = low - row["error"] <= row["value"] <= high + row["error"] if known else None
            simulated = {"simulated": value, "low": low, "high": high, "agrees": agrees}
            yield {**row, **simulated, "why_no_interval": "" if reliable else reason}


def _row(record: Record) -> list[str]:
    simulated, low, high = (
        f"{record[key]:.{SHOWN_DIGITS}g}" for key in ("simulated", "low", "high")
    )
    return [
        *(record[key] for key in ("queue", "measure", "stat")),
        "" if record["at"] is None else f"{record['at']:.10g}",
        shown_value(record, SHOWN_DIGITS) + "*" * (not record["converged"]),
        "?" if math.isnan(record["simulated"]) else simulated,
        "none" if record["why_no_interval"] else f"{low} to {high}",
        {True: "yes", False: "NO", None: "?"}[record["agrees"]],
    ]


def _summarise(records: Sequence[Record], confidence: float, only_simulated: bool) -> None:
    """Say on standard error how many values disagree, and why some have no interval."""
    verdicts = [record["agrees"] for record in records if record["agrees"] is not None]
    if not all(verdicts):
        note(
            f"{verdicts.count(False)} of {len(verdicts)} exact values lie outside their intervals. "
            f"By chance {100 * (1 - confidence):.3g}% do, often several together: "
            "try another --seed."
        )
    reasons = (
        record["why_no_interval"]
        for record in records
        if only_simulated or not is_undefined(record)
    )
    for reason in dict.fromkeys(filter(None, reasons)):
        note(f"warning: no interval where {reason}")
