"""Distributions of polling models, and transform inversion, with an error for every number.

Each name is imported when it is first used, so that a program pays only for what it needs.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "engine.errors": ["ModelError", "UndefinedMeasureError", "UnstableModelError"],
    "engine.files": ["load_model"],
    "engine.laws": [
        "Deterministic",
        "Erlang",
        "Exponential",
        "Gamma",
        "Hyperexponential",
        "PhaseType",
        "Uniform",
    ],
    "engine.model": ["PollingModel"],
    "engine.queue": ["Queue"],
    "engine.simulation": ["simulate"],
    "engine.threads": ["use_threads"],
    "inversion": ["AccuracyWarning", "Result", "invert_laplace", "invert_pgf"],
    "service.plots": ["plot_distribution", "plot_sweep"],
    "store": ["Store", "StoreError"],
    "workflows.solving": ["solve"],
    "workflows.querying": ["query"],
    "workflows.sweeping": ["sweep"],
    "workflows.strategies": ["search_strategies", "strategy_regions"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'qinvert' has no attribute {name!r}")
    return getattr(import_module(f".{_HOME_OF[name]}", __name__), name)
