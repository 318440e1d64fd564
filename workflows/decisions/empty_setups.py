"""How much of a model's switch-over time is spent on the way to empty queues."""

import numpy as np

from ...engine.polling import PollingModel

# Above this share, a line that skips those set-ups has markedly shorter waits than the model.
NOTEWORTHY_SHARE = 0.1


def share_of_empty_setups(model: PollingModel) -> float:
    """The mean switch-overs, each weighted by the probability that its stop is found empty.

    The result is a fraction of all switch-over time.
    """
    route = model._route
    leading_in = np.roll([law.form.mean for law in route.switchovers], 1)
    wasted = 0.0
    for stop in np.flatnonzero(leading_in).tolist():
        wasted += leading_in[stop] * _found_empty(model, stop)
    return float(wasted and wasted / leading_in.sum())


def empty_setups_note(model: PollingModel) -> str:
    """One line for an exact summary if the share is noteworthy, and otherwise nothing."""
    rates_vary = (model.rates != model.rates[:, :1]).any()  # such a model cannot skip
    if model._system.why_simulated or rates_vary:
        return ""
    share = share_of_empty_setups(model)
    if not share > NOTEWORTHY_SHARE:
        return ""
    return (
        f"{share:.0%} of the set-up time leads to empty queues. "
        "If the server skips those, use skip_empty (--skip-empty)."
    )


def _found_empty(model: PollingModel, stop: int) -> float:
    """The PGF of the queue lengths as the visit begins: at 0 for the stop's queues, else at 1."""
    period, route = f"V{stop + 1}", model._route
    queues = route.queues[route.during(2 * stop)]
    if len(queues) == 1:  # which costs far less than the joint PGF of many queues
        return float(model.queue_length_at_start(queues[0], period).transform(0.0))
    z = np.ones(len(model.names))
    z[queues] = 0.0
    return float(model.joint_queue_length(period).transform(z))
