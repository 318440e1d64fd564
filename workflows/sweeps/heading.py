"""From a plan to its heading in a store, and from a stored heading back to a plan.

The heading is a `Sweep`: the id, the name, the time of the latest run, and the text of the model
that varies. The way back serves `query(compute=True)`, which adds points without the sweep's file.

A *plan* is a sweep file that has been read and checked. The id is a hash of the name and of
`Plan.family`, so runs that make the same models from the same values add to one sweep.

A family is *ambiguous* if two plans can share it and still make other models, because they spell a
law differently. A Pareto law keeps either its `mean` or its `minimum` while its `shape` varies. If
the store has other models under such a family's id, the plan's spelling goes into the id as well.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ...engine.families.template import Template
from ...engine.files import clean_model
from ...engine.model.errors import ModelError
from ...store.cache import Cache
from ...store.gaps import from_label
from ...store.tables import Points, Run, Sweep, key_of
from ..requests.caching import begin_sweep, by_method
from .plan import Plan


def sweep_in(cache: Cache, plan: Plan) -> Sweep:
    """The heading under which a run of `plan` lists its points in this store."""
    sweep = sweep_of(plan)
    if not _is_ambiguous(plan):
        return sweep
    if all(_key_at(plan, labels) == key for labels, key in cache.listing(sweep).sample()):
        return sweep
    model = clean_model(plan.model)
    return sweep_of(plan, _to_json([model["queues"], model.get("route")]))


def _is_ambiguous(plan: Plan) -> bool:
    """Whether the model at the probe of `Plan.family` may hide how a varying law is spelt.

    It may if a key of a law gets no probe, if the probe is invalid, or if two keys get the same.
    """
    of_laws = [own for own in plan.grid.parameters if own.steps and own.field != "arrival_rate"]
    if not of_laws:
        return False
    labels = plan.grid.labels(np.zeros(1, np.int64))
    has_no_probe = any(labels[own.path].dtype == object for own in of_laws)
    share_a_law = any(
        (one.field, one.stop) == (other.field, other.stop)
        and (one.queue == other.queue or None in (one.queue, other.queue))
        for one, other in combinations(of_laws, 2)
    )
    return has_no_probe or share_a_law or ',"refused":' in plan.family()[0]


def _key_at(plan: Plan, labels: Mapping[str, float | str]) -> bytes:
    """The key of the model that `plan` makes at a stored point, which has these `labels`."""
    pairs = ((own, labels[own.path]) for own in plan.grid.parameters)
    values = [own.clean(from_label(at)) if isinstance(at, str) else at for own, at in pairs]
    return key_of(by_method(plan.template.text(values), plan.tolerance.method))


def _to_json(value: object) -> str:
    return json.dumps(value, sort_keys=True, default=lambda array: array.tolist())


def sweep_of(plan: Plan, *spelling: str) -> Sweep:
    """The heading for `plan`, with an id that depends on its name, its family and `spelling`."""
    family, method = [*plan.family(), *spelling], plan.tolerance.method
    if family:
        family[0] = by_method(family[0], method)
    model = by_method(plan.template.text(), method) if family else "null"
    sweep = begin_sweep(plan.name, family, model, plan.time_unit)
    return sweep if plan.started is None else sweep._replace(started=plan.started)


def source_of(plan: Plan) -> str:
    """The model as it was given, in JSON, or "" if the heading's text can stand in for it.

    The canonical text in the heading is not always enough to compute new points. It has only a
    digest of a long list of samples, and it does not tell which keys of a law stay fixed while
    another key varies.
    """
    if not plan.grid.parameters:
        return ""
    try:
        template = Template(json.loads(plan.template.text()), plan.grid.parameters)
        if replace(plan, template=template).family() == plan.family() and not _is_ambiguous(plan):
            return ""
    except ModelError:
        pass
    return json.dumps(clean_model(plan.model), default=lambda array: array.tolist())


def plan_from(cache: Cache, stored: Points, run: Run, grid: Mapping[str, Sequence[Any]]) -> Plan:
    """A plan that adds the points of `grid` to a stored sweep, and asks its questions there.

    Raises `ValueError` unless the store has enough of the sweep's model for that.
    """
    sweep = stored.sweep
    model = json.loads(sweep.model)
    method = model.pop("method", "auto")
    data = {
        "name": sweep.name,
        "model": json.loads(sweep.source) if sweep.source else model,
        "outputs": {"stats": "mean"},  # a placeholder for the stored questions
        "atol": run.atol,
        "rtol": run.rtol,
        "method": method,
    }
    lacking = ValueError(
        f"the store has too little of the model of {sweep.name!r} to compute this point: "
        "add the values to the sweep's file, and run it again"
    )
    # The model is first read without the grid, so that a bad value keeps its own error message.
    try:
        Plan.parse(data)
    except ModelError:
        raise lacking from None
    plan = Plan.parse(data | {"grid": grid})
    texts = [path for path, labels in stored.parameters.items() if labels.dtype == object]
    plan = replace(plan, grid=plan.grid.with_text_labels(texts))
    if sweep_in(cache, plan).id != sweep.id:
        raise lacking
    # A name belongs to the sweep that was started last. The plan keeps the stored time, so that it
    # does not take the name back from a later sweep.
    return replace(plan, questions=list(stored.questions), started=sweep.started)
