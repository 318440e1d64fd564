"""`qinvert stock`: the base stock of each product for a fill rate."""

import math
from typing import Annotated

from ..model_options import ModelFile, reads_model
from ..options import FormatOption
from ..output import Format, Record, estimated, note, print_records, print_table
from ..progress import show_count
from ..questions import by_queue, option

SHOWN_DIGITS = 6


@reads_model
def stock(
    model: ModelFile,
    fill_rate: Annotated[
        list[str], option("P", "Such as 0.98. QUEUE=P gives a queue its own; repeat it.")
    ],
    method: Annotated[str, option("M", "auto, or simulation.")] = "auto",
    format: FormatOption = Format.TABLE,
) -> None:
    """Find the base stock that meets a fill rate.

    Every demand takes a piece from stock, or waits for one, and orders its replacement. The table
    has the least base stock of each queue, its fill rate, and the mean stock on hand and backlog.

    \b
    Examples:
      qinvert stock examples/production_line.csv --fill-rate 0.98
      qinvert stock examples/production_line.csv --fill-rate 0.9 --fill-rate Flange=0.99
    """
    from ...workflows.decisions.stock import COLUMNS, stock_records

    loaded = model.load()
    targets = by_queue(fill_rate, "--fill-rate")
    with show_count("stock", "steps") as progress:
        records = stock_records(loaded, targets, method, progress)
    if format == Format.TABLE:
        rows = ([record["queue"], *(_cell(record, key) for key in COLUMNS)] for record in records)
        print_table(["queue", *COLUMNS], rows)
        if "method" in records[0]:
            print("\nSimulated: after each ± stands the half-width of a 99% interval.")
    else:
        print_records(records, format)
    for record in records:
        if "message" in record:
            note(f"warning: {record['message']}")


def _cell(record: Record, key: str) -> str:
    value, error = record[key], record.get(f"{key}_error")
    if math.isnan(value):  # the fill rate of a product without demand
        return "-"
    return f"{estimated(value, error)} ± {error:.2g}" if error else f"{value:.{SHOWN_DIGITS}g}"
