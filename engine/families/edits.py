"""Setting one parameter in the table that describes a queue or a stop. None is changed in place."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..files.times import SPELLINGS, SPREADS, TIMES, build_time, dist_of, dump_time
from ..files.units import POWERS
from ..model.batch import BATCH_KEYS, Batch
from ..model.errors import ModelError
from ..model.laws import Law
from .parameters import RATE_FACTOR, Parameter


def order(parameter: Parameter) -> tuple[Any, ...]:
    """A whole comes before its parts, one queue after all queues, and what scales comes last."""
    key = parameter.steps[:1]
    scales = parameter.field == RATE_FACTOR or key == ("mean",)
    specific = parameter.queue is not None
    return scales, len(parameter.steps), key != ("dist",), specific, parameter.path


def edit(entry: Mapping[str, Any], parameter: Parameter, value: Any) -> dict[str, Any]:
    """`entry` with `value` set. Raises `ModelError` if it has no such parameter."""
    field, steps = parameter.field, parameter.steps
    if parameter.to is not None:
        times = entry.get("switchover_to", {})
        time = {field: times.get(parameter.to, entry.get(field))}
        field, time = "switchover_to", edit(time, parameter._replace(to=None), value)
        value = times | {parameter.to: time["switchover"]}
    elif field == RATE_FACTOR:
        field, value = "arrival_rate", scale_rates(entry["arrival_rate"], value)
    elif steps and field in TIMES:
        if entry.get(field) is None:
            if parameter.queue is None:  # every queue that has one
                return dict(entry)
            raise ModelError("the model has no such time: give it there, or vary it as a whole")
        value = _edit_time(entry[field], steps, value)
    elif steps and field == "batch":
        value = _edit_batch(entry.get(field, 1), steps, value)
    elif steps:
        rates = entry[field]
        value = (rates if isinstance(rates, dict) else {"default": rates}) | {steps[0]: value}
    return {**entry, field: value}


def scale_rates(rates: Any, factor: float) -> Any:
    """One rate or a table of rates, times a factor."""
    if isinstance(rates, dict):
        return {period: rate * factor for period, rate in rates.items()}
    return rates * factor


def _edit_time(time: Any, steps: tuple[Any, ...], value: Any) -> dict[str, Any]:
    """As in a file, the other keys describe the time before its shift is added."""
    time = dict(time) if isinstance(time, dict) else {"dist": "deterministic", "value": time}
    if steps[0] == "shift":
        return {**time, "shift": value}
    shift = {"shift": time.pop("shift")} if "shift" in time else {}
    return {**_edit_unshifted(time, steps, value), **shift}


def _edit_unshifted(time: dict[str, Any], steps: tuple[Any, ...], value: Any) -> dict[str, Any]:
    key, *places = steps
    dist = dist_of(time)
    if key == "dist":
        return time if value == dist else _change_law(time, value)
    if key in SPREADS and dist == "deterministic":
        return {"mean": time["value"], key: value}
    if key in SPREADS:
        time = {own: entry for own, entry in time.items() if own not in SPREADS}
    if not any({*time, key} <= {"dist", *keys} for keys in SPELLINGS[dist]):
        if key == "mean":
            return _with_mean(time, value)
        time = _respell(time, key)
    return {**time, key: _set_entry(time.get(key), places, value)}


def _edit_batch(batch: Any, steps: tuple[Any, ...], value: Any) -> dict[str, Any]:
    """The mean of a constant batch is its size. Another dist keeps the mean."""
    batch = {"dist": "deterministic"} | (batch if isinstance(batch, dict) else {"value": batch})
    key, *places = steps
    if key == "dist" and value != batch["dist"]:
        mean = sizes.mean if (sizes := Batch.of(batch)) else 1.0
        return {"dist": value} | dict.fromkeys({"mean", "value"} & {*BATCH_KEYS[value]}, mean)
    key = "value" if (key, batch["dist"]) == ("mean", "deterministic") else key
    if key not in (keys := ("dist", *BATCH_KEYS[batch["dist"]])):
        raise ModelError(
            f"this batch is {batch['dist']} and has no {key} (choose from {', '.join(keys)})"
        )
    return {**batch, key: _set_entry(batch.get(key), places, value)}


def _change_law(time: dict[str, Any], dist: str) -> dict[str, Any]:
    """Another law of the same mean, and of the same spread if one was given and it takes one.

    Other parameters must give the keys that it has besides.
    """
    mean = build_time(time).form.mean
    spread = {key: time[key] for key in SPREADS if key in time and ("mean", key) in SPELLINGS[dist]}
    return {"dist": dist, "value" if dist == "deterministic" else "mean": mean} | spread


def _with_mean(time: dict[str, Any], mean: float) -> dict[str, Any]:
    """The same shape on another scale."""
    law = build_time(time)
    time = dump_time(law)
    if key := next((key for key in ("mean", "value") if key in time), None):
        return time | {key: mean}
    if not law.form.mean or not mean:
        return {"dist": "deterministic", "value": mean}
    factor = mean / law.form.mean
    scaled = POWERS.keys() & time.keys()
    return time | {key: (np.array(time[key]) * factor ** POWERS[key]).tolist() for key in scaled}


def _respell(time: dict[str, Any], key: str) -> dict[str, Any]:
    """The same law by the set of keys that has `key`, as a gamma law has `shape` or `scv`."""
    dist = dist_of(time)
    keys = next((keys for keys in SPELLINGS[dist] if key in keys), None)
    if keys is None:
        known = dict.fromkeys(["mean", *(key for keys in SPELLINGS[dist] for key in keys), "shift"])
        raise ModelError(f"this time is {dist} and has no {key} (choose from {', '.join(known)})")
    described = time if {*keys} <= {*time, key} else _described(build_time(time))
    return {"dist": dist} | {key: described.get(key) for key in keys}


def _described(law: Law) -> dict[str, Any]:
    """By every key that may stay as it is while another one varies."""
    return dump_time(law) | law.derived_keys()


def _set_entry(entries: Any, places: list[int], value: Any) -> Any:
    if not places:
        return value
    place, count = places[0], len(entries) if isinstance(entries, list) else 0
    if place >= count:
        raise ModelError(f"there is no entry {place + 1} in a list of {count}")
    return [*entries[:place], _set_entry(entries[place], places[1:], value), *entries[place + 1 :]]
