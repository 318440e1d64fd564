"""`qinvert store`: info, verify, compact, merge and export."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..output import note, print_table, printable
from .query import NamesOption, StoreArgument, WhereOption

if TYPE_CHECKING:
    from ...store import Store

store = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


@store.callback()
def _root() -> None:
    """Look after a store of results. All of it is safe while others read and write.

    \b
    Examples:
      qinvert store info results
      qinvert store merge results from_cluster
      qinvert store export results results.h5
    """


@store.command()
def info(
    path: StoreArgument,
    format: Annotated[Literal["table", "json"], typer.Option(case_sensitive=False)] = "table",
) -> None:
    """Count its files, models and records, and list its sweeps and tolerances."""
    facts = _open(path).info()
    if format == "json":
        print(json.dumps(facts, indent=2))
    else:
        _print_facts(facts)


@store.command()
def verify(path: StoreArgument) -> None:
    """Check every byte, and set damaged files aside. The status is 1 until you delete them."""
    names = _open(path).verify()
    if names:
        for name in names:
            is_closed = (path / name).exists() and not os.access(path / name, os.R_OK)
            print(f"{'unreadable' if is_closed else 'damaged'}: {printable(name)}")
        aside = path / "damaged"
        if aside.exists():
            note(f"sweeps compute lost points again; to clear this report, delete {aside}")
        raise typer.Exit(1)
    print("all files are sound")


@store.command()
def compact(path: StoreArgument) -> None:
    """Drop what a newer algorithm has replaced, join small files, and make the index anew."""
    fewer = _open(path).compact()
    print(f"{fewer} files fewer" if fewer >= 0 else f"{-fewer} files more, as some were too large")


@store.command()
def merge(
    path: Annotated[Path, typer.Argument(metavar="INTO", help="The store that gains.")],
    sources: Annotated[list[Path], typer.Argument(metavar="FROM...", help="Stores to copy from.")],
) -> None:
    """Add to the first store all that the others hold. The others stay as they are."""
    print(f"{_open(path).merge(*sources)} files copied")


@store.command()
def export(
    path: StoreArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The HDF5 file to write.")],
    where: WhereOption = None,
    sweep: NamesOption = None,
    measure: NamesOption = None,
    queue: NamesOption = None,
    stat: NamesOption = None,
) -> None:
    """Write one HDF5 file that xarray opens with labelled dimensions."""
    groups = _open(path).export(file, where, sweep=sweep, measure=measure, queue=queue, stat=stat)
    if groups:
        note(f"each sweep has a group ({', '.join(groups)}): open it with xarray.open_datatree")


def _open(path: Path) -> "Store":
    from ...store import Store

    return Store(path)


def _print_facts(facts: dict[str, Any]) -> None:
    print(f"format version {facts['format_version']}")
    print(f"{facts['files']} files, {facts['bytes'] / 1e6:.1f} MB, {facts['models']} models")
    print("{records} records: {ok} ok, {unstable} unstable, {failed} failed".format(**facts))
    for fault, words in {"damaged": "set aside as damaged", "unreadable": "unreadable"}.items():
        for name in facts[fault]:
            print(f"{words}: {printable(name)}")
    if facts["sweeps"]:
        print()
        rows = ([s["name"], str(s["points"]), ", ".join(s["parameters"])] for s in facts["sweeps"])
        print_table(["sweep", "points", "parameters"], rows)
    if facts["runs"]:
        print()
        print_table(list(facts["runs"][0]), (list(map(str, run.values())) for run in facts["runs"]))
