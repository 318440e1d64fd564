"""The result of a capacity search, in numbers and in words.

The scan in `capacity_search` finds that each of its values *meets* the target, *misses* it, or is
*undecided* because the errors are too large. The answer is the highest stretch of values that meet
it. `conclude` has the ends of that stretch located, and describes it.

An *edge* is such an end: a value that meets the target, with one that misses it close by.
"""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from html import escape
from typing import Literal

from ...engine.families.moves import no_effect
from .capacity_range import ParameterRange
from .capacity_search import CapacitySearch, Edge
from .capacity_target import Target
from .capacity_words import SHOWN_DIGITS, parameter_unit, target_words, value_words

Outcome = Literal["up_to", "between", "from", "all", "none"]

_SIMULATED = "This is simulated: a target is met or missed if its whole 99% interval says so."


@dataclass(frozen=True, repr=False)
class Capacity:
    """The highest stretch of values of a parameter at which every chosen queue meets its target.

    `capacity` returns it, and it prints as its `message`.

    Attributes
    ----------
    parameter : str
        The parameter that was varied.
    outcome : str
        The shape of the stretch: "up_to" `value`, "between" `least` and `value`, "from" `least` on,
        "all" of the range, or "none".
    message : str
        The whole answer in words.
    value : float
        The largest value that meets the target. If the end of the range meets it, this is that
        end, which may be infinite. It is NaN if no value meets the target.
    error : float
        The true ends lie at most this far beyond `value` and `least`.
    converged : bool
        Whether `error` is within the tolerance.
    queue : str or None
        The queue whose target binds at `value`, or else at `least`. None if only the range or
        stability binds.
    least : float or None
        Where the stretch begins, if lower values miss the target.
    load : float or None
        The load of the model at `value`.
    monotone : bool
        False if the worst queue's statistic was seen both to rise and to fall.
    method : str
        "simulation" if the search rests on 99% intervals, and otherwise the method of inversion.
    unit : str or None
        The unit of `value`, `least` and `error`, such as "min" or "1/min". It is the model's own,
        whereas `message` gives an arrival rate in the unit in which it was typed.

    Examples
    --------
    An M/M/1 queue with service rate 1 has a mean sojourn time of 4 at the load 0.75.

    >>> import qinvert as qi
    >>> found = qi.capacity(qi.PollingModel.mg1(0.5, qi.Exponential(1)), at_most=4)
    >>> print(f"{found.outcome} {found.value:.4f} times the demand, at load {found.load:.4f}")
    up_to 1.5000 times the demand, at load 0.7500
    """

    parameter: str
    outcome: Outcome
    message: str
    value: float = math.nan
    error: float = math.nan
    converged: bool = True
    queue: str | None = None
    least: float | None = None
    load: float | None = None
    monotone: bool = True
    method: str = "auto"
    unit: str | None = None

    def __repr__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.message)}</p>"


def never_stable(target: Target) -> Capacity:
    """Return the result for a model that is unstable at every value that was tried."""
    name = target.parameter.path
    message = f"No value of {name} meets the target: the model is unstable at each that was tried."
    return _with_target(Capacity(name, "none", message), target)


def conclude(
    target: Target, range: ParameterRange, search: CapacitySearch, rtol: float
) -> Capacity:
    """Return the result of a finished scan, with the ends of its highest stretch located."""
    found = _with_target(_conclude(target, range, search, rtol), target)
    return replace(found, message=f"{found.message} {_SIMULATED}") if target.simulated else found


def _with_target(found: Capacity, target: Target) -> Capacity:
    """Add the target's wording, method and unit to a result."""
    unit = parameter_unit(target)
    message = f"{found.message} {target_words(target)}"
    return replace(found, message=message, method=target.method, unit=str(unit) if unit else None)


def _conclude(
    target: Target, range: ParameterRange, search: CapacitySearch, rtol: float
) -> Capacity:
    name, values, monotone = target.parameter.path, search.values, search.monotone
    met = [x for x in values if search.worst(x).meets]
    missed = [x for x in values if search.worst(x).misses]
    undecided = set(values) - {*met, *missed}
    tried = f"from {value_words(target, values[0])} to {value_words(target, values[-1])}"
    if not met:
        words = [f"No value of {name} {tried} meets the target.", _nearest(target, search)]
        words += _caveats(target, search, undecided)
        return Capacity(name, "none", " ".join(words), converged=not undecided, monotone=monotone)

    # The stretch lies around the highest value that meets the target, between two that miss it.
    above = [x for x in missed if x > met[-1]]
    below = [x for x in missed if x < met[-1]]
    upper = search.edge(met[-1], above[0]) if above else None
    lower = search.edge(min(x for x in met if x > below[-1]), below[-1]) if below else None
    # An undecided value matters only if it might belong to a higher stretch, or extend this one.
    undecided = {x for x in undecided if x > (above[0] if above else met[-1])}
    edges = [edge for edge in (upper, lower) if edge]
    if upper:
        value = upper.value
    elif range.endless and not undecided:
        value = math.inf
    else:
        value = met[-1]
    within_tolerance = all(edge.error <= rtol * abs(edge.value) for edge in edges)

    outcome: Outcome
    if upper:
        outcome = "between" if lower else "up_to"
        since = f"from {_shown(target, lower, up=True)} " if lower else ""
        words = [f"The target is met with {name} {since}up to {_shown(target, upper, up=False)}."]
    elif lower:
        outcome = "from"
        words = [f"The target is met with {name} from {_shown(target, lower, up=True)} on,"]
        words += [f"as far as was tried: {value_words(target, values[-1])}."]
    else:
        outcome = "all"
        words = [f"Every value of {name} that was tried meets the target, {tried}."]
    words += [_beyond(side, edge) for side, edge in (("Above", upper), ("Below", lower)) if edge]
    if not within_tolerance:
        words += [f"The error, {max(edge.error for edge in edges):.1e}, misses the tolerance."]
    return Capacity(
        parameter=name,
        outcome=outcome,
        message=" ".join(words + _caveats(target, search, undecided)),
        value=value,
        error=max([0.0, *(edge.error for edge in edges), *(x - value for x in undecided)]),
        converged=within_tolerance and not undecided,
        queue=edges[0].queue if edges else None,
        least=lower.value if lower else None,
        load=target.model(value).load if value < math.inf else None,
        monotone=monotone,
    )


def _shown(target: Target, edge: Edge, *, up: bool) -> str:
    """Word an edge, rounded towards the values that meet the target so that it is safe to use.

    A simulated edge has only so many digits that the rounding is less than its error.
    """
    digits = SHOWN_DIGITS
    if target.simulated and 0 < edge.error < abs(edge.value):
        digits = min(math.ceil(math.log10(abs(edge.value) / edge.error)) + 1, digits)
    return value_words(target, edge.value, ROUND_CEILING if up else ROUND_FLOOR, digits)


def _beyond(side: str, edge: Edge) -> str:
    """Say why the target is missed on the far side of an edge."""
    cause = "the model is unstable" if edge.queue is None else f"queue {edge.queue!r} misses it"
    return f"{side} that, {cause}."


def _nearest(target: Target, search: CapacitySearch) -> str:
    """Say which queue misses the target at the value that comes nearest to meeting it."""
    best = min(search.values, key=lambda value: search.worst(value).high)
    return f"Even at {value_words(target, best)}, queue {search.worst_queue(best)!r} misses it."


def _caveats(target: Target, search: CapacitySearch, undecided: set[float]) -> list[str]:
    """Return the sentences that warn of whatever makes the answer less than it seems."""
    name, words = target.parameter.path, []
    if undecided:
        where = f"{name} = {value_words(target, max(undecided))}"
        words.append(f"At {where} the errors are too large to tell whether it is met.")
    if target.template.unused_times([target.parameter.clean(search.values[-1])]):
        words.append(f"But {no_effect(name)}")
    if not search.monotone:
        words.append(
            f"The measure is not monotone in {name}, so other stretches may meet or miss the "
            "target: a sweep shows them."
        )
    return words
