"""How closely the mean queue lengths give the rest of a transform's infinite product.

The recursion walks backwards with the state u = 1 - z. After a whole number of cycles, the rest of
the product is the paper's PGF LB^(V1)(z) of Section 3.1. That is E[exp(-Z)], where
Z = Σ rate * u * length sums over the periods whose arrivals still wait as the first visit, V1,
begins. With the mean queue lengths `contents`, E[Z] = contents @ u. If Re u >= 0, Taylor's formula
about that mean gives

    |E[exp(-Z)] - exp(-E[Z])| <= Var(Z) / 2 <= dispersion * y² / 2,   with y = contents @ |u|.

This module finds such a constant, the *dispersion*, without any covariances. Z - E[Z] is a sum of
uncorrelated terms g * noise, one for each earlier period. The factor g tells how much of that
period's length Z inherits through the branching. Below, growth is about 1 / (1 - load).

- A switch-over S has the noise S - E[S]. Over all switch-overs |g| E[S] adds up to at most y, so
  they give at most y² max E[S²] / E[S]².
- A visit V has the noise of its services B, with a variance of E[V] E[B²] / E[B]. Its |g| E[V] is
  at most y / (1 - ρ), where ρ is the load of those who join the visit. Over all visits |g| adds up
  to at most growth * y / min E[V]. So they give at most
  y² * growth * max(E[B²] / E[B]) / ((1 - ρ) * min E[V]).

The bound is generous, which costs little: a factor of 100 is one more decade for u to fall.
"""

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from ..model.rows import ByRow, greatest
from .table import StepTable


def dispersion(cycle: Cycle, table: StepTable) -> ByRow:
    """Bound Var(Z) / y² for every state u, from mean lengths and second moments alone.

    Parameters
    ----------
    cycle : Cycle
        The model.
    table : StepTable
        Its steps.

    Returns
    -------
    float or ndarray
        The bound, by row. It is infinite if a time that occurs has no second moment.
    """

    def biased_mean(time: Work) -> ByRow:
        """Return E[T²] / E[T]. A heavy tail's `residual` may be a finite stand-in for infinity."""
        return time.moment(2) / time.mean if cycle.heavy else 2 * cycle.residuals[time]

    switching = greatest(biased_mean(time) / time.mean for time in cycle.switching)
    services = greatest(map(biased_mean, cycle.serving))
    shortest_visit = cycle.lengths[..., ::2].min(axis=-1, where=cycle.lasting[::2], initial=np.inf)
    busy_periods = (step.time for step in table.steps if isinstance(step.time, tuple))
    joining_load = greatest(sum(rate * work.mean for rate, work in each) for each in busy_periods)
    return switching + cycle.growth * services / ((1 - joining_load) * shortest_visit)
