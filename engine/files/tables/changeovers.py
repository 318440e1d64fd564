"""Adding changeover times that depend on the next queue to the description of a model.

`matrices` reads these times, and this module puts them in each queue's `switchover_to`. They take
precedence over the column of switch-over times, as does the `setup` of the next queue.
`check_setups` warns where that column is overridden.

A changeover is a planner's word for a switch-over. A *description* is a model as plain data, and a
*pair* is a queue together with the next one.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ...model.errors import ModelError
from ..models import clean_model
from ..options import ModelOptions
from ..sheets.cells import Sheet, at_cell
from ..sheets.layout import Header
from ..spelling import located
from ..text import Reading
from ..times import clean_time
from ..units import TIME, Unit, Units
from .columns import Column
from .matrices import Changeovers, Matrix, chosen_matrix
from .titles import SETUP_BEFORE, says_after

Queues = list[dict[str, Any]]


def choose_matrix(
    options: ModelOptions, sheets: Sequence[Sheet], *, may_read_files: bool
) -> Matrix | None:
    """The matrix that `options` ask for, which may be one of the `sheets` beside the model."""
    choice = options.changeovers
    if choice is None:
        return None
    is_named = not (isinstance(choice, bytes) or hasattr(choice, "itertuples"))
    with located(f"changeovers {str(choice)[:200]!r}" if is_named else "changeovers"):
        return chosen_matrix(choice, sheets, may_read_files)


def with_pairs(queues: Queues, names: Sequence[str], times: Changeovers) -> Queues:
    """The queues with these `times` in their `switchover_to`, in place of any that they had."""
    return [
        queue | {"switchover_to": queue.get("switchover_to", {}) | times[name]}
        if times.get(name)
        else queue
        for name, queue in zip(names, queues, strict=True)
    ]


def with_matrix(
    queues: Queues, names: Sequence[str], matrix: Matrix, units: Units, usual: Unit | None
) -> tuple[Queues, list[str]]:
    """Return the queues with the times of a matrix added, and the warnings about the matrix.

    A matrix that names no unit has the `usual` one of the set-ups, or else that of the model.
    """
    if usual is None and units.time_unit:
        usual = Unit(str(units.time_unit), TIME)
    with located(f"changeovers, {matrix.place}"):
        try:
            times, notes = matrix.read(names, units, usual)
        except ModelError as mistake:  # a `TableError` would point into the model's own table
            raise ModelError(str(mistake)) from None
    return with_pairs(queues, names, times), [f"changeovers: {note}" for note in notes]


def document_with_matrix(reading: Reading, matrix: Matrix) -> Reading:
    """Add the times of a matrix to a model that was not read from a table."""
    model = clean_model(reading.description)
    names = [queue.get("name", f"Q{i + 1}") for i, queue in enumerate(model["queues"])]
    unit = reading.description.get("time_unit")
    units = Units(unit, fixed=unit is None)
    queues, notes = with_matrix(model["queues"], names, matrix, units, None)
    return Reading(
        model | {"queues": queues},
        [*reading.notes, *map(UserWarning, notes + units.notes)],
        reading.origin._replace(changeovers=matrix.place),
    )


def check_setups(
    header: Header, columns: Sequence[Column], leaders: Queues, skip_empty: bool
) -> list[str]:
    """Return a warning if some time in the switch-over column is overridden.

    `leaders` are the first queues of the stops.

    A server that visits every stop may as well take a set-up after its row as before the next.
    Where it skips, the two differ, and a title that does not say which is meant is refused.
    """
    column = next((column for column in columns if column.field == "switchover"), None)
    if column is None:
        return []
    after = [queue.get("switchover") for queue in leaders]
    if skip_empty:  # samples in arrays cannot be compared
        after = [time and clean_time(time) for time in after]
    following = leaders[1:] + leaders[:1]
    in_force = [not _replaced(*pair) for pair in zip(leaders, following, strict=True)]
    place_matters = skip_empty and any(in_force) and any(time != after[0] for time in after)
    if place_matters and not says_after(column.title):
        with at_cell(header.row, column.number, column.title):
            raise ModelError(
                "with skip_empty it matters whether this time comes before or after its row. "
                f"Which is it? Call the column {SETUP_BEFORE} if it prepares the product of "
                "its row, or switchover if it follows that product"
            )
    if any(time and not counts for time, counts in zip(after, in_force, strict=True)):
        return [
            f"the column {column.title!r} does not count where a changeover has a time of its own, "
            f"or the next row has a {SETUP_BEFORE}"
        ]
    return []


def _replaced(queue: Mapping[str, Any], following: Mapping[str, Any]) -> bool:
    """Whether another time overrides the switch-over from `queue` to the `following` one."""
    return "setup" in following or following.get("name") in queue.get("switchover_to", ())
