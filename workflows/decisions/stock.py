"""The base stock of each product that meets a fill rate.

Each queue is a product that is made to stock, and each customer is a demand for one piece. With
base stock S and backorders, every demand orders a new piece, so the number of pieces on order is
the queue length L. A demand is filled from stock if it finds fewer than S pieces on order. So:

- the fill rate is P(L < S) for the length that an arrival finds;
- the mean stock on hand is E[max(S - L, 0)], for the length at an arbitrary time;
- the mean backlog is E[max(L - S, 0)].
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...engine import SIMULATION, SIMULATION_RTOL
from ...engine.files.spelling import probability
from ...engine.model import checks
from ...engine.model.errors import ModelError
from ...engine.polling import PollingModel
from ...inversion.caller import warn_caller
from ...inversion.result import AccuracyWarning, Result
from ..clusters.pool import Progress
from ..requests.records import Record
from ..requests.request import TOLERANCE, Tolerance
from ..solving import ModelLike, as_model

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("base_stock", "fill_rate", "on_hand", "backlog")
# The largest base stock. The stock on hand is a sum of S probabilities, so its cost grows with S.
MAX_STOCK = 10**6
# The absolute tolerance of each of those probabilities, and the tolerance of the stock on hand and
# the backlog, relative to S.
EXACT_ATOL, EXACT_RTOL = 1e-10, 1e-6
# A simulated fill rate is known to this share of its distance from 1 (or from 0), and a simulated
# stock or backlog to 1% or to so many pieces. Halving either makes the run four times as long.
FILL_RATE_SHARE, PIECES = 0.05, 0.005


class Level(NamedTuple):
    """The base stock of one queue. `errors` are those of `fill_rate`, `on_hand` and `backlog`."""

    base_stock: int
    fill_rate: float
    on_hand: float
    backlog: float
    errors: tuple[float, float, float]
    converged: bool


_NO_DEMAND = Level(0, math.nan, 0.0, 0.0, (math.nan, 0.0, 0.0), True)


def stock_levels(
    model: ModelLike,
    fill_rate: float | Mapping[str, float],
    *,
    method: str = "auto",
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """The least base stock of each queue with which so many demands are filled from stock.

    Parameters
    ----------
    model : PollingModel, mapping, path or DataFrame
        A model, the contents of a model file, the file's path, or a table of queues.
    fill_rate : float or mapping
        The fraction of pieces that must be delivered at once, such as 0.98. A mapping gives it by
        queue, with "default" for the others.
    method : {"auto", "simulation"}
        "auto" simulates a model that has no transforms.
    progress : callable, optional
        Is told how many steps are done, and how many there are.

    Returns
    -------
    DataFrame
        By queue: `base_stock` S, the `fill_rate` P(length at arrival < S) that it reaches, the mean
        stock `on_hand` E[max(S - L, 0)] and the mean `backlog` E[max(L - S, 0)]. Simulated values
        come with the columns `fill_rate_error`, `on_hand_error` and `backlog_error`, which are
        half-widths of 99% intervals, and with the column `method`.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.stock_levels(qi.PollingModel.mg1(0.8, qi.Exponential(1)), fill_rate=0.98).round(3)
           base_stock  fill_rate  on_hand  backlog
    queue
    Q1             18      0.982   14.072    0.072
    """
    import pandas as pd  # only now, as it takes time to import

    records = stock_records(model, fill_rate, method, progress)
    for record in records:
        if "message" in record:
            warn_caller(record.pop("message"), AccuracyWarning)
    return pd.DataFrame(records).set_index("queue")


def stock_records(
    model: ModelLike,
    fill_rate: object,
    method: str = "auto",
    progress: Progress | None = None,
) -> list[Record]:
    """The rows of `stock_levels`, with their `queue`, and a `message` if they miss a tolerance."""
    model = as_model(model)
    targets = _targets(fill_rate, model.names)
    simulated = Tolerance.of(TOLERANCE, TOLERANCE, method, model._system).simulated
    arrivals = dict(zip(model.names, model._flows.arrivals, strict=True))
    targets = {name: target for name, target in targets.items() if arrivals[name]}
    find = _simulated_levels if simulated else _exact_levels
    levels = find(model, targets, progress or (lambda *_: None))
    found = dict(zip(targets, levels, strict=True))
    records: list[Record] = []
    for name in model.names:
        level = found.get(name, _NO_DEMAND)
        records.append({"queue": name, **dict(zip(COLUMNS, level, strict=False))})
        if simulated:
            errors = zip(COLUMNS[1:], level.errors, strict=True)
            records[-1] |= {f"{key}_error": error for key, error in errors} | {"method": SIMULATION}
        if not level.converged:
            fill_rate_error, on_hand_error, backlog_error = level.errors
            records[-1]["message"] = (
                f"the stock of {name!r} misses its tolerance: the error of its fill rate is "
                f"{fill_rate_error:.1e}, of its stock on hand {on_hand_error:.1e}, and of its "
                f"backlog {backlog_error:.1e}"
            )
    return records


def _targets(fill_rate: object, names: Sequence[str]) -> dict[str, float]:
    """Return the checked fill rate of each queue, from one number or a mapping by name."""
    given = dict(fill_rate) if isinstance(fill_rate, Mapping) else dict.fromkeys(names, fill_rate)
    default = None if "default" in names else given.pop("default", None)
    for name in given:
        if name not in names:
            raise checks.unknown("queue", name, names)
    targets = {}
    for name in names:
        if given.get(name, default) is None:
            raise ModelError(f"fill_rate has no value for {name!r}: add one, or a default")
        targets[name] = probability(given.get(name, default), "fill_rate")
    return targets


def _exact_levels(
    model: PollingModel, targets: Mapping[str, float], progress: Progress
) -> list[Level]:
    """Return the level of each queue in `targets`, by inversion."""
    levels: list[Level] = []
    for name, target in targets.items():
        progress(len(levels), len(targets))
        found, length = model.queue_length_at_arrival(name), model.queue_length(name)
        stocks = _candidates(name, found.evaluate("ppf", target))
        filled = found.evaluate("cdf", stocks - 1, atol=EXACT_ATOL, rtol=0.0)
        # A fill rate that equals the target but for its error meets it.
        k = _first(filled.value + np.minimum(filled.error, EXACT_ATOL) >= target)
        stock = int(stocks[k])
        # The stock on hand is the sum of P(L <= n) for n < S. The backlog is that plus E[L] - S.
        below = length.evaluate("cdf", np.arange(stock), atol=EXACT_ATOL, rtol=0.0)
        mean = length.evaluate("mean")
        on_hand, error = math.fsum(below.value), float(below.error.sum())
        backlog = max(float(mean.value) - stock + on_hand, 0.0)
        errors = float(filled.error[k]), error, error + float(mean.error)
        converged = errors[0] <= EXACT_RTOL * (1 - target) + EXACT_ATOL
        converged &= errors[2] <= EXACT_RTOL * stock
        levels.append(Level(stock, float(filled.value[k]), on_hand, backlog, errors, converged))
    progress(len(levels), len(targets))
    return levels


def _simulated_levels(
    model: PollingModel, targets: Mapping[str, float], progress: Progress
) -> list[Level]:
    """Return the level of each queue in `targets`, from three runs with the same random numbers.

    The first run guesses each base stock. The second estimates the fill rates of the stocks near
    the guess. The third estimates the stock on hand and the backlog of the chosen stock.
    """
    from ...engine.simulation.distribution import simulate_together, simulated
    from ...engine.simulation.sequential import Query, run_until_good

    def report(run: int, share: float) -> None:
        progress(int((run + share) * len(targets)), 3 * len(targets))

    found = {name: simulated(model.queue_length_at_arrival(name)) for name in targets}
    calls = [(found[name], "ppf", target) for name, target in targets.items()]
    guesses = simulate_together(calls, 1.0, FILL_RATE_SHARE, partial(report, 0))
    stocks = {name: _candidates(name, guess) for name, guess in zip(targets, guesses, strict=True)}
    queries = [
        found[name].query("cdf", stocks[name] - 1, partial(_allowed_in_fill_rate, target))
        for name, target in targets.items()
    ]
    fill_rates = run_until_good(queries, partial(report, 1))

    chosen, queries = [], []
    for (name, target), filled in zip(targets.items(), fill_rates, strict=True):
        k = _first(filled.value >= target)
        stock, source = int(stocks[name][k]), simulated(model.queue_length(name)).source
        chosen.append((stock, filled.value[k], filled.error[k], target))
        for sign in (1, -1):
            pieces = partial(_surplus, stock, sign)
            queries.append(Query(source, "expect", np.zeros(1), _allowed_in_pieces, [pieces]))
    means = run_until_good(queries, partial(report, 2))

    levels = []
    pairs = zip(means[::2], means[1::2], strict=True)  # the stock on hand, and the backlog
    for (stock, rate, error, target), pair in zip(chosen, pairs, strict=True):
        converged = error <= _allowed_in_fill_rate(target, rate)
        converged &= all(mean.error <= _allowed_in_pieces(mean.value) for mean in pair)
        on_hand, backlog = (float(mean.value[0]) for mean in pair)
        errors = float(error), float(pair[0].error[0]), float(pair[1].error[0])
        levels.append(Level(stock, float(rate), on_hand, backlog, errors, bool(converged)))
    report(3, 0.0)
    return levels


def _candidates(name: str, quantile: Result) -> np.ndarray:
    """Return a range of base stocks that holds the least sufficient one.

    That stock is 1 above the `quantile` of the queue length, and the range allows for its error.
    """
    value, error = float(quantile.value), float(quantile.error)
    if not math.isfinite(error):
        raise ModelError(f"the base stock of {name!r} cannot be found: {quantile.message}")
    if value > MAX_STOCK:
        raise ModelError(f"the base stock of {name!r} is above the limit of {MAX_STOCK:,} pieces")
    reach = 2 * math.ceil(error) + 1
    return np.arange(max(1, int(value) + 1 - reach), int(value) + 2 + reach)


def _first(enough: np.ndarray) -> int:
    """Return the index of the first True, or the last index if there is none."""
    return int(enough.argmax()) if enough.any() else len(enough) - 1


def _surplus(stock: int, sign: int, lengths: np.ndarray) -> np.ndarray:
    """The pieces on hand for the `sign` 1, and those in backlog for -1."""
    return np.asarray(np.maximum(sign * (stock - lengths), 0))


def _allowed_in_fill_rate(target: float, rates: Any) -> Any:
    """Return the allowed error of simulated fill rates. It is larger far from the target."""
    return FILL_RATE_SHARE * np.fmax(min(target, 1 - target), abs(rates - target))


def _allowed_in_pieces(means: np.ndarray) -> np.ndarray:
    return np.asarray(np.fmax(PIECES, SIMULATION_RTOL * means))
