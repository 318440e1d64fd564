"""`qinvert sweep`: a grid of models, solved into a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..output import note
from ..progress import duration, show_progress, stop_on_signals

if TYPE_CHECKING:
    from ...workflows.sweeps.tally import Tally

WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. [default: as many as pay]")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler to use.")
]
ClusterOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A cluster file for SLURM, PBS or SGE.")
]


def sweep(
    file: Annotated[Path, typer.Argument(metavar="SWEEP", help="A sweep file: TOML or JSON.")],
    store: Annotated[Path, typer.Option(metavar="DIR", help="Where results are kept.")],
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    cluster: ClusterOption = None,
    shard: Annotated[
        str | None, typer.Option(metavar="K/N", help="Do only the K-th of N shares, from 1.")
    ] = None,
) -> None:
    """Solve a grid of models into a store. Running it again computes only what is missing.

    \b
    Examples:
      qinvert sweep examples/sweep.toml --store results
      qinvert sweep examples/sweep.toml --store results --cluster examples/clusters/slurm.toml
      qinvert sweep examples/sweep.toml --store results --shard 3/8 --workers 1
    """
    with stop_on_signals() as stop, show_progress() as progress:
        from ...workflows.sweeps import sweeping

        tally = sweeping.sweep(
            file,
            store=store,
            workers=workers,
            client=scheduler,
            cluster=cluster,
            shard=shard,
            progress=progress,
            stop=stop,
        )
    _report(tally)
    if not tally.finished:
        note("stopped: what was finished is in the store, and the same command goes on from there")
        raise typer.Exit(1)


def _report(tally: "Tally") -> None:
    if tally.failed:
        note(f"warning: some points failed, and will be tried again next time: {tally.failure}")
    if tally.flagged:
        note(
            f"warning: at {tally.flagged} points a value is undefined or misses the tolerance; "
            "query with --where converged=no --where status=ok"
        )
    note(f"{tally.name}: {tally}, in {duration(tally.seconds)}")
