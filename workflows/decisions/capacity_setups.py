"""Whether a capacity search varies a set-up time that the server never takes.

A changeover matrix overrides the queues' `switchover` and `setup`, and a `setup` overrides the
`switchover` before it. A search along an overridden time finds that every value meets the target,
or that none does. Without a remark, that would read as "set-up times do not matter".
"""

from ...engine.model.errors import ModelError
from ...engine.model.laws import Law
from .capacity_target import Target


def varies_unused_setup(target: Target, one: float, other: float) -> bool:
    """Whether the parameter is a set-up time, and no move differs between two of its values."""
    if target.parameter.field not in ("switchover", "setup") or one == other:
        return False
    try:
        return _moves(target, one) == _moves(target, other)
    except ModelError:  # stability depends on the parameter, so it has an effect
        return False


def _moves(target: Target, value: float) -> list[Law]:
    """The time of each move that the server can make, when the parameter has this value."""
    model = target.model(value)
    if not model.skip_empty:
        return list(model._route.switchovers)
    from ...engine.simulation.rules import times_of  # imported late, because Numba is slow to load

    times, moves = times_of(model.queues, model._route)
    return [
        times[move]
        for source, row in enumerate(moves.tolist())
        for destination, move in enumerate(row)
        if source != destination or model.idle_resets
    ]
