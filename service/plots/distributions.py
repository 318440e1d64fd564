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

POINTS = 200
# Finer than a pixel. The logarithmic axis of the tail shows relative errors, however far down.
TOLERANCE = 1e-3
# A curve that ends beyond this many medians of the positive values has a heavy tail.
# An exponential one ends at 20.
HEAVY = 100
# A simulation draws its tail down to this probability, each point to a fifth of its value or of
# that one, and other probabilities to 0.005. One more decade would take ten times as long.
SIMULATED_TAIL, SIMULATED_RTOL, SIMULATED_ATOL = 1e-3, 0.2, 0.005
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
    """Draw "cdf", "sf" (on a logarithmic axis), "pdf" or "pmf" onto `ax`, or onto new axes.

    The default is the PMF of a count and the CDF of a time, over the bulk of the distribution.
    `style` goes to `Axes.plot`. Values too inaccurate for the picture are circled.
    """
    stat = stat or ("pmf" if distribution.discrete else "cdf")
    if stat not in _CURVES:
        raise ValueError(f"cannot draw {stat!r}: choose from {', '.join(_CURVES)}")
    points = _points([distribution], stat) if at is None else np.unique(np.asarray(at, float))
    height = {"sf": 0.0, "pdf": 1 / (points.max(initial=0) or 1)}.get(stat, 0.1)
    atol, rtol = TOLERANCE * abs(height), TOLERANCE
    if _is_simulated(distribution):
        rtol = SIMULATED_RTOL if stat == "sf" else 0.0
        atol = rtol * SIMULATED_TAIL or SIMULATED_ATOL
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
    ax.set(
        xlabel=quantity.point_axis,
        ylabel=quantity.value_axis + ", simulated" * _is_simulated(distribution),
    )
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
    """A row for each measure, with its CDF or PMF and its tail, and a line for each queue."""
    if not measures:
        raise ValueError("there is nothing to draw: no queue has this measure")
    if max(map(len, measures.values())) > figures.MAX_LINES:
        raise ValueError(f"a plot has {figures.MAX_LINES} lines at most: choose some with --queue")
    figure = Figure()
    axes = iter(figures.panels(figure, 2 * len(measures), columns=2))
    for measure, queues in measures.items():
        discrete = any(distribution.discrete for distribution in queues.values())
        for stat in ("pmf" if discrete else "cdf", "sf"):
            ax, points = next(axes), None if stat == "sf" else _points(queues.values(), stat)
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


def _is_simulated(distribution: "Distribution") -> bool:
    from ...engine.simulation.distribution import SimulatedDistribution

    return isinstance(distribution, SimulatedDistribution)


def _beyond(distribution: "Distribution", stat: str) -> float:
    """The probability that lies beyond the end of the curve."""
    return max(_CURVES[stat], SIMULATED_TAIL * _is_simulated(distribution))


def _points(distributions: Iterable["Distribution"], stat: str) -> np.ndarray:
    """From 0 to where the widest of `distributions` has all but ended.

    For a heavy tail they begin above 0, and suit a logarithmic axis.
    """
    ends, medians = [], []
    for distribution in distributions:
        rtol = SIMULATED_RTOL if _is_simulated(distribution) else 1e-2
        atol = 1.0 if _is_simulated(distribution) and distribution.discrete else None
        positive = float(distribution.evaluate("sf", 0, atol=0, rtol=rtol).value) or 1.0
        levels = [positive / 2, _beyond(distribution, stat)]
        median, end = distribution.evaluate("isf", levels, atol=atol, rtol=rtol).value
        ends.append(end if np.isfinite(end) else distribution.mean() + 10 * distribution.std())
        medians.append(median)
    if max(ends) > HEAVY * max(medians) > 0 and stat != "pmf":
        points = np.geomspace(max(medians) / HEAVY, 1.02 * max(ends), POINTS + 1)
    else:
        points = np.linspace(0, 1.02 * max(ends) or 1, POINTS + 1)
    return np.unique(np.ceil(points)) if distribution.discrete else points
