"""How a sweep is named and described in a store, and its plan found again from that."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...engine.families.template import Template
from ...engine.files import clean_model
from ...engine.model.errors import ModelError
from ...store.tables import Points, Run, Sweep
from ..requests.caching import begin_sweep, by_method
from .plan import Plan


def sweep_of(plan: Plan) -> Sweep:
    """The heading under which a run of `plan` lists its points."""
    family, method = plan.family(), plan.tolerance.method
    if family:
        family[0] = by_method(family[0], method)
    model = by_method(plan.template.text(), method) if family else "null"
    sweep = begin_sweep(plan.name, family, model, plan.time_unit)
    return sweep if plan.started is None else sweep._replace(started=plan.started)


def source_of(plan: Plan) -> str:
    """The model as it was given, or "" if the text in its heading gives the same points.

    That text has only a digest of many samples, and does not tell which of a law's parameters
    stay fixed while another one varies.
    """
    if not plan.grid.parameters:
        return ""
    try:
        template = Template(json.loads(plan.template.text()), plan.grid.parameters)
        if replace(plan, template=template).family() == plan.family():
            return ""
    except ModelError:
        pass
    return json.dumps(clean_model(plan.model), default=lambda array: array.tolist())


def plan_from(stored: Points, run: Run, grid: Mapping[str, Sequence[Any]]) -> Plan:
    """A plan that adds the points of `grid` to a stored sweep, and asks its questions there.

    Raises `ValueError` unless the store has enough of the sweep's model for that.
    """
    sweep = stored.sweep
    model = json.loads(sweep.model)
    method = model.pop("method", "auto")
    data = {
        "name": sweep.name,
        "model": json.loads(sweep.source) if sweep.source else model,
        "outputs": {"stats": "mean"},
        **{"atol": run.atol, "rtol": run.rtol, "method": method},
    }
    lacking = ValueError(
        f"the store has too little of the model of {sweep.name!r} to compute this point: "
        "add the values to the sweep's file, and run it again"
    )
    try:
        Plan.parse(data)
    except ModelError:
        raise lacking from None
    plan = Plan.parse(data | {"grid": grid})
    if sweep_of(plan).id != sweep.id:
        raise lacking
    # It keeps its time, or it would take its name back from a later sweep.
    return replace(plan, questions=list(stored.questions), started=sweep.started)
