"""`qinvert strategies`: the best and the worst queue to join in each period."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..model_options import ModelFile, reads_model
from ..options import FormatOption
from ..output import Format, Record, note, print_records, print_table, print_unit, rounded
from ..progress import show_count
from ..questions import option
from .sweep import ClusterOption, SchedulerOption, WorkersOption

if TYPE_CHECKING:
    from ...workflows.decisions.strategy_boundaries import Region
    from ...workflows.decisions.strategy_search import StrategySearch
    from ...workflows.decisions.strategy_space import Strategy

SHOWN_DIGITS = 7


@reads_model
def strategies(
    model: ModelFile,
    among: Annotated[
        list[str] | None, option("Q,..", "Only these queues' customers choose, among these.")
    ] = None,
    measure: Annotated[
        str, option("M", "sojourn_time (default) or waiting_time.")
    ] = "sojourn_time",
    quantile: Annotated[float | None, option("P", "Compare this instead of the mean.")] = None,
    top: Annotated[int | None, option("K", "How many best and worst to show; 3.")] = None,
    along: Annotated[
        str | None, option("PARAMETER", "Find the regions of optimality along it.")
    ] = None,
    start: Annotated[
        str | None, option("X", "Its first value, which may have a unit.", "--from")
    ] = None,
    stop: Annotated[str | None, option("X", "Its last value.", "--to")] = None,
    points: Annotated[int | None, option("N", "How many of its values to start from; 21.")] = None,
    worst: Annotated[bool, typer.Option("--worst", help="Regions of the worst instead.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    cluster: ClusterOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Find the best and the worst queue to join.

    In each period the model's arrivals are pooled and all sent to one queue. Every such strategy
    is tried. An X marks a period in which the choice makes no difference.

    \b
    Examples:
      qinvert strategies examples/smart_customers.toml
      qinvert strategies examples/smart_customers.toml --along Q1.service.mean --from 0 --to 2
      qinvert strategies examples/order_picking.toml --among front,back --quantile 0.95
    """
    from ...engine.files.spelling import number
    from ...engine.files.units import split_unit
    from ...workflows.decisions.strategies import MEASURES, search_strategies, strategy_regions

    # A choice needs two queues, so a single --among is a list and never a name with a comma.
    if among and len(among) == 1:
        among = [name.strip() for name in among[0].split(",")]
    measure = MEASURES.find(measure)
    options: dict[str, Any] = {"among": among, "measure": measure, "quantile": quantile}
    options |= {"workers": workers, "client": scheduler, "cluster": cluster}
    data = model.read().warned()
    unit = data.get("time_unit")
    goal = f"mean {measure}" if quantile is None else f"{quantile:g} quantile of {measure}"
    if along is None:
        if worst or (start, stop, points) != (None, None, None):
            raise ValueError("--from, --to, --points and --worst go with --along PARAMETER")
        with show_count("search", "strategies") as count:
            search = search_strategies(
                data, top=3 if top is None else top, progress=count, **options
            )
        _print_search(search, goal, format, unit)
    elif start is None or stop is None or top is not None:
        raise ValueError("--along needs --from and --to, and does not go with --top")
    else:
        options |= {} if points is None else {"points": points}
        for flag, end in (("--from", start), ("--to", stop)):
            number(split_unit(end)[0], flag)  # checked here, so that a message names the option
        with show_count("search", "strategies") as count:
            regions = strategy_regions(
                data, along, start, stop, worst=worst, progress=count, **options
            )
        _print_regions(
            regions, f"{'worst' if worst else 'best'} {goal} along {along}", format, unit
        )


def _print_search(search: "StrategySearch", goal: str, format: Format, unit: str | None) -> None:
    ranked = [
        (kind, rank, strategy)
        for kind, strategies in (("best", search.best), ("worst", search.worst))
        for rank, strategy in enumerate(strategies, 1)
    ]
    counts = (
        f"{search.total:,} strategies, {search.distinct:,} distinct, {search.unstable:,} unstable"
    )
    if format != Format.TABLE:
        records = [{"kind": kind, "rank": rank, **_record(one)} for kind, rank, one in ranked]
        print_records(records, format, time_unit=unit)
        note(counts)
    else:
        print(counts)
        if ranked:
            print()
            rows = (
                [f"{kind} {rank}", *_cells(one), _value(one), f"{one.error:.1e}"]
                for kind, rank, one in ranked
            )
            print_table(["", *search.best[0].queues, goal, "error"], rows)
            print_unit(unit)
    for kind, ends in (("best", search.best), ("worst", search.worst)):
        if ends[1:] and abs(ends[0].value - ends[1].value) <= ends[0].error + ends[1].error:
            note(f"the {kind} is not unique: the first two are equal within their errors")
    if search.unconverged:
        note(
            f"warning: the values of {search.unconverged:,} strategies did not reach the tolerance"
        )


def _print_regions(
    regions: Sequence["Region"], title: str, format: Format, unit: str | None
) -> None:
    periods = next((list(r.strategy.queues) for r in regions if r.strategy), [])
    if format != Format.TABLE:
        records = [_region_record(region, periods) for region in regions]
        print_records(records, format, time_unit=unit)
        return
    print(f"{title}\n")
    rows = (
        [
            *(f"{end:.{SHOWN_DIGITS}g}" for end in (region.start, region.stop)),
            f"{region.error:.1e}",
            *(_cells(region.strategy) if region.strategy else ["-"] * len(periods)),
            "" if region.strategy else "no strategy is stable",
        ]
        for region in regions
    )
    print_table(["from", "to", "error", *periods, ""], rows)
    print_unit(unit)


def _region_record(region: "Region", periods: Sequence[str]) -> Record:
    ends = {"start": region.start, "stop": region.stop, "error": region.error}
    if region.strategy is None:
        return {**ends, "strategy": None, **dict.fromkeys(periods)}
    return {**ends, "strategy": str(region.strategy), **region.strategy.queues}


def _record(strategy: "Strategy") -> Record:
    result = {"value": strategy.value, "error": strategy.error, "converged": strategy.converged}
    return {"strategy": str(strategy), **strategy.queues, **result}


def _cells(strategy: "Strategy") -> list[str]:
    return [name or "X" for name in strategy.queues.values()]


def _value(strategy: "Strategy") -> str:
    return rounded(strategy.value, strategy.error, SHOWN_DIGITS) + "*" * (not strategy.converged)
