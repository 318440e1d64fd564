"""The capacity of a model: how far a parameter can go before some queue misses its target.

A *target* is a limit on a statistic of each chosen queue, such as "the 95% quantile of the sojourn
time is at most 30". This module checks the user's question and leads the steps:

1. `capacity_target` states the target, and evaluates it at given values of the parameter.
2. `capacity_range` finds the values at which the model is valid and stable.
3. `capacity_search` scans that range, and locates where the target ceases to be met.
4. `capacity_result` and `capacity_words` put the answer in numbers and in words.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...engine.families.parameters import RATE_FACTOR, Parameter
from ...engine.families.paths import finder
from ...engine.families.template import Template
from ...engine.files import System, clean_model, parse_system
from ...engine.files.spelling import Words, number, probability
from ...engine.files.units import TIME, Units
from ...engine.model import checks
from ...engine.model.errors import ModelError, UndefinedMeasureError
from ...engine.transforms.measures import MEASURES
from ..clusters.place import Place
from ..clusters.pool import Pool, Progress
from ..requests.request import Default, Output, Tolerance, list_questions
from ..solving import ModelLike, model_data
from .capacity_range import ParameterRange, find_stable
from .capacity_result import Capacity, conclude, never_stable
from .capacity_search import CapacitySearch
from .capacity_target import Target

# In a table of limits: the limit of the chosen queues that it does not name.
DEFAULT = "default"
RTOL, MIN_RTOL, MAX_RTOL = Default(1e-7), 1e-12, 0.1

Number = float | str  # a text may be a fraction, or have a unit: "8 h"

_STATS = Words("stat", ["mean", "std", "var"])


class _Scale(NamedTuple):
    """The unit of the measure: the model's unit of time to this `power`, which is 0 for a count."""

    time_unit: str | None
    power: int

    def read(self, value: object, what: str) -> float:
        """Read an amount such as "8 h" as a number in this unit. `what` names it in messages."""
        plain = Units(self.time_unit, fixed=True).plain(value, what, self.power)
        return checks.amount(number(plain, what), what)


def capacity(
    model: ModelLike,
    *,
    at_most: Number | Mapping[str, Number],
    measure: str = "sojourn_time",
    quantile: Number | None = None,
    sf: Number | None = None,
    stat: str | None = None,
    vary: str = RATE_FACTOR,
    queues: str | Sequence[str] | None = None,
    start: Number | None = None,
    stop: Number | None = None,
    rtol: float = RTOL,
    method: str = "auto",
    progress: Progress | None = None,
) -> Capacity:
    """The largest value of the parameter `vary` at which every chosen queue meets its target.

    An unstable model misses the target. The range of the parameter is scanned, so a stretch that
    lies between two values of the scan and bends neither is not seen.

    Parameters
    ----------
    model : PollingModel, mapping or path
        A model, the contents of a model file, or the file's path. A file may be unstable.
    at_most : float, str or mapping
        The limit, or a limit for each queue by name, with "default" for the others.
    measure : str, default "sojourn_time"
        The measure whose statistic is limited.
    quantile, sf, stat : optional
        What is limited: this quantile of `measure`, such as 0.95; or its tail probability at this
        point; or "mean", "std" or "var". Without any, the mean.
    vary : str, optional
        A numeric parameter, as in a sweep. By default a factor on all arrival rates.
    queues : str or list of str, optional
        By default those that `at_most` names, or else all that have the measure. "any" stands for
        an arbitrary customer.
    start, stop : float or str, optional
        The range. By default from 0 to where the model ceases to be stable or to make sense, and
        at most to a million times the parameter's own value.
    rtol : float, default 1e-7
        The relative error of the value. For a simulation it is 0.01 unless given.
    method : str, default "auto"
        As in `solve`. All the values that a simulation tries share their random numbers.
    progress : callable, optional
        Is given the counts of distributions that are done, and that are expected.

    Returns
    -------
    Capacity
        The `value` with its `error`, the `queue` that binds, and a `message` in words.

    Examples
    --------
    >>> import qinvert as qi
    >>> model = qi.PollingModel.mg1(0.5, qi.Exponential(1))
    >>> round(qi.capacity(model, at_most=4).value, 4)
    1.5
    """
    data = model_data(model)
    clean, system = clean_model(data), parse_system(data)
    settings = Tolerance.of(0.0, RTOL, method, system)
    unit, parameter = clean.get("time_unit"), _parameter(vary, system)
    measure = Output(measure).measure
    scale = _Scale(unit, 0 if MEASURES[measure.partition("@")[0]].discrete else TIME)
    stat, at = _statistic(quantile, sf, stat, scale)
    limits = _limits(at_most, queues, system.names, partial(_limit, stat, scale))
    list_questions([Output(measure, tuple(limits))], system)  # refuses an unknown queue or period
    low, high = (None if end is None else parameter.clean(end, unit) for end in (start, stop))
    rtol = _checked_rtol(low, high, settings.rtol if isinstance(rtol, Default) else rtol)

    target = Target(
        Template(data, [parameter]), parameter, measure, stat, at, limits, settings.method, unit
    )
    usual = find_stable(target, clean, low, high)
    if usual is None:
        return never_stable(target)
    named: Container[str] = ()  # the queues that the user has asked for by name
    if queues is not None:
        named = limits
    elif isinstance(at_most, Mapping):
        named = at_most
    target = _with_defined_queues(target, usual, named)
    range = ParameterRange.around(target, usual, low, high)
    with Pool(Place()) as pool:
        search = CapacitySearch(target, range, rtol, pool, progress or (lambda done, total: None))
        search.scan()
        return conclude(target, range, search, rtol)


def _parameter(path: str, system: System) -> Parameter:
    """Return the parameter that `path` names, which must be numeric."""
    parameter = finder(system)(str(path))
    try:
        parameter.clean(1.0)
    except ModelError as error:
        raise ModelError(f"{parameter.path} is no number, so it has no largest: {error}") from None
    return parameter


def _statistic(
    quantile: object, sf: object, stat: object, scale: _Scale
) -> tuple[str, float | None]:
    """Return the name of the limited statistic, and its point or level if it has one."""
    if sum(given is not None for given in (quantile, sf, stat)) > 1:
        raise ModelError("give one of quantile, sf and stat")
    if sf is not None:
        return "sf", scale.read(sf, "sf")
    if quantile is not None:
        return "quantile", probability(quantile, "quantile")
    return _STATS.find("mean" if stat is None else stat), None


def _limits(
    at_most: object,
    queues: str | Sequence[str] | None,
    names: Sequence[str],
    read: Callable[[object, str], float],
) -> dict[str, float]:
    """Return the limit of each chosen queue, by name. `read` turns one limit into a number."""
    given = at_most if isinstance(at_most, Mapping) else {}
    limits = {str(key): read(value, f"at_most of {key!r}") for key, value in given.items()}
    if isinstance(at_most, Mapping):
        default = None if DEFAULT in names else limits.pop(DEFAULT, None)
    else:
        default = read(at_most, "at_most")
    if queues is None:
        chosen = [*(() if default is None else names), *limits]
    else:
        chosen = list(Output(queues=queues).queues or ())
        extra = [name for name in limits if name not in chosen]
        if extra:
            raise ModelError(f"at_most names {extra[0]!r}, which is not among the chosen queues")
    if not chosen:
        raise ModelError("at_most is empty: give a limit")
    lacking = [name for name in chosen if name not in limits]
    if default is None and lacking:
        raise ModelError(f"at_most has no limit for {lacking[0]!r}: add one, or a default")
    return {name: limits.get(name, default or 0.0) for name in chosen}


def _limit(stat: str, scale: _Scale, value: object, what: str) -> float:
    """Read one limit on `stat`. A limit on a variance cannot carry a unit."""
    if stat == "sf":
        return probability(value, f"{what}, a tail probability,")
    limit = (scale._replace(power=0) if stat == "var" else scale).read(value, what)
    if not limit and stat != "quantile":
        raise ModelError(f"{what} must be above 0")
    return limit


def _checked_rtol(low: float | None, high: float | None, rtol: object) -> float:
    """Check that the ends of the range are in order, and return the checked tolerance."""
    if low is not None and high is not None and low >= high:
        raise ModelError(f"start ({low:g}) must be below stop ({high:g})")
    tolerance = checks.number(number(rtol, "rtol"), "rtol")
    if not MIN_RTOL <= tolerance <= MAX_RTOL:
        raise ModelError(f"rtol must lie between {MIN_RTOL:g} and {MAX_RTOL:g}, not {tolerance:g}")
    return tolerance


def _with_defined_queues(target: Target, value: float, named: Container[str]) -> Target:
    """Drop from the target the queues that lack the measure, such as those that nobody joins.

    Such a queue is an error instead if the user has `named` it, or if no queue would remain.
    """
    model, limits = target.model(value), dict(target.limits)
    for queue in target.limits:
        try:
            target.distribution(model, queue)
        except UndefinedMeasureError:
            del limits[queue]
            if queue in named or not limits:
                raise
    return replace(target, limits=limits)
