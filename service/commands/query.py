"""`qinvert query`: records from a store, printed or drawn."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import FormatOption, PlotOption
from ..output import Format, note, print_records

StoreArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A store.")]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(metavar="CONDITION", help='Such as "Q1.service.mean<=1". All must hold.'),
]
NamesOption = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Only this one; repeat it for several.")
]
ScaleOption = Annotated[
    str | None, typer.Option(metavar="SCALE", help="For this axis of the plot: linear or log.")
]


def query(
    store: StoreArgument,
    where: WhereOption = None,
    sweep: NamesOption = None,
    measure: NamesOption = None,
    queue: NamesOption = None,
    stat: NamesOption = None,
    compute: Annotated[
        bool,
        typer.Option("--compute", help="Compute and store a named point that the sweep lacks."),
    ] = False,
    format: FormatOption = Format.TABLE,
    plot: PlotOption = None,
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="PARAMETER", help="What to plot over; twice for a heat map."),
    ] = None,
    xscale: ScaleOption = None,
    yscale: ScaleOption = None,
) -> None:
    """Print records from a store, also while a sweep writes to it.

    \b
    Examples:
      qinvert query results --where "Q1.service.mean<=1" --stat mean
      qinvert query results --where Q2.arrival_rate=0.2..0.3 --format csv
      qinvert query results --sweep line --where rate_factor=1.234 --compute
      qinvert query results --queue Q1 --stat mean --plot means.png
    """
    from ...store.frames import PROVENANCE, to_records
    from ...workflows.sweeps import querying

    if (over or xscale or yscale) and not plot:
        raise ValueError("--over, --xscale and --yscale go with --plot")
    frame = querying.query(
        store, where, sweep=sweep, measure=measure, queue=queue, stat=stat, compute=compute
    )
    if plot:
        from ..plots import save_sweep_plot

        save_sweep_plot(frame, plot, over, xscale=xscale, yscale=yscale)
    if format != Format.TABLE:
        print_records(to_records(frame), format, list(frame.columns))
    elif not plot:
        # What all rows share is said once, which keeps the table narrow.
        shared = {name: frame.attrs[name] for name in PROVENANCE if name in frame.attrs}
        print_records(to_records(frame), format, [name for name in frame if name not in shared])
        if len(frame) and shared:
            note(", ".join(f"{name} {value}" for name, value in shared.items()))
    missed = int((~frame["converged"] & (frame["status"] == "ok")).sum())
    if missed:
        note(f"warning: {missed} of {len(frame)} values are undefined or miss their tolerance")
