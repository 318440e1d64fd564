"""Pictures of distributions and of sweeps. Needs the `plot` extra."""

from ...workflows.extras import extra

with extra("plot"):
    from .distributions import plot_distribution, save_distribution_plot
    from .sweeps import plot_sweep, save_sweep_plot

__all__ = ["plot_distribution", "plot_sweep", "save_distribution_plot", "save_sweep_plot"]
