"""The options by which a command is told what to compute of a model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import points

if TYPE_CHECKING:
    from ..engine.polling import PollingModel
    from ..workflows.requests.request import Output

Texts = list[str] | None


def option(metavar: str, help: str, *names: str) -> Any:
    """An option whose default is not printed, because its `help` says what the default is."""
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


MeasureOption = Annotated[
    Texts,
    option(
        "M",
        "waiting_time (the default), sojourn_time, queue_length, queue_length_at_arrival, "
        "cycle_time, visit_time, ...; waiting_time@V2 is given arrival in period V2.",
    ),
]
QueueOption = Annotated[
    Texts, option("Q", "A queue's name, or any for an arbitrary customer; all by default.")
]
StatOption = Annotated[Texts, option("S", "mean, var, std, median or decay_rate.")]
CdfOption = Annotated[Texts, option("T,..", "P(X <= t) at these points.")]
SfOption = Annotated[Texts, option("T,..", "The tail, P(X > t). A time may have a unit: 90min,3h.")]
PdfOption = Annotated[Texts, option("T,..", "The density of a time.")]
PmfOption = Annotated[Texts, option("N,..", "P(X = n) of a count.")]
QuantileOption = Annotated[Texts, option("P,..", "The least t with P(X <= t) >= p.")]
IsfOption = Annotated[Texts, option("P,..", "The least t with P(X > t) <= p.")]
MomentOption = Annotated[Texts, option("K,..", "E[X^k] of these orders.")]


def outputs_of(
    model: "PollingModel", measure: Texts, queue: Texts, stat: Texts, lists: Mapping[str, Texts]
) -> list["Output"]:
    """What the options ask of `model`, as one `Output` for each measure.

    `lists` holds the texts that were given to options such as --sf and --quantile, by statistic.
    """
    from ..engine.transforms.measures import MEASURES, split_measure
    from ..workflows.requests.request import Output, point_reader

    if lists.get("pmf") and not measure:
        raise ValueError("waiting_time is a time and has no pmf: add --measure queue_length")
    chosen = {"stats": split_words(stat), "queues": split_words(queue, whole=model.names) or None}
    measures = split_words(measure) or ["waiting_time"]
    are_counts = [MEASURES[split_measure(name)[0]].discrete for name in measures]
    outputs = []
    for name, is_count in zip(measures, are_counts, strict=True):
        # If both times and counts are asked for, --pdf applies to the times and --pmf to the
        # counts.
        left_out = ("pdf" if is_count else "pmf") if len(set(are_counts)) > 1 else None
        asked = {
            key: points(texts, f"--{key}", point_reader(name, key, model.time_unit))
            for key, texts in lists.items()
            if key != left_out
        }
        outputs.append(Output.parse({"measure": name, **chosen, **asked}))
    return outputs


def split_words(texts: Iterable[str] | None, whole: Sequence[str] = ()) -> list[str]:
    """Split at commas, except the texts in `whole`: a queue's name may hold one."""
    return [word for text in texts or () for word in ([text] if text in whole else text.split(","))]


def by_queue(texts: Sequence[str], flag: str) -> str | dict[str, str]:
    """Read an option that may be repeated as QUEUE=VALUE.

    A single bare value is returned as it is. Otherwise the result maps each queue to its value, and
    "default" to the bare one.
    """
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        key = name.strip() or "default"
        if key in values:
            raise ValueError(f"{flag} gives {key!r} two limits: remove one")
        values[key] = value
    return texts[0] if len(texts) == 1 and "=" not in texts[0] else values
