"""The CDF, tail, density or PMF of a distribution."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from . import figures
from .labels import Quantity

if TYPE_CHECKING:
    from ...engine.distribution import Distribution

# The points of a curve. More would look no smoother, and each costs an inversion.
POINTS = 200
# This tolerance is finer than a pixel. For the tail it is relative, as its axis is logarithmic.
TOLERANCE = 1e-3
# A curve that ends beyond this many medians of the positive values has a heavy tail, and gets a
# logarithmic axis of time. An exponential tail ends at 20 medians.
HEAVY_TAIL_MEDIANS = 100
# A simulated tail is drawn down to this probability. One more decade would take ten times as long.
SIMULATED_TAIL = 1e-3
# Each point of a simulated tail has this relative error, and other probabilities this absolute one.
SIMULATED_RTOL = 0.2
SIMULATED_ATOL = 0.005
# For each statistic: the probability that lies beyond the end of the curve.
_CURVES = {"cdf": 5e-3, "sf": 1e-6, "pdf": 5e-3, "pmf": 5e-3}


def plot_distribution(
    distribution: "Distribution",
    stat: str | None = None,
    at: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw the CDF, tail, density or PMF of a distribution. It needs the `plot` extra.

    Values that are too inaccurate for the picture are circled.

    Parameters
    ----------
    distribution : Distribution
        Such as `model.waiting_time("Q1")`.
    stat : {"cdf", "sf", "pdf", "pmf"}, optional
        By default the PMF of a count, and the CDF of a time. "sf" gets a logarithmic axis.
    at : array_like, optional
        The points to draw. By default they cover the bulk of the distribution, and for "sf" the
        tail down to 1e-6.
    ax : matplotlib.axes.Axes, optional
        The axes to draw onto. By default a new figure is made.
    **style
        Keywords for Matplotlib's `Axes.plot`, such as `label` or `color`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn onto.

    Examples
    --------
    >>> import qinvert as qi
    >>> model = qi.load_model("examples/two_queues.toml")
    >>> ax = qi.plot_distribution(model.waiting_time("Q1"), "sf", label="Q1")
    >>> ax = qi.plot_distribution(model.waiting_time("Q2"), "sf", label="Q2", ax=ax)
    >>> ax.get_ylabel()
    'P(W > t)'
    """
    stat = stat or ("pmf" if distribution.discrete else "cdf")
    if stat not in _CURVES:
        raise ValueError(f"cannot draw {stat!r}: choose from {', '.join(_CURVES)}")
    points = _points([distribution], stat) if at is None else np.unique(np.asarray(at, float))
    atol, rtol = _tolerance(distribution, stat, points)
    result = distribution.evaluate(stat, points, atol=atol, rtol=rtol)

    ax = ax or figures.panels(figures.shown_figure(), 1)[0]
    look: dict[str, Any] = {"label": figures.literal(distribution.label)}
    if stat == "pmf":
        look |= {"marker": "o" if len(points) <= 60 else "", "markersize": 4}
    elif distribution.discrete:
        look |= {"drawstyle": "steps-post"}
    ax.plot(points, result.value, **figures.styled(look, style))
    figures.circle(ax, points[~result.converged], result.value[~result.converged])

    quantity = Quantity(distribution.label.partition(" of ")[0], stat, distribution.time_unit)
    remark = ", simulated" if _is_simulated(distribution) else ""
    ax.set(xlabel=quantity.point_axis, ylabel=quantity.value_axis + remark)
    if stat == "sf" and (result.value > 0).any():
        ax.set_yscale("log", nonpositive="mask")
    if at is None and points[0] > 0:
        ax.set_xscale("log", nonpositive="mask")
    if distribution.discrete and ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    figures.legend(ax)
    return ax


def save_distribution_plot(
    measures: Mapping[str, Mapping[str, "Distribution"]], path: Path
) -> None:
    """Save a picture of the distributions in `measures`, which are by measure and by queue.

    Each measure gets a row of two panels: its CDF or PMF, and its tail. Each queue gets a line.
    """
    if not measures:
        raise ValueError("there is nothing to draw: no queue has this measure")
    if max(map(len, measures.values())) > figures.MAX_LINES:
        raise ValueError(f"a plot has {figures.MAX_LINES} lines at most: choose some with --queue")
    figure = Figure()
    axes = iter(figures.panels(figure, 2 * len(measures), columns=2))
    for measure, queues in measures.items():
        discrete = any(distribution.discrete for distribution in queues.values())
        for stat in ("pmf" if discrete else "cdf", "sf"):
            ax = next(axes)
            # Each tail runs to its own end. The other curves share their points.
            points = None if stat == "sf" else _points(queues.values(), stat)
            for line, (name, distribution) in enumerate(queues.items()):
                style = {"label": figures.literal(name), "linestyle": figures.dashes(line)}
                plot_distribution(distribution, stat, points, ax=ax, **style)
            ax.set_title(Quantity(measure, stat, None).title, loc="left", fontsize="medium")
            if points is not None and points[0] > 0:
                ax.set_xscale("log")
            if ax.get_yscale() == "log":
                ax.set_ylim(max(_beyond(one, stat) for one in queues.values()), 1.5)
            elif stat == "cdf":
                ax.set_ylim(-0.03, 1.03)  # so that an atom at 0 shows
    if max(map(len, measures.values())) > figures.MOST_INSIDE:
        figures.move_legends(figure.axes, beside=True)
    figures.save(figure, path)


def _tolerance(distribution: "Distribution", stat: str, points: np.ndarray) -> tuple[float, float]:
    """The absolute and the relative tolerance that a picture needs."""
    if _is_simulated(distribution):
        if stat == "sf":
            return SIMULATED_RTOL * SIMULATED_TAIL, SIMULATED_RTOL
        return SIMULATED_ATOL, 0.0
    if stat == "sf":
        return 0.0, TOLERANCE
    # A density that is spread over the points has about the height 1 / their range.
    height = 1 / (points.max(initial=0) or 1) if stat == "pdf" else 0.1
    return TOLERANCE * abs(height), TOLERANCE


def _is_simulated(distribution: "Distribution") -> bool:
    from ...engine.simulation.distribution import SimulatedDistribution

    return isinstance(distribution, SimulatedDistribution)


def _beyond(distribution: "Distribution", stat: str) -> float:
    """The probability that lies beyond the end of the curve."""
    if _is_simulated(distribution):
        return max(_CURVES[stat], SIMULATED_TAIL)
    return _CURVES[stat]


def _points(distributions: Iterable["Distribution"], stat: str) -> np.ndarray:
    """Points from 0 to where the widest of `distributions` has nearly ended.

    For a heavy tail they begin above 0, and are spaced for a logarithmic axis.
    """
    ends, medians = [], []
    for distribution in distributions:
        rtol = SIMULATED_RTOL if _is_simulated(distribution) else 1e-2
        atol = 1.0 if _is_simulated(distribution) and distribution.discrete else None
        # P(X > 0). The median is that of the positive values, since X may mostly be 0.
        positive = float(distribution.evaluate("sf", 0, atol=0, rtol=rtol).value) or 1.0
        levels = [positive / 2, _beyond(distribution, stat)]
        median, end = distribution.evaluate("isf", levels, atol=atol, rtol=rtol).value
        ends.append(end if np.isfinite(end) else distribution.mean() + 10 * distribution.std())
        medians.append(median)
    if max(ends) > HEAVY_TAIL_MEDIANS * max(medians) > 0 and stat != "pmf":
        points = np.geomspace(max(medians) / HEAVY_TAIL_MEDIANS, 1.02 * max(ends), POINTS + 1)
    else:
        points = np.linspace(0, 1.02 * max(ends) or 1, POINTS + 1)
    return np.unique(np.ceil(points)) if distribution.discrete else points
