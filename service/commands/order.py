"""`qinvert order`: the order of the stops with the least switch-over time."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..model_options import ModelFile, reads_model
from ..options import FormatOption
from ..output import Format, note, print_records


def _check_output(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() != ".json":
        raise ValueError(f"--output writes a model in JSON: end its name in .json, not {path.name}")
    return path


@reads_model
def order(
    model: ModelFile,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=_check_output, help="Save the model as a .json file."
        ),
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Find the order of the stops with the least set-up time.

    It needs times that depend on both products: a matrix of --changeovers, or switchover_to.
    The order is the best there is for up to 30 stops.

    \b
    Examples:
      qinvert order examples/production_line.csv --changeovers examples/production_changeovers.csv
      qinvert order line.xlsx --changeovers "Changeover matrix" --output better.json
    """
    from ...workflows.decisions.order import find_order

    found = find_order(model.load())
    if output:
        text = json.dumps(found.model.to_dict(), indent=1, ensure_ascii=False, default=list)
        output.write_text(text + "\n", encoding="utf-8")
    records = [
        {"stop": place, "queue": " > ".join(names), "switchover": time}
        for place, (names, time) in enumerate(zip(found.stops, found.switchovers, strict=True), 1)
    ]
    if format == Format.TABLE:
        print(found.message, end="\n\n")
    print_records(records, format, time_unit=found.model.time_unit)
    for text in found.notes:
        note(f"warning: {text}")
