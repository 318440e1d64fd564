"""Setting one parameter in an entry, which is the table for a queue or a stop in a model file.

Edits work on the file's tables and not on built laws, because the way in which a law was written
says what stays fixed. A gamma law that is given by `mean` and `scv` keeps its `scv` when the mean
varies. A set of keys that describes a law is called a spelling of that law.

Every function returns new tables, and changes none of its arguments.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..files.times import SPELLINGS, SPREADS, TIMES, build_time, dist_of, dump_time
from ..files.units import POWERS
from ..model.batch import BATCH_KEYS, Batch
from ..model.errors import ModelError
from ..model.laws import Law
from .parameters import RATE_FACTOR, Parameter


def edit_order(parameter: Parameter) -> tuple[Any, ...]:
    """The key by which parameters are sorted before they are applied.

    Parameters that scale (a mean, or the rate factor) come last. Apart from that, a whole comes
    before its parts, the kind of a law before its other keys, and a value for all queues before a
    value for one queue. So the more specific parameter wins.
    """
    key = parameter.steps[:1]
    scales = parameter.field == RATE_FACTOR or key == ("mean",)
    specific = parameter.queue is not None
    return scales, len(parameter.steps), key != ("dist",), specific, parameter.path


def edit(entry: Mapping[str, Any], parameter: Parameter, value: Any) -> dict[str, Any]:
    """A copy of `entry` in which `parameter` has this `value`.

    Raises `ModelError` if the entry has no such parameter.
    """
    field, steps = parameter.field, parameter.steps
    if parameter.to is not None:
        # A switch-over to a queue that has no time of its own starts from the general one.
        times = entry.get("switchover_to", {})
        before = {field: times.get(parameter.to, entry.get(field))}
        after = edit(before, parameter._replace(to=None), value)
        field, value = "switchover_to", times | {parameter.to: after["switchover"]}
    elif field == RATE_FACTOR:
        field, value = "arrival_rate", scale_rates(entry["arrival_rate"], value)
    elif steps and field in TIMES:
        if entry.get(field) is None:
            if parameter.queue is None:  # "*" means the queues that have such a time
                return dict(entry)
            raise ModelError("the model has no such time: give it there, or vary it as a whole")
        value = _edit_time(entry[field], steps, value)
    elif steps and field == "batch":
        value = _edit_batch(entry.get(field, 1), steps, value)
    elif steps:  # the arrival rate in one period
        rates = entry[field]
        value = (rates if isinstance(rates, dict) else {"default": rates}) | {steps[0]: value}
    return {**entry, field: value}


def scale_rates(rates: Any, factor: float) -> Any:
    """One rate or a table of rates, times a factor."""
    if isinstance(rates, dict):
        return {period: rate * factor for period, rate in rates.items()}
    return rates * factor


def _edit_time(time: Any, steps: tuple[Any, ...], value: Any) -> dict[str, Any]:
    """The table of a time, with the key that `steps` lead to set to `value`.

    As in a model file, all keys but `shift` describe the time before its shift is added.
    """
    time = dict(time) if isinstance(time, dict) else {"dist": "deterministic", "value": time}
    if steps[0] == "shift":
        return {**time, "shift": value}
    shift = {"shift": time.pop("shift")} if "shift" in time else {}
    return {**_edit_unshifted(time, steps, value), **shift}


def _edit_unshifted(time: dict[str, Any], steps: tuple[Any, ...], value: Any) -> dict[str, Any]:
    """Like `_edit_time`, for a time without a shift."""
    key, *places = steps
    dist = dist_of(time)
    if key == "dist":
        return time if value == dist else _change_law(time, value)
    if key in SPREADS and dist == "deterministic":
        return {"mean": time["value"], key: value}
    if key in SPREADS:  # the new measure of spread replaces any other, as cv replaces scv
        time = {own: entry for own, entry in time.items() if own not in SPREADS}
    fits_a_spelling = any({*time, key} <= {"dist", *keys} for keys in SPELLINGS[dist])
    if not fits_a_spelling:
        if key == "mean":
            return _with_mean(time, value)
        time = _respell(time, key)
    return {**time, key: _set_entry(time.get(key), places, value)}


def _edit_batch(batch: Any, steps: tuple[Any, ...], value: Any) -> dict[str, Any]:
    """The table of a batch size, with the key that `steps` lead to set to `value`.

    Setting the mean of a constant batch sets its size. Setting another `dist` keeps the mean.
    """
    batch = {"dist": "deterministic"} | (batch if isinstance(batch, dict) else {"value": batch})
    key, *places = steps
    if key == "dist" and value != batch["dist"]:
        sizes = Batch.of(batch)
        mean = sizes.mean if sizes else 1.0
        keys_for_mean = {"mean", "value"} & {*BATCH_KEYS[value]}
        return {"dist": value} | dict.fromkeys(keys_for_mean, mean)
    key = "value" if (key, batch["dist"]) == ("mean", "deterministic") else key
    keys = ("dist", *BATCH_KEYS[batch["dist"]])
    if key not in keys:
        raise ModelError(
            f"this batch is {batch['dist']} and has no {key} (choose from {', '.join(keys)})"
        )
    return {**batch, key: _set_entry(batch.get(key), places, value)}


def _change_law(time: dict[str, Any], dist: str) -> dict[str, Any]:
    """A time of the kind `dist` with the same mean.

    It also keeps the spread, if `time` gives one and the new kind accepts it. Any further keys that
    the new kind needs must come from other parameters.
    """
    mean = build_time(time).form.mean
    spread = {key: time[key] for key in SPREADS if key in time and ("mean", key) in SPELLINGS[dist]}
    return {"dist": dist, "value" if dist == "deterministic" else "mean": mean} | spread


def _with_mean(time: dict[str, Any], mean: float) -> dict[str, Any]:
    """The time rescaled to this mean, so that its law keeps its shape."""
    law = build_time(time)
    time = dump_time(law)
    for key in ("mean", "value"):
        if key in time:
            return time | {key: mean}
    if not law.form.mean or not mean:
        return {"dist": "deterministic", "value": mean}
    factor = mean / law.form.mean
    # Each key scales by its power of time: 1 for a duration, and -1 for a rate.
    scaled = POWERS.keys() & time.keys()
    return time | {key: (np.array(time[key]) * factor ** POWERS[key]).tolist() for key in scaled}


def _respell(time: dict[str, Any], key: str) -> dict[str, Any]:
    """The same law in a spelling that has `key`. A gamma law, say, may have `shape` or `scv`."""
    dist = dist_of(time)
    keys = next((keys for keys in SPELLINGS[dist] if key in keys), None)
    if keys is None:
        known = dict.fromkeys(["mean", *(key for keys in SPELLINGS[dist] for key in keys), "shift"])
        raise ModelError(f"this time is {dist} and has no {key} (choose from {', '.join(known)})")
    described = time if {*keys} <= {*time, key} else _all_keys(build_time(time))
    return {"dist": dist} | {key: described.get(key) for key in keys}


def _all_keys(law: Law) -> dict[str, Any]:
    """The law's own keys, and the keys of other spellings whose values follow from them."""
    return dump_time(law) | law.derived_keys()


def _set_entry(entries: Any, places: list[int], value: Any) -> Any:
    """A copy of the nested list `entries` with `value` at the index `places`.

    Without `places`, `value` replaces the whole.
    """
    if not places:
        return value
    place, count = places[0], len(entries) if isinstance(entries, list) else 0
    if place >= count:
        raise ModelError(f"there is no entry {place + 1} in a list of {count}")
    return [*entries[:place], _set_entry(entries[place], places[1:], value), *entries[place + 1 :]]
