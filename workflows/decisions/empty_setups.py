"""How much of a model's switch-over time is spent on the way to empty queues.

The server of a polling model switches to every queue, whereas a real production line may skip a
product without orders. If that would save much time, the summary of `solve` says so.
"""

import numpy as np

from ...engine.polling import PollingModel

# Above this share, a line that skips those set-ups has markedly shorter waits than the model.
NOTEWORTHY_SHARE = 0.1


def share_of_empty_setups(model: PollingModel) -> float:
    """Return the fraction of all switch-over time that leads to an empty stop.

    Each mean switch-over time is weighted by the probability that the next visit finds its stop
    empty.
    """
    route = model._route
    leading_in = np.roll([law.form.mean for law in route.switchovers], 1)
    wasted = 0.0
    for stop in np.flatnonzero(leading_in).tolist():
        wasted += leading_in[stop] * _found_empty(model, stop)
    return float(wasted / leading_in.sum()) if wasted else 0.0


def empty_setups_note(model: PollingModel) -> str:
    """Return a line that suggests `skip_empty` if the share is noteworthy, and otherwise ""."""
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
    """Return the probability that all queues of a stop are empty as its visit begins.

    That is the joint PGF of the queue lengths, with z = 0 for those queues and z = 1 for the
    others.
    """
    period, route = f"V{stop + 1}", model._route
    queues = route.queues[route.during(2 * stop)]
    if len(queues) == 1:  # which costs far less than the joint PGF of many queues
        return float(model.queue_length_at_start(queues[0], period).transform(0.0))
    z = np.ones(len(model.names))
    z[queues] = 0.0
    return float(model.joint_queue_length(period).transform(z))
