"""`qinvert capacity`: how far a parameter can go before a target is missed."""

from typing import Annotated

import typer

from ..model_options import ModelFile, reads_model
from ..options import FormatOption, MethodOption, mark_default
from ..output import Format, Record, print_records, printable
from ..progress import show_count
from ..questions import QueueOption, by_queue, option, split_words


@reads_model
def capacity(
    model: ModelFile,
    at_most: Annotated[
        list[str], option("LIMIT", "The limit. QUEUE=LIMIT gives a queue its own; repeat it.")
    ],
    measure: Annotated[
        str, option("M", "sojourn_time (the default), waiting_time, queue_length, ...")
    ] = "sojourn_time",
    quantile: Annotated[str | None, option("P", "Limit this quantile, such as 0.95.")] = None,
    sf: Annotated[str | None, option("T", "Limit the tail probability P(X > T).")] = None,
    stat: Annotated[str | None, option("S", "Limit the mean (the default), std or var.")] = None,
    vary: Annotated[
        str, option("PARAMETER", "As in a sweep; by default rate_factor, which scales all demand.")
    ] = "rate_factor",
    queue: QueueOption = None,
    start: Annotated[str | None, option("X", "The least value to try.", "--from")] = None,
    stop: Annotated[str | None, option("X", "The largest value to try.", "--to")] = None,
    rtol: Annotated[
        float,
        typer.Option(
            metavar="R",
            callback=mark_default,
            help="Relative tolerance of the value; 0.01 if simulated.",
        ),
    ] = 1e-7,
    method: MethodOption = "auto",
    format: FormatOption = Format.TABLE,
) -> None:
    """Find how much demand a model can take within a target.

    The largest value of a parameter at which each chosen queue keeps a quantile, mean or tail
    probability within its limit. An unstable model misses the target.

    \b
    Examples:
      qinvert capacity examples/order_picking.toml --quantile 0.95 --at-most 30
      qinvert capacity examples/order_picking.toml --at-most 12 --at-most bulky=20
      qinvert capacity examples/two_queues.toml --sf 40 --at-most 0.01 --vary Q1.service.mean
    """
    from ...engine.files import parse_queues
    from ...workflows.decisions import capacity as search

    data = model.read().warned()
    names = [str(one.name) for one in parse_queues(data)]
    with show_count("capacity", "distributions") as progress:
        found = search.capacity(
            data,
            at_most=by_queue(at_most, "--at-most"),
            measure=measure,
            quantile=quantile,
            sf=sf,
            stat=stat,
            vary=vary,
            queues=split_words(queue, whole=names) or None,
            start=start,
            stop=stop,
            rtol=rtol,
            method=method,
            progress=progress,
        )
    if format != Format.TABLE:
        print_records([vars(found)], format)
        return
    print(printable(found.message))
    if found.queue or found.load:
        print()
        columns = ("parameter", "least", "value", "error", "unit", "queue", "load")
        print_records([_as_typed(vars(found), data.get("time_unit"))], format, columns)


def _as_typed(found: Record, time_unit: str | None) -> Record:
    """The result with an arrival rate converted to the unit in which the user typed rates."""
    from ...engine.files.units import typed_rate

    if not time_unit or ".arrival_rate" not in found["parameter"]:
        return found
    scale, per = typed_rate(1.0, time_unit)
    keys = [key for key in ("least", "value", "error") if found[key]]
    rates = {key: scale * found[key] for key in keys}
    return {**found, **rates, "unit": f"1/{per}"}
