"""The tables and the figure of "A Polling Model with Smart Customers", by Boon et al.

Run `python examples/paper.py [FIGURE]`; the figure needs the `plot` extra.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qinvert as qi

HERE = Path(__file__).parent
NUMERALS = ["I", "II", "III", "IV", "V", "VI", "VII"]


def mean_sojourn_time(strategy, service_mean):
    first, *others = strategy.model().queues
    try:
        model = qi.PollingModel([replace(first, service=qi.Exponential(service_mean)), *others])
    except qi.UnstableModelError:
        return np.nan
    return model.mean_values().overall_sojourn_time


def draw(regions, path):
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    ax = figure.add_subplot(
        xlim=(0, 2), ylim=(1.5, 6), xlabel="mean service time in Q1", ylabel="mean sojourn time"
    )
    for numeral, region in zip(NUMERALS, regions, strict=True):
        everywhere, optimal = np.linspace(0, 2, 101), np.linspace(region.start, region.stop, 20)
        thin, thick = (
            [mean_sojourn_time(region.strategy, x) for x in xs] for xs in (everywhere, optimal)
        )
        [line] = ax.plot(optimal, thick, linewidth=3, label=f"{numeral}  {region.strategy}")
        ax.plot(everywhere, thin, linewidth=0.8, color=line.get_color())
        ax.axvline(region.start, color="0.88", linewidth=0.8, zorder=0)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(title="thick where it is the best", loc="lower right", fontsize="small")
    figure.savefig(path, dpi=110)


def example_1(path):
    regions = qi.strategy_regions(HERE / "smart_customers.toml", "Q1.service.mean", 0, 2)
    print("Example 1: the queue to join in (V1,S1,V2,S2,V3,S3), by mean service time in Q1")
    for numeral, region in zip(NUMERALS, regions, strict=True):
        print(f"  {numeral:4}{region.strategy}  {region.start:.6f} to {region.stop:.6f}")
    draw(regions, path)


def example_2():
    model = qi.load_model(HERE / "two_queues.toml")
    rows = {
        "mean queue length at arrivals": lambda q: model.queue_length_at_arrival(q).mean(),
        "mean queue length at departures": lambda q: model.queue_length_at_departure(q).mean(),
        "mean queue length": lambda q: model.queue_length(q).mean(),
        "mean waiting time": lambda q: model.waiting_time(q).mean(),
        "deviation of the waiting time": lambda q: model.waiting_time(q).std(),
    }
    print(f"{'Example 2':34}", *(f"{name:>8}" for name in model.names))
    for label, value in rows.items():
        print(f"  {label:32}", *(f"{value(name):8.4f}" for name in model.names))


if __name__ == "__main__":
    example_1(sys.argv[1] if sys.argv[1:] else "strategies.png")
    example_2()
