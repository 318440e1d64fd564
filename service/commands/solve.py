"""`qinvert solve`: a model file in, its distributions out."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import questions
from ..model_options import ModelFile, reads_model
from ..options import AtolOption, FormatOption, MethodOption, PlotOption, RtolOption
from ..output import (
    Format,
    Record,
    is_simulated,
    is_undefined,
    print_records,
    print_table,
    shown_value,
    warn_unconverged,
)
from ..progress import show_count

if TYPE_CHECKING:
    from ...engine.distribution import Distribution
    from ...engine.polling import PollingModel

SUMMARY_DIGITS = 6


@reads_model
def solve(
    model: ModelFile,
    measure: questions.MeasureOption = None,
    queue: questions.QueueOption = None,
    stat: questions.StatOption = None,
    cdf: questions.CdfOption = None,
    sf: questions.SfOption = None,
    pdf: questions.PdfOption = None,
    pmf: questions.PmfOption = None,
    quantile: questions.QuantileOption = None,
    isf: questions.IsfOption = None,
    moment: questions.MomentOption = None,
    atol: AtolOption = 1e-8,
    rtol: RtolOption = 1e-8,
    method: MethodOption = "auto",
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Reuse and keep results in this store.")
    ] = None,
    format: FormatOption = Format.TABLE,
    plot: PlotOption = None,
) -> None:
    """Compute the distributions of a model.

    Without a statistic, a summary of each queue. Lists are written 1,5,20 or 0..9 or 0..2..0.5.

    \b
    Examples:
      qinvert solve examples/two_queues.toml
      qinvert solve examples/two_queues.toml --queue Q1 --sf 1,5,20 --quantile 0.999
      qinvert solve examples/two_queues.toml --measure queue_length --pmf 0..9 --format csv
      qinvert solve examples/two_queues.toml --sf 500 --atol 0 --rtol 1e-6
    """
    from ...workflows import solving
    from ...workflows.requests.records import columns_of

    lists = {"cdf": cdf, "sf": sf, "pdf": pdf, "pmf": pmf}
    lists |= {"quantile": quantile, "isf": isf, "moment": moment}
    loaded = model.load()
    outputs = questions.outputs_of(loaded, measure, queue, stat, lists)
    with show_count("solve", "values") as count:
        records = solving.solve(
            loaded, outputs, store=store, atol=atol, rtol=rtol, method=method, progress=count
        )

    if format == Format.TABLE and not stat and not any(lists.values()):
        _print_summary(loaded, records)
    else:
        print_records(records, format, columns_of(records), loaded.time_unit)
    warn_unconverged(records)
    if plot:
        _draw(loaded, records, plot)


def _grouped(records: Iterable[Record]) -> dict[str, dict[str, list[Record]]]:
    """The records, grouped by measure and then by queue."""
    groups: dict[str, dict[str, list[Record]]] = {}
    for record in records:
        groups.setdefault(record["measure"], {}).setdefault(record["queue"], []).append(record)
    return groups


def _print_summary(model: "PollingModel", records: Sequence[Record]) -> None:
    """Print a table for each measure, with a row of the default statistics for each queue."""
    from ...workflows.decisions.empty_setups import empty_setups_note

    shares = model.utilisation
    remark = empty_setups_note(model)
    loads = dict(zip(model.names, shares, strict=True))
    unit = f", times in {model.time_unit}" if model.time_unit else ""
    print(f"{len(loads)} queue{'s' * (len(loads) > 1)}, load {model.load:.{SUMMARY_DIGITS}g}{unit}")
    for measure, queues in _grouped(records).items():
        print(f"\n{measure}")
        print_table(
            ["queue", "load", "mean", "std", "median", "95%", "99%", "error"],
            (
                _summary_row(name, loads.get(name, shares.sum()), row)
                for name, row in queues.items()
            ),
        )
    if is_simulated(records[0]):
        print("\nSimulated: the error is the largest half-width of a row's 99% intervals.")
    elif remark:
        print(f"\n{remark}")
    if not all(record["converged"] or is_undefined(record) for record in records):
        print("\n* did not reach the tolerance")


def _summary_row(name: str, load: float, records: Sequence[Record]) -> list[str]:
    start = [name, f"{load:.{SUMMARY_DIGITS}g}"]
    if all(map(is_undefined, records)):
        return start + ["-"] * (len(records) + 1)
    values = [
        shown_value(record, SUMMARY_DIGITS) + "*" * (not record["converged"]) for record in records
    ]
    return [*start, *values, f"{max(record['error'] for record in records):.1e}"]


def _draw(model: "PollingModel", records: Sequence[Record], path: Path) -> None:
    """Save a picture of the distributions that `records` are about."""
    from ...engine.model.errors import UndefinedMeasureError
    from ...engine.simulation.distribution import simulated
    from ..plots import save_distribution_plot

    measures: dict[str, dict[str, Distribution]] = {}
    for measure, queues in _grouped(records).items():
        for name in queues:
            with suppress(UndefinedMeasureError):  # its records have been warned of
                distribution = model.distribution(measure, name if name in model.names else None)
                if is_simulated(records[0]):
                    distribution = simulated(distribution)
                measures.setdefault(measure, {})[name] = distribution
    save_distribution_plot(measures, path)
